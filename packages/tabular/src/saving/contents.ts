/** What a tabular model consists of, and its file. `docs/model-file.md` gives the format. */
import {
  type Circuit,
  circuitBasics,
  LeafFamily,
  restoreCircuit,
  storeCircuit,
  type Variable,
} from "@tracta/circuits";
import {
  encodeModelFile,
  type ModelFile,
  option,
  quote,
  type Registry,
  TractaError,
} from "@tracta/core";
import { checkSchema } from "@tracta/data";
import type { Census } from "../checking/drift/census.js";
import type { Layout } from "../columns/layout.js";
import { WHY_LEFT_OUT } from "../columns/left-out.js";
import type { Grid, MeasuredColumn, ModelColumn } from "../columns/model-column.js";
import { ENCODINGS } from "../encodings/built-in.js";
import { Encoding, type EncodingUse } from "../encodings/encoding.js";
import type { Fact } from "../facts/finder.js";
import type { FitSummary } from "../model.js";
import type { KeptRule } from "../rules/rule.js";

export const FORMAT_VERSION = 3;
export const DEFAULT_UNSEEN_MASS = 1e-9;

export interface Contents {
  readonly columns: readonly ModelColumn[];
  /** The columns whose points are their values, and no indexes on a grid. */
  readonly continuous: readonly number[];
  /** They are checked when they are opened, as are the rules. */
  readonly encodings: readonly EncodingUse[];
  readonly facts: readonly Fact[];
  readonly circuit: Circuit;
  readonly summary: FitSummary;
  readonly unseenMass: number;
  /** Of the training rows, unless the model was wrapped or updated. It is checked when it is used. */
  readonly census?: Census;
  /** Absent if there are none. */
  readonly rules?: readonly KeptRule[];
  /** Whether the circuit's own zeros keep the rules. Otherwise each question is cut to them. */
  readonly rulesInCircuit?: boolean;
}

