import {
  type DraftHead,
  type Generation,
  generate,
  type LanguageModel,
  loadHead,
  loadLanguageModel,
  stream,
} from "@tracta/mtp";
import type { Lane, Order, Race, Report } from "./protocol.js";

const report = (message: Report): void => postMessage(message);

let loaded: LanguageModel | undefined;
let running = new AbortController();

async function openHead(file: File): Promise<DraftHead> {
  const name = JSON.stringify(file.name);
  const bytes = await file.arrayBuffer().catch((cause: unknown) => {
    throw new Error(`The head ${name} was changed or moved after it was chosen. Choose it again.`, {
      cause,
    });
  });
  return loadHead(bytes).catch((cause: unknown) => {
    throw new Error(
      `${name} is not a draft head that this page can open. Choose a whole file from tracta train-head, or remove it.`,
      { cause },
    );
  });
}

async function run(race: Race, signal: AbortSignal): Promise<void> {
  const head = race.head && (await openHead(race.head));
  if (loaded?.name !== race.model || loaded.precision !== race.precision) {
    loaded = undefined;
    loaded = await loadLanguageModel(race.model, {
      signal,
      precision: race.precision,
      onProgress: ({ stage, fraction }) => report({ type: "progress", stage, fraction }),
    });
  }
  const model = loaded;
  const chat = model.tokenizer.chat !== undefined;
  const common = {
    signal,
    chat,
    temperature: race.temperature,
    maxTokens: race.maxTokens,
    seed: Date.now(),
  };
  const options = { plain: common, drafted: { ...common, head, copy: true } };
  // The first passes compile the kernels, which neither lane should pay for.
  report({ type: "progress", stage: "warming up" });
  for (const own of Object.values(options))
    await generate(model, race.prompt, { ...own, maxTokens: 8 });

  report({ type: "started", prompt: chat ? "" : race.prompt, maxTokens: race.maxTokens });
  const lanes = (["plain", "drafted"] as Lane[]).map((lane) => ({
    lane,
    pieces: stream(model, race.prompt, options[lane]),
    seconds: 0,
    result: undefined as Generation | undefined,
  }));
  try {
    for (;;) {
      // The lane whose clock is behind goes next, so the page shows both at the same moment.
      const [runner] = lanes.filter(({ result }) => !result).sort((a, b) => a.seconds - b.seconds);
      if (!runner) break;
      const next = await runner.pieces.next();
      if (next.done) {
        runner.result = next.value;
        report({ type: "ended", lane: runner.lane, finish: next.value.finish });
      } else {
        runner.seconds = next.value.seconds;
        report({ type: "piece", lane: runner.lane, piece: next.value });
      }
    }
  } finally {
    for (const { pieces, result } of lanes) await pieces.return(result as Generation);
  }
  const [plain, drafted] = lanes.map(({ result }) => result as Generation);
  report({
    type: "finished",
    speedUp: drafted.tokensPerSecond / plain.tokensPerSecond,
    sameText: plain.text === drafted.text,
  });
}

addEventListener("message", ({ data }: MessageEvent<Order>) => {
  running.abort();
  if (data === "stop") return;
  running = new AbortController();
  const { signal } = running;
  run(data, signal).catch(({ message }: Error) =>
    report({ type: "failed", message, cancelled: signal.aborted }),
  );
});
