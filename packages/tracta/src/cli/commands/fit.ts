import { existsSync } from "node:fs";
import { Learner } from "@tracta/circuits";
import { messageOf, quote, type SavableModel, TractaError } from "@tracta/core";
import type { MissingCount, Table } from "@tracta/data";
import type { FitOptions } from "@tracta/tabular";
import { fit } from "../../library.js";
import { EXECUTOR_FLAGS } from "../cluster.js";
import type { Command } from "../command.js";
import { type FlagTable, grouped, usageError } from "../flags.js";
import { MODEL_OUTPUT_FLAG, saveAndDescribe } from "../model-output.js";
import { RULE_FLAGS, readRuleFlags } from "../rules.js";
import type { Session } from "../session.js";
import { READER_FLAGS, readWhole, TURNING_FLAGS } from "../tables.js";
import { readForFitting } from "../training-table.js";

const SAMPLE_FLAGS: FlagTable = {
  labels: {
    value: "FILE",
    reads: "data",
    help: "a table of outcomes, by sample name or in the samples' order",
  },
  ...TURNING_FLAGS,
};

/** The share of the memory budget up to which a file is read at once. */
const WHOLE_FILE_SHARE = 1 / 8;

/** A diverged fit's checkpoint is saved beside the output, which may hold a better model. */
async function keepLastGood(error: unknown, path: string, session: Session): Promise<never> {
  const { code, checkpoint } = error as { code?: string; checkpoint?: Partial<SavableModel> };
  if (code !== "diverged" || !checkpoint?.save) throw error;
  session.files.claim(path, "model");
  await session.files.save(path, checkpoint as SavableModel);
  const message = `${messageOf(error)} The last good model is in ${JSON.stringify(path)}.`;
  throw new TractaError(code, message, { cause: error });
}

function factNumber(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw usageError(`--without-fact takes the number of a fact in the summary, not ${quote(text)}.`);
}

/** Adds up what the reader reports of each chunk. */
class Readings {
  skippedRows = 0;
  readonly tokens = new Map<string, MissingCount>();

  async *watch(chunks: AsyncIterable<Table>): AsyncGenerator<Table> {
    for await (const chunk of chunks) {
      this.skippedRows += chunk.skippedRows;
      for (const missing of chunk.missingTokens) {
        const key = JSON.stringify([missing.column, missing.token]);
        const count = missing.count + (this.tokens.get(key)?.count ?? 0);
        this.tokens.set(key, { ...missing, count });
      }
      yield chunk;
    }
  }
}

async function* startingWith(first: Table, rest: AsyncIterable<Table>): AsyncGenerator<Table> {
  yield first;
  yield* rest;
}

