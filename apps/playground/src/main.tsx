import { render } from "preact";
import { App } from "./ui/app.js";
import "./styles/base.css";
import "./styles/screens.css";
import "./styles/plots.css";
import "./styles/causes.css";

render(<App />, document.getElementById("app") as HTMLElement);
