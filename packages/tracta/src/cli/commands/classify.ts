import { quote, TractaError } from "@tracta/core";
import { type Column, Table } from "@tracta/data";
import {
  type ClassifierOptions,
  classifierPath,
  fitClassifier,
  testFeatures,
} from "@tracta/high-dimensional";
import {
  type Classification,
  type Classifier,
  describeClassifier,
  featureRows,
  rankFeatures,
} from "../../wording/classifiers.js";
import { count } from "../../wording/text.js";
import type { Command } from "../command.js";
import { type Flags, grouped, usageError } from "../flags.js";
import { readSampleTable } from "../samples.js";
import type { Session } from "../session.js";
import { READER_FLAGS, TURNING_FLAGS, writeTableFile } from "../tables.js";
import { tabulate, titleOf } from "../terminal/text.js";

const NUMBERS = ["threshold", "gamma", "penalty", "alpha", "cost", "keep"];
const WORDS = ["thresholding", "multiclass", "standardize"];

/** The options of `--set`. The library checks their values, and that the method takes them. */
function settingsOf(flags: Flags): Partial<ClassifierOptions> {
  const entries = Object.entries(flags.pairs("set", "KEY=VALUE")).map(([key, text]) => {
    if (WORDS.includes(key)) return [key, text === "true" || (text !== "false" && text)];
    if (!NUMBERS.includes(key))
      throw usageError(`--set takes ${[...NUMBERS, ...WORDS].join(", ")}, not ${quote(key)}.`);
    const values = text.split(",").map((part) => (part.trim() === "" ? NaN : Number(part)));
    if (!values.every(Number.isFinite))
      throw usageError(`--set ${key} takes numbers between commas, not ${quote(text)}.`);
    return [key, values.length > 1 ? values : values[0]];
  });
  return Object.fromEntries(entries);
}

/** Read before the fit, so that a slip here loses no work. */
async function readTestSamples(target: string, session: Session): Promise<Table | undefined> {
  const [path, labels] = ["test", "test-labels"].map((name) => session.flags.text(name));
  if (path === undefined) return undefined;
  const table = await readSampleTable(path, session, { labels, outcomes: [target] });
  const known = Array.from(
    { length: table.has(target) ? table.rowCount : 0 },
    (_, row) => row,
  ).filter((row) => table.value(target, row) !== null);
  if (known.length > 0) return known.length < table.rowCount ? table.take(known) : table;
  throw new TractaError(
    "invalid-data",
    `The test samples have no ${quote(target)}. Give --test-labels, or use --save and tracta predict.`,
  );
}

function errorsOn(table: Table, model: Classifier, session: Session): Classification["test"] {
  const truth = (row: number): string => String(table.value(model.target, row));
  const wrong = model
    .predict(table, { onWarning: session.warn.bind(session) })
    .flatMap(({ predicted }, row) => (predicted === truth(row) ? [] : truth(row)));
  const stray = wrong.find((label) => !model.classes?.includes(label));
  if (stray !== undefined) {
    const message = `Test samples of the class ${quote(stray)}, which training lacks, count as errors.`;
    session.warn({ code: "unseen-label", message });
  }
  return { rows: table.rowCount, errors: wrong.length };
}

function tableOf({ model, features, tests }: Classification): Table {
  const numbers = (name: string, of: (feature: (typeof features)[0]) => number): Column => ({
    name,
    kind: "real",
    values: Float64Array.from(features, of),
  });
  return new Table([
    { name: "feature", kind: "text", cells: features.map(({ name }) => name) },
    ...model.outputs.map((name, at) => numbers(`weight_${name}`, ({ weights }) => weights[at])),
    numbers("spread", ({ spread }) => spread),
    ...(tests
      ? [
          numbers("statistic", ({ statistic = NaN }) => statistic),
          numbers("p_value", ({ pValue = NaN }) => pValue),
          numbers("q_value", ({ qValue = NaN }) => qValue),
        ]
      : []),
  ]);
}

