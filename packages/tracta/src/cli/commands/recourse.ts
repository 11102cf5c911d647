import { quote, TractaError } from "@tracta/core";
import type { ColumnSchema, Table } from "@tracta/data";
import { fitRecourse, recourse } from "@tracta/recourse";
import { type Advice, loadRecourse, type Plan, type RecourseModel } from "@tracta/recourse/serve";
import type { TabularModel } from "@tracta/tabular";
import { significant } from "../../wording/text.js";
import type { Command } from "../command.js";
import { grouped, usageError } from "../flags.js";
import { modelKindOf } from "../model-input.js";
import { RECOURSE_RULE_FLAGS, readLabelLists, readRecourseRules } from "../recourse-rules.js";
import type { Session } from "../session.js";
import { openTableModel } from "../table-models.js";
import { READER_FLAGS, readWhole } from "../tables.js";

const TRAINING_FLAGS = grouped("Training, unless TRAIN was saved by this command:", {
  target: { value: "COLUMN", help: "the column of outcomes" },
  want: { value: "LABEL", repeated: true, help: "an outcome that counts as accepted, or A|B" },
  order: { value: "COLUMN=A|B|C", repeated: true, help: "a category's labels, from the lowest up" },
  ignore: { value: "COLUMN", repeated: true, help: "leave a column out" },
  threshold: { value: "P|youden", help: "of acceptance (default 0.5; youden for skewed scores)" },
  bins: { value: "N", help: "into how many stretches a number is cut (default 10)" },
  facts: { value: "auto|none", help: "whether plans keep the table's facts (default auto)" },
  set: { value: "KEY=VALUE", repeated: true, help: "a setting of the generator" },
  save: { value: "FILE", writes: "model", help: "save the model, to give later in place of TRAIN" },
});

const marginOf = ({ flags }: Session): number | undefined =>
  flags.number("margin", { whole: false, min: 0, max: 1 });

/** A bar parts labels, unless the target has a label that is the whole text. */
function wantedIn(source: Table | TabularModel, { flags }: Session): string[] {
  const labels = source.schema.flatMap((column) =>
    column.kind === "category" ? column.labels : [],
  );
  return flags.all("want").flatMap((text) => (labels.includes(text) ? text : text.split("|")));
}

async function train(source: Table | TabularModel, session: Session): Promise<RecourseModel> {
  const { flags } = session;
  const youden = flags.text("threshold") === "youden";
  const model = await fitRecourse(source, {
    ...session.taskOptions,
    seed: session.seed,
    registry: session.registryWith(recourse()),
    target: flags.text("target"),
    want: wantedIn(source, session),
    facts: flags.choice("facts", ["auto", "none"]),
    ignore: flags.all("ignore"),
    threshold: youden ? "youden" : flags.number("threshold", { whole: false, min: 0, max: 1 }),
    margin: marginOf(session),
    rules: readRecourseRules(session),
    order: readLabelLists(session, "order"),
    bins: flags.number("bins", { min: 2, max: 100 }),
    generator: flags.pairs("set", "KEY=VALUE"),
    // Reading has already told of the columns that are left out.
    onWarning: (warning) => warning.column === undefined && session.warn(warning),
  });
  const { accuracy } = model.summary;
  const classifier =
    accuracy === undefined
      ? "The classifier is the model's own prediction."
      : `The classifier accepts from a probability of ${model.threshold}, and decides ${(100 * accuracy).toFixed(1)}% of its held-out rows rightly.`;
  const message = `${classifier} Plans clear it by a margin of ${model.margin}. Advice describes it, and promises nothing about the world.`;
  session.warn({ code: "reading", message });
  return model;
}

/** Unused columns keep their places, by which a file without a header is matched, but as text. */
function schemaOf(table: Table, { flags }: Session): ColumnSchema[] {
  const unused = [...flags.all("target"), ...flags.all("ignore")].map(
    (name) => table.column(name).name,
  );
  return table.schema.map((column) => {
    if (unused.includes(column.name)) return { name: column.name, kind: "text" };
    return column.kind === "integer" ? { ...column, kind: "real" } : column;
  });
}

