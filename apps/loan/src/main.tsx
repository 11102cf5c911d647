import { loadRecourse } from "@tracta/recourse/serve";
import { render } from "preact";
import type { Applicant } from "./applicant.js";
import { Form } from "./form.js";
import "./style.css";

const root = document.getElementById("app") as HTMLElement;

loadRecourse<Applicant>(new URL("lender.tracta", location.href)).then(
  (model) => render(<Form model={model} />, root),
  (error: Error) =>
    render(<p role="alert">The model could not be loaded. {error.message}</p>, root),
);
