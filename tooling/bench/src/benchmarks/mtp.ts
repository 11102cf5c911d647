/** Times generation. It takes the heads that `npm run repro -- mtp` left, or else trains them. */
import { execFileSync } from "node:child_process";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import {
  type DraftHead,
  type GenerateOptions,
  type LanguageModel,
  loadLanguageModel,
  measureWindows,
} from "@tracta/mtp";
import { repositoryRoot } from "@tracta/testing";
import { chatParts } from "../generation/chat-speed.js";
import { differing, race, repeatedShare, tokensPerPass } from "../generation/runs.js";
import {
  byteHead,
  byteModel,
  byteTexts,
  cached,
  DISTILGPT2,
  distilgpt2Head,
  PROMPTS,
} from "../generation/subjects.js";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";

const digits = { digits: 3 };
const times = { unit: "times", ...digits };
const THREADS = [...new Set([1, Math.min(2, availableParallelism())])];
const PEAK =
  'data:text/javascript,process.on("exit",()=>console.log(process.resourceUsage().maxRSS))';

async function compare(
  marks: Marks,
  label: string,
  model: LanguageModel,
  prompts: readonly string[],
  { head, ...options }: GenerateOptions,
  mark?: number,
): Promise<void> {
  const [plain, drafted, copying] = await race(model, prompts, [
    options,
    { ...options, head },
    { ...options, copy: true },
  ]);
  marks.inform(`${label}: plain`, plain.tokensPerSecond, { unit: "tokens/s", ...digits });
  marks.inform(`${label}: repeated 4-grams`, repeatedShare(plain.runs), digits);
  marks.inform(`${label}: tuned head, tokens a pass`, tokensPerPass(drafted.runs), digits);
  if (mark) marks.atLeast(`${label}: tuned head`, drafted.speedUp, mark, times);
  else marks.inform(`${label}: tuned head`, drafted.speedUp, times);
  marks.inform(`${label}: copying`, copying.speedUp, times);
  if (!options.temperature)
    marks.atMost(`${label}: texts changed`, differing(drafted.runs, plain.runs), 0);
}

async function informOfCosts(
  marks: Marks,
  label: string,
  model: LanguageModel,
  head: DraftHead,
): Promise<void> {
  for (const { window, pass, head: own } of (await measureWindows(model, head)).slice(1)) {
    marks.inform(
      `${label}: pass + head, window ${window}`,
      `${pass.toFixed(2)} + ${own.toFixed(2)}`,
    );
  }
}

async function distilgpt2(marks: Marks, options: GenerateOptions, mark?: number): Promise<void> {
  const model = await loadLanguageModel(DISTILGPT2);
  const label = `${options.temperature ? "Sampling" : "Greedy"}, ${options.maxTokens} tokens`;
  await compare(
    marks,
    label,
    model,
    PROMPTS,
    { ...options, head: await distilgpt2Head(model) },
    mark,
  );
}

export const parts: Parts = {
  ...chatParts,

  greedy: (marks) => distilgpt2(marks, { temperature: 0, maxTokens: 64 }, 1.15),
  // Before the text begins to loop.
  opening: (marks) => distilgpt2(marks, { temperature: 0, maxTokens: 20 }),
  sampling: (marks) => distilgpt2(marks, { temperature: 1, maxTokens: 48 }, 1),

  async windows(marks) {
    for (const options of [
      ...THREADS.map((threads) => ({ backend: "native", threads })),
      { backend: "wasm", threads: 1 },
    ]) {
      const model = await loadLanguageModel(DISTILGPT2, options);
      await informOfCosts(
        marks,
        `${options.backend} on ${options.threads}`,
        model,
        await distilgpt2Head(model),
      );
    }
  },

  async wasm(marks) {
    const model = await loadLanguageModel(DISTILGPT2, { backend: "wasm" });
    await compare(marks, "distilgpt2, wasm, greedy", model, PROMPTS.slice(0, 4), {
      head: await distilgpt2Head(model),
    });
  },

  async bytes(marks) {
    const model = await byteModel();
    for (const [temperature, mark] of [
      [1, 1.1],
      [0, 1.3],
    ]) {
      const head = await byteHead(model, temperature);
      const label = `Bytes, temperature ${temperature}`;
      await compare(
        marks,
        label,
        model,
        byteTexts().prompts,
        { head, temperature, maxTokens: 112 },
        mark,
      );
      if (temperature === 0) await informOfCosts(marks, "Bytes", model, head);
    }
  },

  async memory(marks) {
    const path = cached("measured.tracta");
    await (await distilgpt2Head(await loadLanguageModel(DISTILGPT2))).save(path);
    const command = [
      ...[
        "--import",
        PEAK,
        join(repositoryRoot, "packages/tracta/bin/tracta.js"),
        "generate",
        "--quiet",
      ],
      ...["--model", DISTILGPT2, "--head", path, "--prompt", `${PROMPTS.join(" ")} `.repeat(8)],
    ];
    const kibibytes = Number(
      execFileSync(process.execPath, command, { encoding: "utf8" }).trim().split("\n").at(-1),
    );
    marks.atMost(
      "The command's peak, with a head and a full cache",
      (1024 * kibibytes) / 1e6,
      1000,
      { unit: "MB", ...digits },
    );
  },
};