async function readAsked(
  path: string,
  schema: readonly ColumnSchema[],
  session: Session,
): Promise<Table> {
  const rows = await readWhole(path, session, { schema, types: undefined });
  const absent = schema.find(({ name, kind }) => kind !== "text" && !rows.has(name));
  if (!absent) return rows;
  throw new TractaError(
    "unknown-column",
    `${JSON.stringify(path)} has no column ${quote(absent.name)}. Add it, with empty cells if they are unknown, or make the model with --ignore.`,
  );
}

function describe(advice: Advice, at: number): string[] {
  const { status, before, sentences, alternatives, notes } = advice;
  const planLines = (plan: Plan, rank: number): string[] => [
    `  ${rank === 0 ? "For" : "Or, for"} a probability of ${significant(plan.probability, 3)}:`,
    ...plan.sentences.map((sentence) => `    ${sentence}`),
  ];
  return [
    `Row ${at + 1}, with a probability of ${significant(before, 3)}`,
    ...(status === "changed"
      ? [advice, ...alternatives].flatMap(planLines)
      : [`  ${sentences[0]}`]),
    ...notes.map((note) => `  Note: ${note}`),
  ];
}

function describeHeld(held: Advice["held"] = {}): string[] {
  const parts = Object.entries(held).map(
    ([name, hold]) => `${name} ${hold === "immutable" ? "never changes" : "only rises"}`,
  );
  return parts.length > 0 ? ["", `Held: ${parts.join("; ")}. --changeable COLUMN frees one.`] : [];
}

export default {
  operands: ["TRAIN"],
  flags: {
    for: { value: "ROWS", reads: "data", help: "the table of rows to advise" },
    count: { value: "N", help: "the most plans for a row (default 1)" },
    margin: {
      value: "P",
      help: "how far above the threshold a plan must be (by default, the classifier's error)",
    },
    method: { value: "NAME", help: "par (default), or one that tracta plugins lists" },
    ...RECOURSE_RULE_FLAGS,
    ...TRAINING_FLAGS,
    ...READER_FLAGS,
  },
  examples: [
    "tracta recourse loans.csv --target approved --want yes --for new.csv --decrease-only debt",
    "tracta recourse loans.csv --target approved --want yes --range amount=1000..20000 --save loans.tracta",
    "tracta recourse fitted.tracta --target churn --want no --for customers.csv --cost contract=3",
    "tracta recourse loans.tracta --for new.csv --count 3 --margin 0.1 --json",
  ],
  async run([path], session) {
    const { flags } = session;
    const asked = flags.text("for");
    const saved = flags.text("save");
    const kind = await modelKindOf(path);
    const trained = kind === "recourse";
    const idle = trained && Object.keys(TRAINING_FLAGS).find((name) => flags.has(name));
    if (idle)
      throw usageError(
        `--${idle} applies to a table or a fitted model, and this was saved for recourse. Leave it out.`,
      );
    if (!trained && !(flags.has("want") && (flags.has("target") || kind)))
      throw usageError(
        "Name the column of outcomes with --target, and the accepted one with --want.",
      );
    if (asked === undefined && saved === undefined)
      throw usageError("Name the rows to advise with --for, or a file for the model with --save.");
    if (path === "-" && asked === "-")
      throw usageError("Only one of TRAIN and --for can be standard input.");
    const options = {
      ...session.taskOptions,
      margin: marginOf(session),
      method: flags.text("method"),
      count: flags.number("count", { min: 1, max: 100 }),
      rules: readRecourseRules(session),
    };

    const table = kind ? undefined : await readWhole(path, session, { keepText: false });
    // Read before training, so that a fault in them costs no wait.
    const early =
      table && asked !== undefined
        ? await readAsked(asked, schemaOf(table, session), session)
        : undefined;
    const model = trained
      ? await loadRecourse(path, { registry: session.registryWith(recourse()) })
      : await train(table ?? (await openTableModel(path, session, { threads: 1 })), session);
    if (saved !== undefined) await session.files.save(saved, model);
    if (asked === undefined) return;

    const rows = early ?? (await readAsked(asked, model.schema, session));
    const answers = await model.adviseAll(rows, options);
    await session.answer(
      answers.map((advice, at) => ({ row: at + 1, ...advice })),
      () => [...answers.flatMap(describe), ...describeHeld(answers[0]?.held)],
    );
  },
} satisfies Command;