export default {
  operands: ["DATA"],
  flags: {
    output: MODEL_OUTPUT_FLAG,
    target: { value: "COLUMN", help: "favour predicting this column" },
    ignore: { value: "COLUMN", repeated: true, help: "leave a column out" },
    facts: {
      value: "auto|none",
      help: "whether to find sums, lookups and other facts (default auto)",
    },
    "without-fact": {
      value: "N",
      repeated: true,
      help: "leave out a fact, by its number in the summary",
    },
    effort: { value: "quick|default|best", help: "how much work to spend" },
    valid: {
      value: "FILE",
      reads: "data",
      help: "rows on which to choose the size and the stopping point",
    },
    learner: {
      value: "NAME",
      help: "auto (default), or one that tracta plugins lists",
    },
    set: { value: "KEY=VALUE", repeated: true, help: "a setting of the learner" },
    side: {
      value: "N",
      help: "for a learner of images, the most pixels along a side (default 64)",
    },
    leaf: { value: "COLUMN=NAME", repeated: true, help: "a leaf family for a column" },
    checkpoint: {
      value: "FILE",
      writes: "model",
      help: "resume from and keep this file (default MODEL.checkpoint)",
    },
    memory: { value: "MIB", help: "memory for rows, past which they go to disk (default 1024)" },
    "sample-rows": { value: "N", help: "the most rows that choose the structure (default 500000)" },
    "max-size": { value: "KB", help: "the most that the model's file may take, as for a page" },
    "unseen-mass": { value: "P", help: "the probability of an unseen label (default 1e-9)" },
    ...RULE_FLAGS,
    ...grouped("Wide tables, for the learners regression and survival:", SAMPLE_FLAGS),
    ...EXECUTOR_FLAGS,
    ...READER_FLAGS,
  },
  examples: [
    "tracta fit penguins.csv -o penguins.tracta",
    "tracta fit loans.csv -o loans.tracta --target repaid --ignore branch --type zip=category",
    "tracta fit bits.csv -o bits.tracta --learner hidden-tree --set states=32",
    "tracta fit people.csv -o people.tracta --rule 'not both age<18 and marital=Married'",
    "tracta fit photos -o codes.tracta --learner autoencoder --set latents=8",
  ],
  async run([data], session) {
    const { flags } = session;
    const learner = flags.text("learner");
    if (learner !== undefined && !session.registry.pluginOf(Learner, learner))
      return (await import("../other-kinds/fit.js")).fitOtherKind(learner, data, session);
    if (flags.has("side"))
      throw usageError("--side goes with a learner of images, such as --learner autoencoder.");
    const stray = Object.keys(SAMPLE_FLAGS).find((flag) => flags.has(flag));
    if (stray)
      throw usageError(
        `--${stray} goes with a learner for wide tables, such as --learner regression.`,
      );
    const valid = flags.text("valid");
    if (data === "-" && valid === "-") throw usageError("Only one file can be standard input.");
    const output = session.output as string;
    const checkpoint = flags.text("checkpoint") ?? `${output}.checkpoint`;
    const memory = flags.number("memory", { whole: false, min: 0.001 }) ?? 1024;
    const options = {
      ...{
        ...(await session.spreadOptions()),
        ...session.taskOptions,
        seed: session.seed,
        checkpoint,
        memory,
      },
      ...(await readRuleFlags(session)),
      learner,
      settings: flags.pairs("set", "KEY=VALUE"),
      effort: flags.choice("effort", ["quick", "default", "best"]),
      facts: flags.choice("facts", ["auto", "none"]),
      withoutFacts: flags.all("without-fact").map(factNumber),
      // The reader has applied them, and the fit must know that they are the user's choice.
      types: flags.pairs("type", "COLUMN=KIND") as FitOptions["types"],
      target: flags.text("target"),
      ignore: flags.all("ignore"),
      leaves: flags.pairs("leaf", "COLUMN=NAME"),
      sampleRows: flags.number("sample-rows", { min: 1 }),
      maxSize: flags.number("max-size", { whole: false, min: 1 }),
      unseenMass: flags.number("unseen-mass", { whole: false, min: 1e-300, max: 0.5 }),
    };
    session.howToResume = () =>
      existsSync(checkpoint)
        ? `Run the same command again to resume from ${JSON.stringify(checkpoint)}.`
        : undefined;

    const readings = new Readings();
    const chunks = readings.watch(
      readForFitting(data, session, memory * 2 ** 20 * WHOLE_FILE_SHARE),
    );
    // The validation rows are read by the kinds that the first chunk settles.
    const first: Table = (await chunks.next()).value;
    const schema = first.schema.map((column) =>
      column.kind === "integer" ? { ...column, kind: "real" as const } : column,
    );
    const validation =
      valid === undefined ? valid : await readWhole(valid, session, { schema, keepText: false });
    const model = await fit(startingWith(first, chunks), { ...options, validation }).catch(
      (error) => keepLastGood(error, `${output}.last-good`, session),
    );
    const { skippedRows, tokens } = readings;
    await saveAndDescribe(model, output, session, {
      skippedRows,
      missingTokens: [...tokens.values()],
    });
  },
} satisfies Command;
