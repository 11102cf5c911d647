import { render } from "preact";
import { restore } from "./store.js";
import { App } from "./ui/app.js";
import "./styles/base.css";
import "./styles/screens.css";
import "./styles/plots.css";
import "./styles/causes.css";
import "./styles/panels.css";

await restore();
render(<App />, document.getElementById("app") as HTMLElement);