export default {
  operands: ["DATA"],
  flags: {
    target: { value: "COLUMN", help: "the column of classes (default: the one of --labels)" },
    labels: {
      value: "FILE",
      reads: "data",
      help: "a table of classes, by sample name or in the samples' order",
    },
    ...TURNING_FLAGS,
    ignore: { value: "COLUMN", repeated: true, help: "leave a column out" },
    ...grouped("Learning:", {
      method: {
        value: "NAME",
        help: "shrunken-centroids (default), lasso, elastic-net, ridge, rda, diagonal-lda, svm or svm-elimination",
      },
      set: {
        value: "KEY=VALUE",
        repeated: true,
        help: "a setting, such as threshold=4 or keep=5,10,20",
      },
      folds: { value: "N", help: "of the cross-validation that chooses the size (default 10)" },
      "outer-folds": {
        value: "N",
        help: "of the one that estimates the error (default 5; 0 for none)",
      },
      permutations: { value: "N", help: "for the q-values (default 1000; 0 for none)" },
    }),
    ...grouped("Results:", {
      test: {
        value: "FILE",
        reads: "data",
        help: "samples on which to count errors, laid out like DATA",
      },
      "test-labels": { value: "FILE", reads: "data", help: "their classes, as for --labels" },
      top: { value: "N", help: "how many features to list (default 20)" },
      html: {
        value: "FILE",
        writes: "result",
        help: "write a page with the cross-validation curve and the path",
      },
      table: {
        value: "FILE",
        writes: "result",
        help: "write all chosen features, in the format of the extension",
      },
      save: { value: "FILE", writes: "model", help: "save the model, for tracta predict" },
    }),
    ...READER_FLAGS,
  },
  examples: [
    "tracta classify tumours.csv --target kind --html tumours.html",
    "tracta classify genes.csv --samples-as-columns --labels patients.csv --method lasso",
  ],
  async run([path], session) {
    const { flags, seed, taskOptions } = session;
    const [page, written, saved] = ["html", "table", "save"].map((name) => flags.text(name));
    const [named, labels] = ["target", "labels"].map((name) => flags.text(name));
    if (named === undefined && labels === undefined)
      throw usageError("Name the column of classes with --target, or their file with --labels.");
    if (flags.has("test-labels") && !flags.has("test"))
      throw usageError("--test-labels goes with --test. Add that, or leave it out.");
    const method = flags.text("method") as ClassifierOptions["method"];
    const settings = settingsOf(flags);
    const validation = {
      folds: flags.number("folds", { min: 2 }),
      outerFolds: flags.number("outer-folds", { min: 0 }) ?? 5,
    };
    const permutations = flags.number("permutations", { min: 0, max: 1_000_000 }) ?? 1000;
    const top = flags.number("top", { min: 1 }) ?? 20;

    const table = await readSampleTable(path, session, {
      labels,
      outcomes: named === undefined ? undefined : [named],
    });
    const target = named ?? table.columns[table.columns.length - 1].name;
    const held = await readTestSamples(target, session);
    const onWarning = session.warn.bind(session);
    const common = { ...taskOptions, target, seed, ignore: flags.all("ignore"), onWarning };
    const model = await fitClassifier(table, { ...common, method, ...settings, ...validation });
    if (saved) await session.files.save(saved, model);
    const test = held && errorsOn(held, model, session);
    const tests =
      permutations > 0 ? await testFeatures(table, { ...common, permutations }) : undefined;
    const found = { model, features: rankFeatures(model, tests), permutations, tests, test };
    const { features } = found;

    if (written) await writeTableFile(tableOf(found), written, session);
    if (page) {
      const { classifierReport } = await import("../../report/classifier-page.js");
      const { setting = "", curve = [] } = model.summary;
      // One given value is shown on the method's own path.
      const range = curve.length < 2 && setting ? { [setting]: undefined } : {};
      const steps = await classifierPath(table, {
        ...common,
        method,
        ...settings,
        ...range,
        onWarning() {},
      });
      await session.files.write(
        page,
        classifierReport(model, { name: titleOf(path), path: steps, permutations, tests, test }),
      );
    }
    const { classes, outputs, intercepts, summary } = model;
    await session.answer(
      { target: model.target, classes, ...summary, test, outputs, intercepts, features },
      () => [
        ...describeClassifier(found),
        ...(features.length > 0 ? ["", ...tabulate(featureRows(found, top), [2, 3, 4])] : []),
        ...(features.length > top
          ? [`... and ${count(features.length - top, "weaker feature")}.`]
          : []),
      ],
    );
  },
} satisfies Command;
