/** Recourse for a fitted model of a table. Its draws stand in for training rows, and search alone serves. */
import { invalidOption, quote, type Registry, TractaError } from "@tracta/core";
import { parseCell, type Table, toTable } from "@tracta/data";
import { storeFacts, type TabularModel } from "@tracta/tabular";
import type { Contents } from "../advice/contents.js";
import { learnClass } from "../circuits/class-circuit.js";
import { decisionOf } from "../classifier/table-model.js";
import { marginFor, youdenThreshold } from "../classifier/threshold.js";
import { indexOfColumn, readLimits } from "../rules/limits.js";
import type { Feature } from "../space/features.js";
import { isListed } from "../space/round-values.js";
import { readCells } from "../space/rows.js";
import { readCases, wantedLabels } from "./cases.js";
import type { Run } from "./networks.js";
import type { FitRecourseOptions, FitSettings } from "./options.js";

const DRAWS = 10_000;
const POOL = 2000;

export const isTableModel = (data: unknown): data is TabularModel =>
  (data as TabularModel | undefined)?.kind === "tabular";

/** The target's name, and its wanted labels as the model spells them. */
function readTarget(model: TabularModel, options: FitRecourseOptions): [string, string[]] {
  const { target = model.summary.target, want } = options;
  const idle = (["classifier", "ignore", "generator"] as const).find(
    (name) => Object.keys(options[name] || {}).length > 0 || typeof options[name] === "function",
  );
  if (idle)
    throw invalidOption(
      `A fitted model is the classifier as it stands, and takes no ${quote(idle)}. Leave that out.`,
    );
  if (target === undefined || want === undefined)
    throw invalidOption(
      'Give the "target" that the model predicts, and the label that you "want".',
    );
  const names = model.columns.map(({ name }) => name);
  const column = model.columns[indexOfColumn(names, target)];
  if (column.kind !== "category")
    throw new TractaError(
      "unsupported",
      `The model predicts ${quote(column.name)} as a number, and recourse needs labels. Fit it as a category.`,
    );
  const labels = new Set(
    wantedLabels(want).map((label) => column.labels[parseCell(column, label)]),
  );
  if (labels.size === column.labels.length)
    throw invalidOption(
      `Every label of ${quote(column.name)} is wanted. Leave out those of rejected rows.`,
    );
  return [column.name, [...labels]];
}

/** Draws seldom reach the ends of the training rows, which say how far out a row may lie. */
function withRange(feature: Feature, model: TabularModel): Feature {
  const column = model.columns.find(({ name }) => name === feature.schema.name);
  const range = column?.kind === "category" ? undefined : column?.range;
  if (!feature.bins || !range || isListed(feature)) return feature;
  const { lows, highs } = feature.bins;
  const widened = {
    lows: lows.with(0, Math.min(lows[0], range[0])),
    highs: highs.with(-1, Math.max(highs[highs.length - 1], range[1])),
  };
  return { ...feature, bins: { ...feature.bins, ...widened } };
}

export async function contentsOfModel(
  model: TabularModel,
  options: FitRecourseOptions,
  settings: FitSettings,
  { registry, random, task }: Run & { registry: Registry },
): Promise<Contents> {
  const [name, want] = readTarget(model, options);
  const draw = async (given: object): Promise<Table> => {
    const rows = await model.sample(DRAWS, { given, empties: "all", seed: random });
    await task.pause();
    return toTable(rows, { schema: model.schema.filter(({ kind }) => kind !== "text") });
  };
  const draws = await draw({});
  const cases = readCases(draws, { ...options, target: name, want }, settings.bins, "drawn");
  const features = cases.features.map((feature) => withRange(feature, model));
  const leftOut = model.summary.leftOut.map((column) => column.name);
  const { rules = {} } = options;
  readLimits(features, [rules], leftOut);
  task.report("Drawing rows", 0.3);

  const target = { name, want: want[0], ...(want.length > 1 && { also: want.slice(1) }) };
  const byLabel = settings.threshold === undefined;
  const { score } = decisionOf(model, target, byLabel);
  const schema = features.map((feature) => feature.schema);
  const scores = await score(cases.rows.slice(0, POOL), schema);
  const { threshold: asked = 0.5 } = settings;
  const threshold = asked === "youden" ? youdenThreshold(scores, cases.wanted ?? []) : asked;

  const { rows } = readCells(features, await draw({ [name]: want }));
  const accepted = await learnClass(features, rows, POOL, {
    registry,
    random,
    task: task.part(0.5, 1),
  });
  return {
    features,
    rules,
    threshold,
    byLabel,
    margin:
      settings.margin ?? marginFor("circuit", features, model.summary.rows, scores, threshold),
    summary: { rows: model.summary.rows, leftOut, target },
    facts:
      settings.facts === "none"
        ? undefined
        : await storeFacts(model, { registry, seed: settings.seed }),
    circuit: accepted.circuit.circuit,
    pool: accepted.samples,
    weights: {},
    model: model.toBytes(),
  };
}
