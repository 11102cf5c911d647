import type { Generation, Piece, Precision } from "@tracta/mtp";
import type { Order, Race, Report } from "./protocol.js";

const find = <Found extends HTMLElement = HTMLElement>(selector: string): Found =>
  document.querySelector(selector) as Found;

function element(tag: string, text: string): HTMLElement {
  return Object.assign(document.createElement(tag), { textContent: text });
}

/** A small model often ends in a run of line breaks, which would be long and show no colour. */
const inline = (text: string): string => text.replaceAll("\n", "↵");

const FINISHES: Readonly<Record<Generation["finish"], string>> = {
  end: "The model ended its text.",
  context: "The model's context is full.",
  length: "Stopped at the limit of tokens.",
};

class LaneView {
  #tokens = 0;
  #passes = 0;
  readonly #text: HTMLElement;
  readonly #figures: HTMLElement;
  readonly #finish: HTMLElement;
  readonly #meter: HTMLMeterElement;

  constructor(id: string) {
    this.#text = find(`#${id} .text`);
    this.#figures = find(`#${id} .figures`);
    this.#finish = find(`#${id} .finish`);
    this.#meter = find(`#${id} meter`);
  }

  reset(prompt: string, maxTokens: number): void {
    this.#tokens = 0;
    this.#passes = 0;
    this.#finish.textContent = "";
    this.#text.replaceChildren(element("i", inline(prompt)));
    this.#figures.textContent = "Waiting";
    Object.assign(this.#meter, { max: maxTokens, value: 0 });
  }

  add({ text, acceptedText, tokens, seconds }: Piece): void {
    if (acceptedText) this.#text.append(element("mark", inline(acceptedText)));
    this.#text.append(inline(text.slice(acceptedText.length)));
    this.#text.scrollTop = this.#text.scrollHeight;
    this.#tokens += tokens.length;
    this.#passes++;
    this.#meter.value = this.#tokens;
    this.#figures.textContent = [
      `${this.#tokens} tokens in ${seconds.toFixed(2)} s`,
      ...(seconds > 0 ? [`${(this.#tokens / seconds).toFixed(0)} a second`] : []),
      `${(this.#tokens / this.#passes).toFixed(2)} a pass`,
    ].join(" · ");
  }

  end(finish: Generation["finish"]): void {
    this.#finish.textContent = FINISHES[finish];
    this.#meter.max = this.#tokens;
  }
}

const form = find<HTMLFormElement>("form");
const field = (name: string): HTMLInputElement => form.elements.namedItem(name) as HTMLInputElement;
const progress = find<HTMLProgressElement>("progress");
const status = find("#status");
const error = find("#error");
const verdict = find("#verdict");
const remove = find("#remove");
const lanes = { plain: new LaneView("plain"), drafted: new LaneView("drafted") };
const worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
const send = (order: Order): void => worker.postMessage(order);
let sampling = false;
let running = false;

function setState(runs: boolean, text: string, failure = ""): void {
  running = runs;
  // A button that is really disabled would drop the keyboard's focus.
  find("#start").setAttribute("aria-disabled", String(runs));
  find("#stop").setAttribute("aria-disabled", String(!runs));
  progress.hidden = true;
  status.textContent = text;
  Object.assign(error, { textContent: failure, hidden: !failure });
  if (failure) error.scrollIntoView({ block: "nearest" });
}

function describe(speedUp: number, sameText: boolean): string {
  const speed = Number.isFinite(speedUp)
    ? `Drafting ran at ${speedUp.toFixed(2)} times the plain speed. `
    : "";
  if (sameText) return `${speed}The texts are identical.`;
  return `${speed}The texts ${sampling ? "are two draws from the same distribution" : "differ"}.`;
}

function show(report: Report): void {
  switch (report.type) {
    case "progress":
      status.textContent = `${report.stage[0].toUpperCase()}${report.stage.slice(1)}…`;
      Object.assign(progress, {
        hidden: report.fraction === undefined,
        value: report.fraction ?? 0,
      });
      break;
    case "started":
      // Only now is the last result given up, so that a race that fails to start leaves it.
      for (const lane of Object.values(lanes)) lane.reset(report.prompt, report.maxTokens);
      verdict.textContent = "";
      setState(true, "Racing…");
      find(".lanes").scrollIntoView({ block: "nearest" });
      break;
    case "piece":
      lanes[report.lane].add(report.piece);
      break;
    case "ended":
      lanes[report.lane].end(report.finish);
      break;
    case "finished":
      verdict.textContent = describe(report.speedUp, report.sameText);
      setState(false, "");
      find(".lanes").scrollIntoView({ block: "nearest" });
      break;
    case "failed":
      setState(false, report.cancelled ? "Stopped." : "", report.cancelled ? "" : report.message);
  }
}

function offerRemoval(): void {
  remove.hidden = !field("head").files?.length;
}

worker.addEventListener("message", ({ data }: MessageEvent<Report>) => show(data));
worker.addEventListener("error", ({ message }) =>
  setState(false, "", message || "The page's worker could not start."),
);
offerRemoval();
field("head").addEventListener("change", offerRemoval);
remove.addEventListener("click", () => {
  field("head").value = "";
  field("head").focus();
  offerRemoval();
});
find("#stop").addEventListener("click", () => send("stop"));
form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (running) return;
  const model = field("model").value.trim();
  const race: Race = {
    // The worker would resolve a relative URL against its own script.
    model: /^[./]/.test(model) ? new URL(model, location.href).href : model,
    precision: field("precision").value as Precision,
    head: field("head").files?.[0],
    prompt: field("prompt").value,
    maxTokens: field("maxTokens").valueAsNumber,
    temperature: field("temperature").valueAsNumber,
  };
  sampling = race.temperature > 0;
  setState(true, "Loading…");
  send(race);
});
