/** Runs terms through the circuit, as far as possible as plain values, which the kernels look up. */
import {
  type CompiledCircuit,
  type Distribution,
  type NumberVariable,
  type Posteriors,
  valueForRange,
} from "@tracta/circuits";
import type { Layout } from "../columns/layout.js";
import type { Case } from "../encodings/case.js";
import { evidenceOf } from "./terms.js";

export interface Passed {
  /** By term, the log-probability of what it says of the variables. */
  readonly logs: Float64Array;
  distributionOf(term: number, variable: number): Distribution;
}

/** The variables whose leaves are all histograms, and so cannot tell the values of one bin apart. */
export function binnedVariables({ circuit }: CompiledCircuit): Set<number> {
  const binned = new Set(circuit.variables.keys());
  for (const block of circuit.blocks) {
    if (block.kind === "input" && block.family !== "histogram")
      for (const variable of block.variables) binned.delete(variable);
  }
  return binned;
}

/**
 * A range within one bin is as good as one of its values and a weight. The leaves of a variable with
 * any other range are computed row by row for its whole batch, so such terms make a batch of their own.
 *
 * @param wanted - The variables whose distributions are asked for.
 */
export async function passTerms(
  layout: Layout,
  compiled: CompiledCircuit,
  terms: readonly Case[],
  {
    binned,
    wanted,
    signal,
  }: { binned: ReadonlySet<number>; wanted: readonly number[]; signal?: AbortSignal },
): Promise<Passed> {
  const { variableFields } = layout;
  const logs = new Float64Array(terms.length);
  const batches: Case[][] = [[], []];
  const places = new Int32Array(terms.length);
  const isRanged = new Uint8Array(terms.length);
  for (let at = 0; at < terms.length; at++) {
    let term = terms[at];
    for (let variable = 0; term.hasRanges && variable < variableFields.length; variable++) {
      const { index } = variableFields[variable];
      if (term.isPoint(index) || !term.has(index)) continue;
      const ranges = term.rangesOf(index);
      const canStandIn = ranges.length === 1 && binned.has(variable) && !wanted.includes(variable);
      const standIn =
        canStandIn &&
        valueForRange(compiled.circuit.variables[variable] as NumberVariable, ranges[0]);
      if (!standIn) {
        isRanged[at] = 1;
        continue;
      }
      if (term === terms[at]) term = term.copy();
      term.points[index] = standIn.value;
      logs[at] += standIn.logWeight;
    }
    places[at] = batches[isRanged[at]].push(term) - 1;
  }

  const passes: { posteriors?: Posteriors; own: ArrayLike<number> }[] = [];
  for (const batch of batches) {
    const evidence = evidenceOf(layout, batch);
    const isBlank = batch.length <= 1 && variableFields.every(({ index }) => !batch[0]?.has(index));
    const posteriors =
      wanted.length > 0 && batch.length > 0
        ? await compiled.posteriors(evidence, { variables: wanted, signal })
        : undefined;
    const own =
      posteriors?.logLikelihoods ??
      (isBlank ? [0] : await compiled.logLikelihood(evidence, { signal }));
    passes.push({ posteriors, own });
  }
  for (let at = 0; at < terms.length; at++) logs[at] += passes[isRanged[at]].own[places[at]];
  return {
    logs,
    distributionOf: (term, variable) =>
      passes[isRanged[term]].posteriors?.of(places[term], variable) as Distribution,
  };
}
