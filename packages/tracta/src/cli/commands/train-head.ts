import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import { type DraftHead, type HeadSummary, loadHead } from "@tracta/mtp";
import type { TrainHeadOptions } from "@tracta/mtp/train";
import { count, percent, printable } from "../../wording/text.js";
import type { Command } from "../command.js";
import { grouped } from "../flags.js";
import {
  addModelFolder,
  generationRegistry,
  LANGUAGE_MODEL_FLAGS,
  openLanguageModel,
  readPlainText,
} from "../language-models.js";
import { MODEL_OUTPUT_FLAG } from "../model-output.js";
import type { Session } from "../session.js";
import { writeError } from "../terminal/streams.js";
import { tabulate } from "../terminal/text.js";

async function readOptions(session: Session): Promise<TrainHeadOptions> {
  const { flags } = session;
  const from = flags.text("from");
  return {
    ...session.taskOptions,
    seed: session.seed,
    registry: generationRegistry(session),
    kind: flags.text("kind"),
    minutes: flags.number("minutes", { whole: false, min: 0.001 }),
    tokens: flags.number("tokens", { min: 1 }),
    steps: flags.number("steps", { min: 1 }),
    temperature: flags.number("temperature", { whole: false, min: 0, max: 10 }),
    loss: flags.choice("loss", ["kl", "likelihood"]),
    window: flags.number("window", { min: 2, max: 32 }),
    rank: flags.number("rank", { min: 1, max: 128 }),
    hidden: flags.number("hidden", { min: 0, max: 8192 }),
    shortlist: flags.number("shortlist", { min: 1, max: 2 ** 20 }),
    leaves: flags.choice("leaves", ["full", "factored"]),
    pending: flags.choice("pending", ["input", "evidence"]),
    draftLayers: flags.number("draft-layers", { min: 0, max: 999 }),
    from: from === undefined ? undefined : await loadHead(from),
  };
}

/** With the window that pays best, which may be 1: no drafts. */
function speedUp(rates: readonly number[], costs: readonly number[]): number {
  let reach = 1;
  let tokens = 1;
  let best = 1;
  for (const [at, rate] of rates.entries()) {
    reach *= rate;
    tokens += reach;
    best = Math.max(best, tokens / costs[at + 1]);
  }
  return best;
}

function describe({ design, model }: DraftHead, summary: HeadSummary): string[] {
  const rows = (["greedy", "sampling"] as const).map((mode) => {
    const { rates, tokensPerPass } = summary[mode];
    const gain = speedUp(rates, summary.costs);
    return [
      mode,
      percent(rates[0]),
      tokensPerPass.toFixed(2),
      gain > 1.02 ? `${gain.toFixed(2)}x` : "none",
    ];
  });
  return [
    `Head ${design.kind} for ${model.name}: window ${design.window}, rank ${design.rank}.`,
    `It learned from ${count(summary.tokens, "token")} in ${count(summary.steps, "step")}, and was best at step ${summary.bestStep}.`,
    "",
    ...tabulate(
      [["The head alone", "First draft accepted", "Tokens a pass", "Speed-up here"], ...rows],
      [1, 2, 3],
    ),
    "",
    "Generation also copies from the context and, on a large model, checks trees of drafts.",
  ];
}

export default {
  operands: [],
  flags: {
    ...LANGUAGE_MODEL_FLAGS,
    text: {
      value: "FILE",
      reads: "data",
      help: "text like the prompts to come (default: everyday instructions)",
    },
    output: { ...MODEL_OUTPUT_FLAG, value: "FILE", help: "the head file to write" },
    ...grouped("Training:", {
      minutes: { value: "N", help: "the time to spend (default 10)" },
      tokens: { value: "N", help: "the most tokens to sample from the model" },
      steps: { value: "N", help: "the most steps; with --tokens, a seed repeats the weights" },
      temperature: { value: "T", help: "the temperature to serve best (default 0, greedy)" },
      loss: {
        value: "kl|likelihood",
        help: "imitate the model's distributions (default), or its tokens",
      },
      from: { value: "FILE", reads: "data", help: "start from this head" },
    }),
    ...grouped("The head:", {
      kind: { value: "NAME", help: "btree (default), hmm, cp, ff or a plugin's" },
      window: { value: "N", help: "one more than the tokens that it looks ahead (default 4)" },
      rank: { value: "N", help: "states of each hidden variable (default 32; 8 for bytes)" },
      hidden: { value: "N", help: "the width of its hidden layer; 0 for none" },
      shortlist: { value: "N", help: "how many of the commonest tokens it can draft" },
      leaves: { value: "full|factored", help: "default: full for a vocabulary up to 512" },
      pending: { value: "input|evidence", help: "how it learns of the last token (default input)" },
      "draft-layers": { value: "N", help: "adapt the last N layers for drafting (default 0)" },
    }),
  },
  examples: [
    "tracta train-head --model HuggingFaceTB/SmolLM2-135M-Instruct -o head.tracta --temperature 0.7",
    "tracta train-head --model distilbert/distilgpt2 --text letters.txt -o head.tracta --minutes 10",
  ],
  rewrites: (_operands, flags) => flags.text("from"),
  addFiles: addModelFolder,
  async run(_operands, session) {
    const { flags } = session;
    const source = flags.text("text");
    const output = session.output as string;
    const options = await readOptions(session);
    const text = source === undefined ? undefined : await readPlainText(source, session);
    const { discardTraining, trainHead } = await import("@tracta/mtp/train");
    const checkpoint = `${output}.checkpoint`;
    if (existsSync(checkpoint)) session.files.claim(checkpoint, "model", flags.text("from"));
    const workFolder = `${output}.training`;
    const resuming = existsSync(workFolder);
    if (resuming && !flags.has("quiet"))
      writeError(`Going on from ${printable(workFolder)}, as far as its settings are these.\n`);
    let saved = resuming && existsSync(checkpoint);
    session.howToResume = () => {
      const best = saved ? ` The best head so far is ${checkpoint}.` : "";
      return existsSync(workFolder) ? `Run the same command again to resume.${best}` : undefined;
    };
    const head = await trainHead(await openLanguageModel(session), text, {
      ...options,
      workFolder,
      async onCheckpoint(best) {
        try {
          await session.files.save(checkpoint, best);
          saved = true;
        } catch (error) {
          session.warn({ code: "no-checkpoint", message: (error as Error).message });
        }
      },
    });
    await session.files.save(output, head);
    if (saved) await rm(checkpoint, { force: true });
    await discardTraining(workFolder);
    if (flags.has("quiet") && !flags.has("json")) return;
    const summary = head.summary as HeadSummary;
    const lines = flags.has("json")
      ? [
          JSON.stringify({
            ...head.design,
            ...summary,
            acceptedPerStep: summary.greedy.tokensPerPass,
          }),
        ]
      : [...describe(head, summary), `Saved to ${output}.`];
    await session.print(`${lines.map(printable).join("\n")}\n`);
  },
} satisfies Command;
