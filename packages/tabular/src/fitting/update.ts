/** Teaches a fitted model more rows, without the earlier ones. */
import {
  type Bins,
  type Block,
  type CategoryVariable,
  type Circuit,
  type Engine,
  type InputBlock,
  LeafFamily,
  type Variable,
} from "@tracta/circuits";
import { quote, TractaError } from "@tracta/core";
import { type AnyRows, conform, encodeRows } from "../columns/encode.js";
import { Layout, openRules } from "../columns/layout.js";
import type { ModelColumn } from "../columns/model-column.js";
import type { Context } from "../questions/context.js";
import type { Contents } from "../saving/contents.js";
import { Tally } from "./tally.js";
import { widenBins, widenHistogram } from "./wider-bins.js";

/** A new label starts alike in all units, and so small that only the new rows speak for it. */
const NEW_LABEL_MASS = 1e-12;

const ANY_BINS = ["histogram", "gaussian", "poisson"];

/** @param standIns - By state, an earlier one, whose zeros a new label then shares. */
function addStates(
  block: InputBlock,
  states: number,
  column: string,
  standIns?: readonly number[],
): InputBlock {
  const { family, parameters, units } = block;
  if (family !== "categorical" && family !== "bernoulli") {
    throw new TractaError(
      "unsupported",
      `The leaf ${quote(family)} of column ${quote(column)} cannot take new labels. Fit a new model to all the rows.`,
    );
  }
  const table = new Float64Array(states * units).fill(NEW_LABEL_MASS);
  if (family === "bernoulli") table.set(parameters.map((share) => 1 - share));
  table.set(parameters, family === "bernoulli" ? units : 0);
  for (let at = parameters.length; standIns && at < table.length; at++) {
    if (table[standIns[Math.floor(at / units)] * units + (at % units)] === 0) table[at] = 0;
  }
  return { ...block, family: "categorical", parameters: table };
}

function extendColumn(
  column: ModelColumn,
  variable: Variable,
  tally: Tally,
  rows: { added: number; prior: number },
): [ModelColumn, Variable] {
  const empty = (column.empty ?? 0) + rows.added - tally.filled;
  if (column.kind !== "category") {
    const range = column.range && {
      range: [Math.min(column.range[0], tally.low), Math.max(column.range[1], tally.high)] as const,
    };
    return [{ ...column, ...range, empty }, variable];
  }
  const { states, marginal } = variable as CategoryVariable;
  const kept = [...tally.labels.keys()].filter((code) => code < states || tally.counts[code] > 0);
  if (kept.length === 0) return [{ ...column, empty }, variable];
  const shares = kept.map((code) => {
    const earlier = code < states ? (marginal?.[code] ?? 1 / states) : 0;
    return (earlier * rows.prior + tally.counts[code]) / (rows.prior + tally.filled);
  });
  return [
    { ...column, labels: kept.map((code) => tally.labels[code]), empty },
    { kind: "category", states: kept.length, marginal: shares },
  ];
}

/** The name of a leaf family of the circuit that EM cannot train. */
export async function gradientFamily(
  { blocks }: Circuit,
  { registry }: Engine,
): Promise<string | undefined> {
  for (const name of new Set(
    blocks.flatMap((block) => (block.kind === "input" ? block.family : [])),
  )) {
    if ((await registry.get(LeafFamily, name)).trainedByGradient) return name;
  }
  return undefined;
}

export async function updateContents(
  contents: Contents,
  engine: Engine,
  data: AnyRows,
  settings: { priorRows?: number; epochs?: number; dropViolations?: boolean },
  { layout, compiled, task, warn }: Context,
): Promise<Contents> {
  const { circuit, summary } = contents;
  const fixed = await gradientFamily(circuit, engine);
  if (fixed !== undefined) {
    throw new TractaError(
      "unsupported",
      `An update is a step of EM, which does not apply to a ${quote(fixed)} model. Fit a new one to all the rows.`,
    );
  }
  const { priorRows = summary.rows, epochs = 5, dropViolations = false } = settings;
  const read = conform(data, contents.columns);
  const table = layout.rules?.screen(read, "Data row", dropViolations, warn) ?? read;
  if (table.rowCount === 0) {
    throw new TractaError("invalid-data", "There are no rows to learn from. Give at least one.");
  }
  if (priorRows === 0) {
    throw new TractaError(
      "invalid-option",
      "This model was not fitted to rows. Say how many it stands for, with --prior-rows (option priorRows).",
    );
  }
  const extended = contents.columns.map((column, index) => {
    const tally = new Tally(column);
    if (table.has(column.name)) tally.add(table.column(column.name));
    const rows = { added: table.rowCount, prior: priorRows };
    return extendColumn(column, circuit.variables[index], tally, rows);
  });
  const columns = extended.map(([column]) => column);
  const labelled = extended.map(([, variable]) => variable);
  const rules = await openRules(contents.rules, columns);
  const evidence = encodeRows(new Layout(columns, labelled, summary.leftOut, rules), table, warn);

  // A new label goes where the rarest like it does, which keeps the rules and determinism.
  const standIns = labelled.map((after, index) => {
    const { states, marginal = [] } = circuit.variables[index] as CategoryVariable;
    if (after.kind !== "category" || after.states === states) return undefined;
    if (!rules && !compiled.deterministic) return undefined;
    const rarest = (among: readonly number[]): number =>
      among.reduce((a, b) => (marginal[b] < marginal[a] ? b : a));
    const alike = rules?.standIns(index, states);
    return (
      alike?.map(rarest) ??
      new Array<number>(after.states).fill(rarest([...new Array(states).keys()]))
    );
  });

  // Another family's parameters may depend on the bins in ways that are not known here.
  const foreign = new Set(
    circuit.blocks.flatMap((block) =>
      block.kind === "input" && !ANY_BINS.includes(block.family) ? block.variables : [],
    ),
  );
  const variables = labelled.map((variable, index) => {
    const points = evidence.columns[index] as Float64Array | undefined;
    if (variable.kind !== "integer" || !variable.bins || !points || foreign.has(index)) {
      return variable;
    }
    return { ...variable, bins: widenBins(variable.bins, points, priorRows) };
  });
  const blocks = circuit.blocks.map((block): Block => {
    if (block.kind !== "input") return block;
    for (const index of block.variables) {
      const [before, after] = [circuit.variables[index], variables[index]];
      if (before.kind === "category" && after.kind === "category") {
        if (after.states > before.states)
          return addStates(block, after.states, columns[index].name, standIns[index]);
      } else if (block.family === "histogram" && "bins" in before && "bins" in after) {
        return widenHistogram(block, before.bins as Bins, after.bins as Bins);
      }
    }
    return block;
  });

  // The present parameters are smoothed already, and each update would blur them further.
  const options = { ...task.asOptions(), priorRows, epochs, smoothing: 0 };
  const trained = await engine.train({ variables, blocks }, evidence, options);
  const { validationLogLikelihood: _stale, ...rest } = summary;
  return {
    ...contents,
    columns,
    circuit: trained.circuit,
    summary: { ...rest, rows: summary.rows + table.rowCount },
  };
}