interface Meta extends Omit<Contents, "circuit"> {
  readonly circuit: unknown;
  /** Who offered each leaf family and each encoding that is not built in. */
  readonly plugins: readonly (
    | { leaf: string; plugin: string }
    | { encoding: string; plugin: string }
  )[];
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

/** Checks columns that may come from anywhere. */
export function checkColumns(columns: readonly ModelColumn[]): ModelColumn[] {
  return checkSchema(columns).map((column, index) => {
    const { grid, range, bulk, empty } = columns[index] as MeasuredColumn;
    if (column.kind === "text") throw invalid(`column ${quote(column.name)} holds text`);
    const ranged = optional(range, isRange) && optional(bulk, isRange);
    if (!(optional(grid, isGrid) && ranged && optional(empty, isCount))) {
      throw invalid(`column ${quote(column.name)} has a malformed grid, range or count`);
    }
    const measures = column.kind !== "category" && {
      ...(grid && { grid }),
      ...(range && { range }),
      ...(bulk && { bulk }),
    };
    return { ...column, ...measures, ...(empty !== undefined && { empty }) } as ModelColumn;
  });
}

/** Checks a circuit's variables against the fields that they stand for. */
export function checkVariables(
  { variableFields, columns }: Layout,
  variables: readonly Variable[],
): void {
  if (variableFields.length !== variables.length) {
    throw invalid(
      `its columns make ${variableFields.length} variables, and its circuit has ${variables.length}`,
    );
  }
  for (const [index, { states, continuous, source }] of variableFields.entries()) {
    const variable = variables[index];
    const matches =
      variable.kind === "category"
        ? variable.states === states
        : states === undefined && (variable.kind === "real") === !!continuous;
    if (!matches)
      throw invalid(`column ${quote(columns[source].name)} does not match variable ${index}`);
  }
}

/** What a model has beside its columns and its circuit, if each column is one variable. */
export function withoutEncodings({
  variables,
}: Circuit): Pick<Contents, "continuous" | "encodings" | "facts"> {
  const continuous = [...variables.keys()].filter((index) => variables[index].kind === "real");
  return { continuous, encodings: [], facts: [] };
}

const isFact = ({ number, kind, columns, text, exceptions }: Fact): boolean =>
  isCount(number) && isText(kind) && columns.every(isText) && isText(text) && isCount(exceptions);

function isSummary(summary: FitSummary): boolean {
  const { rows, leftOut, learner, target, choices, validationLogLikelihood } = summary;
  return (
    isCount(rows) &&
    Array.isArray(leftOut) &&
    leftOut.every((column) => isText(column?.name) && Object.hasOwn(WHY_LEFT_OUT, column.reason)) &&
    optional(learner, isText) &&
    optional(target, isText) &&
    optional(choices, (all) => Object.values(all).every((v) => isText(v) || Number.isFinite(v))) &&
    optional(summary.targetQuality, (figures) => Object.values(figures).every(Number.isFinite)) &&
    optional(validationLogLikelihood, Number.isFinite)
  );
}

export function encodeContents(contents: Contents, registry: Registry): Uint8Array {
  const { columns, continuous, encodings, facts, summary, unseenMass, circuit, rulesInCircuit } =
    contents;
  const families = new Set(
    circuit.blocks.flatMap((block) => (block.kind === "input" ? block.family : [])),
  );
  const leaves = [...families]
    .map((leaf) => ({ leaf, plugin: registry.pluginOf(LeafFamily, leaf) ?? "" }))
    .filter(({ plugin }) => plugin !== circuitBasics().name);
  const foreign = [...new Set(encodings.map(({ kind }) => kind))]
    .filter((kind) => !Object.hasOwn(ENCODINGS, kind))
    .map((encoding) => ({ encoding, plugin: registry.pluginOf(Encoding, encoding) ?? "" }));
  const stored = storeCircuit(circuit, { packed: true });
  const rules = contents.rules?.map(({ text, statement }) => ({ text, statement }));
  const meta: Meta = {
    columns,
    continuous,
    encodings,
    facts,
    summary,
    unseenMass,
    census: contents.census,
    plugins: [...leaves, ...foreign],
    circuit: stored.meta,
    ...(rules && { rules, rulesInCircuit }),
  };
  return encodeModelFile({ kind: "tabular", version: FORMAT_VERSION, meta, arrays: stored.arrays });
}

export function decodeContents(file: ModelFile, registry: Registry): Contents {
  const circuit = restoreCircuit({ meta: (file.meta as Meta).circuit, arrays: file.arrays });
  // In version 1 each column is one variable, and any rules are zeros of the circuit.
  const migrated = file.version === 1 && { ...withoutEncodings(circuit), rulesInCircuit: true };
  const meta: Meta = { ...(file.meta as Meta), ...migrated };
  const { continuous, encodings, facts, summary, unseenMass, plugins, rules, rulesInCircuit } =
    meta;
  if (
    !isSummary(summary) ||
    !(typeof unseenMass === "number" && unseenMass > 0 && unseenMass < 1)
  ) {
    throw invalid("its summary is malformed");
  }
  if (
    !continuous.every(isCount) ||
    !facts.every(isFact) ||
    !encodings.every(({ kind }) => isText(kind))
  ) {
    throw invalid("its facts are malformed");
  }
  for (const needed of plugins) {
    const [noun, name] = "leaf" in needed ? ["leaf", needed.leaf] : ["encoding", needed.encoding];
    if (registry.pluginOf("leaf" in needed ? LeafFamily : Encoding, name)) continue;
    throw new TractaError(
      "unavailable",
      `The model needs the ${noun} ${quote(name)} of the plugin ${quote(needed.plugin)}. Add that plugin, with ${option("plugins")}.`,
    );
  }
  const columns = checkColumns(meta.columns);
  return {
    columns,
    continuous,
    encodings,
    facts,
    circuit,
    summary,
    unseenMass,
    census: meta.census,
    rules,
    rulesInCircuit,
  };
}
