/** `fit` with a learner whose model is not a circuit over the table. */
import { Learner } from "@tracta/circuits";
import { quote, quoteList, readSettings, TractaError } from "@tracta/core";
import { ModelLearner, Table } from "@tracta/data";
import { furtherPlugins } from "../../default-registry.js";
import { printable } from "../../wording/text.js";
import { describeAnyKind } from "../description.js";
import { COMMON_FLAGS, usageError } from "../flags.js";
import type { Session } from "../session.js";
import { READER_FLAGS, readWhole, TURNING_FLAGS } from "../tables.js";
import { readCollection } from "./collections.js";

const SAMPLE_FLAGS = ["labels", ...Object.keys(TURNING_FLAGS)];
const TAKEN = ["learner", "set", "target", "ignore", "side", ...SAMPLE_FLAGS];

function checkFlags(name: string, learner: ModelLearner, { flags }: Session): void {
  const stray = Object.keys(flags.known).find(
    (flag) =>
      flags.has(flag) && !(TAKEN.includes(flag) || flag in COMMON_FLAGS || flag in READER_FLAGS),
  );
  const subject = `The learner ${quote(name)}`;
  if (stray) throw usageError(`${subject} does not take --${stray}. Leave it out.`);
  if (flags.has("target") && !learner.target)
    throw usageError(`${subject} predicts no column. Leave out --target, or --ignore that column.`);
  if (!flags.has("target") && learner.target === "required")
    throw usageError(`${subject} predicts one column. Name it with --target.`);
}

async function readRows(data: string, outcomes: unknown[], session: Session): Promise<Table> {
  if (!SAMPLE_FLAGS.some((flag) => session.flags.has(flag)))
    return readWhole(data, session, { keepText: false });
  const { readSampleTable } = await import("../samples.js");
  return readSampleTable(data, session, {
    labels: session.flags.text("labels"),
    outcomes: outcomes.filter((name) => typeof name === "string"),
  });
}

export async function fitOtherKind(name: string, data: string, session: Session): Promise<void> {
  const { flags } = session;
  const registry = session.registryWith(...furtherPlugins());
  if (!registry.pluginOf(ModelLearner, name)) {
    const known = [...registry.names(Learner), ...registry.names(ModelLearner)];
    throw new TractaError(
      "unknown-name",
      `There is no learner named ${quote(name)}. Add the plugin that offers it, or use one of: ${quoteList(known, known.length)}.`,
    );
  }
  const learner = await registry.get(ModelLearner, name);
  const owner = `the learner ${quote(name)}`;
  checkFlags(name, learner, session);
  const settings = readSettings(owner, learner.settings ?? {}, flags.pairs("set", "KEY=VALUE"));

  const collection = await readCollection(data, session);
  const { takes = ["rows"] } = learner;
  const given = collection?.of ?? "rows";
  if (!takes.includes(given))
    throw usageError(`The data holds ${given}, but ${owner} takes ${takes.join(" or ")}.`);
  if (collection && SAMPLE_FLAGS.some((flag) => flags.has(flag)))
    throw usageError(
      `The data holds ${given}. Leave out --labels and --samples-as-columns, which are for tables.`,
    );
  if (flags.has("side") && given !== "images")
    throw usageError("--side is the size of images, and the data holds none. Leave it out.");
  const outcomes = [flags.text("target"), ...(learner.outcomes ?? []).map((key) => settings[key])];
  const whole = collection?.table ?? (await readRows(data, outcomes, session));
  const nameOf = (column: string): string => whole.column(column.trim()).name;
  const ignored = flags.all("ignore").map(nameOf);
  const [target] = flags.all("target").slice(-1).map(nameOf);
  if (ignored.includes(target))
    throw usageError(`${quote(target)} is both the target and ignored. Leave out one flag.`);

  const table = new Table(whole.columns.filter((column) => !ignored.includes(column.name)));
  const model = await learner.fit(table, {
    ...session.taskOptions,
    seed: session.seed,
    backend: flags.text("backend"),
    onWarning: (warning) => session.warn(warning),
    registry,
    settings,
    target,
    collection,
  });
  const path = session.output as string;
  await session.files.save(path, model);
  if (flags.has("quiet") && !flags.has("json")) return;
  const lines = flags.has("json")
    ? [JSON.stringify(model.describe())]
    : [...describeAnyKind(model.describe()), "", `Saved to ${path}.`];
  await session.print(`${lines.map(printable).join("\n")}\n`);
}
