import type { Piece } from "@tracta/mtp";
import type { Order, Race, Report } from "./protocol.js";

const find = <Found extends HTMLElement = HTMLElement>(selector: string): Found =>
  document.querySelector(selector) as Found;

function element(tag: string, text: string): HTMLElement {
  return Object.assign(document.createElement(tag), { textContent: text });
}

/** A small model often ends in a run of line breaks, which would be long and show no colour. */
const inline = (text: string): string => text.replaceAll("\n", "↵");

class LaneView {
  #tokens = 0;
  #passes = 0;
  readonly #text: HTMLElement;
  readonly #figures: HTMLElement;
  readonly #meter: HTMLMeterElement;

  constructor(id: string) {
    this.#text = find(`#${id} .text`);
    this.#figures = find(`#${id} .figures`);
    this.#meter = find(`#${id} meter`);
  }

  reset({ prompt, maxTokens }: Race): void {
    [this.#tokens, this.#passes] = [0, 0];
    this.#text.replaceChildren(element("i", inline(prompt)));
    this.#figures.textContent = "Waiting";
    Object.assign(this.#meter, { max: maxTokens, value: 0 });
  }

  add({ text, acceptedText, tokens, seconds }: Piece): void {
    if (acceptedText) this.#text.append(element("mark", inline(acceptedText)));
    this.#text.append(inline(text.slice(acceptedText.length)));
    this.#tokens += tokens.length;
    this.#passes++;
    this.#meter.value = this.#tokens;
    this.#figures.textContent = [
      `${this.#tokens} tokens in ${seconds.toFixed(2)} s`,
      ...(seconds > 0 ? [`${(this.#tokens / seconds).toFixed(0)} a second`] : []),
      `${(this.#tokens / this.#passes).toFixed(2)} a pass`,
    ].join(" · ");
  }
}

const form = find<HTMLFormElement>("form");
const progress = find<HTMLProgressElement>("progress");
const [status, error] = [find("#status"), find("#error")];
const lanes = { plain: new LaneView("plain"), drafted: new LaneView("drafted") };
const worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
const send = (order: Order): void => worker.postMessage(order);
let sampling = false;

function setState(running: boolean, text: string, failure = ""): void {
  find<HTMLButtonElement>("#start").disabled = running;
  find<HTMLButtonElement>("#stop").disabled = !running;
  progress.hidden = true;
  status.textContent = text;
  Object.assign(error, { textContent: failure, hidden: !failure });
}

function show(report: Report): void {
  if (report.type === "piece") lanes[report.lane].add(report.piece);
  else if (report.type === "progress") {
    status.textContent = `${report.stage[0].toUpperCase()}${report.stage.slice(1)}…`;
    Object.assign(progress, { hidden: report.fraction === undefined, value: report.fraction ?? 0 });
  } else if (report.type === "failed") {
    setState(false, report.cancelled ? "Stopped." : "", report.cancelled ? "" : report.message);
  } else {
    const speed = Number.isFinite(report.speedUp)
      ? `Drafting ran at ${report.speedUp.toFixed(2)} times the plain speed. `
      : "";
    const texts = sampling
      ? "The texts are two draws from the same distribution."
      : `The texts ${report.sameText ? "are identical" : "differ"}.`;
    setState(false, speed + texts);
  }
}

worker.addEventListener("message", ({ data }: MessageEvent<Report>) => show(data));
worker.addEventListener("error", ({ message }) =>
  setState(false, "", message || "The page's worker could not start."),
);
find("#stop").addEventListener("click", () => send("stop"));
form.addEventListener("submit", (event) => {
  event.preventDefault();
  const field = (name: string): HTMLInputElement =>
    form.elements.namedItem(name) as HTMLInputElement;
  const model = field("model").value.trim();
  const race: Race = {
    // The worker would resolve a relative URL against its own script.
    model: /^[./]/.test(model) ? new URL(model, location.href).href : model,
    head: field("head").files?.[0],
    prompt: field("prompt").value,
    maxTokens: field("maxTokens").valueAsNumber,
    temperature: field("temperature").valueAsNumber,
  };
  sampling = race.temperature > 0;
  for (const lane of Object.values(lanes)) lane.reset(race);
  setState(true, "Loading…");
  send(race);
});
