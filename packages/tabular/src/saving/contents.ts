/** What a tabular model consists of, and its file. `docs/model-file.md` gives the format. */
import {
  type Circuit,
  circuitBasics,
  LeafFamily,
  restoreCircuit,
  storeCircuit,
  type Variable,
} from "@tracta/circuits";
import { encodeModelFile, type ModelFile, quote, type Registry, TractaError } from "@tracta/core";
import { checkSchema } from "@tracta/data";
import { WHY_LEFT_OUT } from "../columns/layout.js";
import type { Grid, MeasuredColumn, ModelColumn } from "../columns/model-column.js";
import type { FitSummary } from "../model.js";
import type { KeptRule } from "../rules/rule.js";

export const FORMAT_VERSION = 1;
export const DEFAULT_UNSEEN_MASS = 1e-9;

export interface Contents {
  readonly columns: readonly ModelColumn[];
  readonly circuit: Circuit;
  readonly summary: FitSummary;
  readonly unseenMass: number;
  /** Absent if there are none. They are checked when they are opened. */
  readonly rules?: readonly KeptRule[];
}

interface Meta extends Omit<Contents, "circuit"> {
  readonly circuit: unknown;
  /** Who offered each leaf family that is not built in. */
  readonly plugins: readonly { leaf: string; plugin: string }[];
}

const invalid = (problem: string): TractaError =>
  new TractaError("invalid-model", `The model is not valid: ${problem}. Make it again.`);

const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && Number(value) >= 0;
const isText = (value: unknown): boolean => typeof value === "string";
const optional = <Value>(value: Value | undefined, test: (value: Value) => boolean): boolean =>
  value === undefined || (value !== null && test(value));

const isGrid = ({ origin, step, slack, decimals }: Grid): boolean =>
  [origin, step, slack].every(Number.isFinite) &&
  step > 0 &&
  slack >= 0 &&
  slack <= 0.5 &&
  optional(decimals, (count) => isCount(count) && count <= 22);

const isRange = (range: readonly number[]): boolean =>
  Array.isArray(range) &&
  range.length === 2 &&
  range.every(Number.isFinite) &&
  range[0] <= range[1];

/** Checks columns that may come from anywhere against the variables that they stand for. */
export function checkColumns(
  columns: readonly ModelColumn[],
  variables: readonly Variable[],
): ModelColumn[] {
  const schema = checkSchema(columns);
  if (schema.length !== variables.length) {
    throw invalid(`it has ${schema.length} columns for ${variables.length} variables`);
  }
  return schema.map((column, index) => {
    const variable = variables[index];
    const { grid, range, empty } = columns[index] as MeasuredColumn;
    const matches =
      variable.kind === "category"
        ? column.kind === "category" && column.labels.length === variable.states
        : column.kind !== "category" && column.kind !== "text";
    if (!matches) throw invalid(`column ${quote(column.name)} does not match variable ${index}`);
    if (!(optional(grid, isGrid) && optional(range, isRange) && optional(empty, isCount))) {
      throw invalid(`column ${quote(column.name)} has a malformed grid, range or count`);
    }
    const measures = column.kind !== "category" && {
      ...(grid && { grid }),
      ...(range && { range }),
    };
    return { ...column, ...measures, ...(empty !== undefined && { empty }) } as ModelColumn;
  });
}

function isSummary(summary: FitSummary): boolean {
  const { rows, leftOut, learner, target, choices, validationLogLikelihood } = summary;
  return (
    isCount(rows) &&
    Array.isArray(leftOut) &&
    leftOut.every((column) => isText(column?.name) && Object.hasOwn(WHY_LEFT_OUT, column.reason)) &&
    optional(learner, isText) &&
    optional(target, isText) &&
    optional(choices, (all) => Object.values(all).every((v) => isText(v) || Number.isFinite(v))) &&
    optional(validationLogLikelihood, Number.isFinite)
  );
}

export function encodeContents(contents: Contents, registry: Registry): Uint8Array {
  const { columns, summary, unseenMass, circuit } = contents;
  const families = new Set(
    circuit.blocks.flatMap((block) => (block.kind === "input" ? block.family : [])),
  );
  const plugins = [...families]
    .map((leaf) => ({ leaf, plugin: registry.pluginOf(LeafFamily, leaf) ?? "" }))
    .filter(({ plugin }) => plugin !== circuitBasics().name);
  const stored = storeCircuit(circuit);
  const rules = contents.rules?.map(({ text, statement }) => ({ text, statement }));
  const meta: Meta = {
    columns,
    summary,
    unseenMass,
    plugins,
    circuit: stored.meta,
    ...(rules && { rules }),
  };
  return encodeModelFile({ kind: "tabular", version: FORMAT_VERSION, meta, arrays: stored.arrays });
}

export function decodeContents(file: ModelFile, registry: Registry): Contents {
  const { columns, summary, unseenMass, plugins, rules, circuit: meta } = file.meta as Meta;
  const circuit = restoreCircuit({ meta, arrays: file.arrays });
  if (
    !isSummary(summary) ||
    !(typeof unseenMass === "number" && unseenMass > 0 && unseenMass < 1)
  ) {
    throw invalid("its summary is malformed");
  }
  for (const { leaf, plugin } of plugins) {
    if (registry.pluginOf(LeafFamily, leaf)) continue;
    throw new TractaError(
      "unavailable",
      `The model needs the leaf ${quote(leaf)} of the plugin ${quote(plugin)}. Add that plugin, with --plugin or the option plugins.`,
    );
  }
  return { columns: checkColumns(columns, circuit.variables), circuit, summary, unseenMass, rules };
}
