import { type Task, TractaError } from "@tracta/core";
import type { LeafCell } from "../evidence/cell.js";
import type { Rows } from "../evidence/coding.js";
import type { BoundLeaf } from "../leaves/derived.js";
import type { DelegableGaussian } from "../leaves/gaussian/delegable.js";
import type { Leaf } from "../leaves/leaf.js";
import type { PassRequest, PassResult, Shard } from "../plan/contract.js";
import type { Evaluator } from "../plan/evaluator.js";
import { cellsOf } from "../plan/leaf-inputs.js";
import { Step } from "../plan/plan.js";
import { RowPass } from "../plan/row-pass.js";
import type { SumBlock } from "../structure/circuit.js";

const MOST_SHARED_CELLS = 64;

/** The sum of the rows' weights. */
export function weightOf({ coded, start, count }: Rows): number {
  return coded.evidence.weights?.subarray(start, start + count).reduce((a, b) => a + b, 0) ?? count;
}

/** The weighted sum of a shard's log-likelihoods. */
export function sumLogLikelihoods(
  { logLikelihoods }: Pick<PassResult, "logLikelihoods">,
  { coded, start }: Rows,
): number {
  const { weights } = coded.evidence;
  let total = 0;
  for (let row = 0; row < logLikelihoods.length; row++) {
    const weight = weights ? weights[start + row] : 1;
    if (weight > 0) total += weight * logLikelihoods[row];
  }
  return total;
}

/**
 * Half of the prior's weight goes to all inputs alike, and half as the block uses them on the
 * whole. So smoothing pulls a sum towards independence from its parent, yet revives idle inputs.
 */
function estimateWeights(
  { units, weights }: SumBlock,
  counts: Float64Array,
  smoothing: number,
  prior: Float64Array,
  totals: Float64Array,
): void {
  const inputs = (weights.length / units) | 0;
  prior.fill(0, 0, inputs);
  addMargins(counts, units, inputs, totals, prior);
  let total = 0;
  for (let unit = 0; units > 1 && unit < units; unit++) total += totals[unit];
  for (let input = 0; input < inputs; input++) {
    prior[input] = (smoothing / 2) * (1 / inputs + (total > 0 ? prior[input] / total : 1 / inputs));
  }
  for (let unit = 0, at = 0; unit < units; unit++, at += inputs) {
    const rows = totals[unit] + smoothing;
    if (!(rows > 1e-200)) continue;
    const scale = 1 / rows;
    for (let input = 0; input < inputs; input++)
      weights[at + input] = (counts[at + input] + prior[input]) * scale;
  }
}

/** Sums a matrix along both axes. Four rows go at once, so that no addition waits for the last. */
function addMargins(
  counts: Float64Array,
  units: number,
  inputs: number,
  byUnit: Float64Array,
  byInput: Float64Array,
): void {
  let unit = 0;
  for (; unit + 4 <= units; unit += 4) {
    let first = 0;
    let second = 0;
    let third = 0;
    let fourth = 0;
    for (let input = 0, at = unit * inputs; input < inputs; input++, at++) {
      const a = counts[at];
      const b = counts[at + inputs];
      const c = counts[at + 2 * inputs];
      const d = counts[at + 3 * inputs];
      first += a;
      second += b;
      third += c;
      fourth += d;
      byInput[input] += a + b + (c + d);
    }
    byUnit[unit] = first;
    byUnit[unit + 1] = second;
    byUnit[unit + 2] = third;
    byUnit[unit + 3] = fourth;
  }
  for (; unit < units; unit++) {
    let total = 0;
    for (let input = 0, at = unit * inputs; input < inputs; input++, at++) {
      total += counts[at];
      byInput[input] += counts[at];
    }
    byUnit[unit] = total;
  }
}

/**
 * The two steps of expectation-maximisation, on a circuit whose numbers it overwrites. Mini-batch
 * EM keeps a running average of the statistics (Liang and Klein, "Online EM for Unsupervised
 * Models", 2009), which serves every kind of leaf.
 */
export class EmState {
  /** Counts in the plan's layout, then the statistics of the leaves without a table. */
  readonly statistics: Float64Array;
  readonly #evaluator: Evaluator;
  /** By block, its part of `statistics`. */
  readonly parts: (Float64Array | undefined)[];
  readonly #prior: Float64Array;
  readonly #totals: Float64Array;

  constructor(evaluator: Evaluator) {
    this.#evaluator = evaluator;
    const { plan, leaves, parameters } = evaluator;
    let size = parameters.length;
    let widest = 0;
    const bounds = leaves.map((bound, step): [number, number] => {
      const [from, to] = [plan.offsets[step], plan.offsets[step + 1]];
      if (plan.steps[step] === Step.sum) widest = Math.max(widest, (to - from) / plan.units[step]);
      if (plan.steps[step] !== Step.supplied) return [from, to];
      const start = size;
      size += bound?.leaf.training?.size ?? 0;
      return [start, size];
    });
    this.statistics = new Float64Array(size);
    this.parts = bounds.map(([from, to]) =>
      to > from ? this.statistics.subarray(from, to) : undefined,
    );
    this.#prior = new Float64Array(widest);
    this.#totals = new Float64Array(plan.units.reduce((a, b) => Math.max(a, b)));
  }

  /** Sets the statistics to those expected of `rows` rows drawn from the circuit itself. */
  assumeOwnRows(rows: number): void {
    const { plan, leaves, parameters } = this.#evaluator;
    const pass = new RowPass(plan);
    const codes = new Int8Array(plan.variables).fill(-1);
    const shard = { rows: 1, codes, supplied: new Map(), weights: Float64Array.of(rows) };
    for (const [step, kind] of plan.steps.entries()) {
      if (kind === Step.supplied) shard.supplied.set(step, new Float64Array(plan.units[step]));
    }
    // With no evidence every unit has the value 1, so there is no need to go up first.
    pass.downward(parameters, shard, 0, this.statistics.fill(0));
    for (const [step, bound] of leaves.entries()) {
      const flows = pass.flows.subarray(pass.starts[step], pass.starts[step + 1]);
      bound?.leaf.training?.accumulate(
        bound.variables.map(() => null),
        flows,
        this.parts[step] as Float64Array,
      );
    }
  }

  /**
   * Sets the statistics to `keep` times themselves, plus `scale` times those of the shards, added
   * in their order. Returns the shards' total log-likelihood.
   */
  async expect(shards: readonly Rows[], keep: number, scale: number, task: Task): Promise<number> {
    const evaluator = this.#evaluator;
    const { statistics } = this;
    const learning = ({ supplied }: Shard): number[] =>
      [...supplied.keys()].filter((step) => evaluator.leaves[step]?.leaf.training);
    const request = (shard: Shard): PassRequest => ({ counts: true, flows: learning(shard) });
    let [logLikelihood, kept] = [0, keep];
    for (let at = evaluator.parameters.length; at < statistics.length; at++) statistics[at] *= keep;

    await evaluator.runAll(shards, request, task, (result, rows, shard) => {
      logLikelihood += sumLogLikelihoods(result, rows);
      if (logLikelihood === -Infinity) {
        throw new TractaError(
          "impossible-evidence",
          "A training row has probability zero under the circuit. Drop the rows that it rules out, or train with smoothing.",
        );
      }
      blend(statistics, kept, result.counts as Float32Array | Float64Array, scale);
      kept = 1;
      for (const [at, step] of learning(shard).entries())
        this.#addFlows(step, rows, result.flows?.[at] ?? [], scale);
      for (const [at, step] of [...(shard.gaussians?.keys() ?? [])].entries()) {
        const leaf = evaluator.leaves[step]?.leaf as Leaf & DelegableGaussian;
        leaf.absorb(result.moments?.[at] as Float64Array, scale, this.parts[step] as Float64Array);
      }
    });
    return logLikelihood;
  }

  /** Re-estimates every weight and leaf from the statistics. */
  maximize(smoothing: number): void {
    const { circuit, leaves } = this.#evaluator;
    for (const [step, block] of circuit.blocks.entries()) {
      const statistics = this.parts[step];
      if (!statistics) continue;
      if (block.kind === "sum")
        estimateWeights(block, statistics, smoothing, this.#prior, this.#totals);
      else if (block.kind === "input")
        leaves[step]?.leaf.training?.estimate(statistics, smoothing, block.parameters);
    }
    this.#evaluator.refresh();
  }

  #addFlows(
    step: number,
    { coded, start, count }: Rows,
    flows: ArrayLike<number>,
    scale: number,
  ): void {
    const bound = this.#evaluator.leaves[step] as BoundLeaf;
    const { units } = bound.block;
    const add = (cells: LeafCell[], sums: Float64Array): void =>
      bound.leaf.training?.accumulate(cells, sums, this.parts[step] as Float64Array);
    // Statistics are linear in the flows, so the rows that share a single cell are added as one.
    const byCell = new Map<LeafCell, Float64Array>();
    const spare = new Float64Array(units);
    for (let row = 0; row < count; row++) {
      const cells = cellsOf(bound, coded.evidence, start + row);
      // Such a row says nothing about the leaf; counting its expectation would only slow EM.
      if (cells.every((cell) => cell === null)) continue;
      if (cells.length === 1 && byCell.size < MOST_SHARED_CELLS && !byCell.has(cells[0]))
        byCell.set(cells[0], new Float64Array(units));
      const sums = byCell.get(cells[0]) ?? spare.fill(0);
      for (let unit = 0; unit < units; unit++) sums[unit] += scale * flows[row * units + unit];
      if (sums === spare) add(cells, spare);
    }
    for (const [cell, sums] of byCell) add([cell], sums);
  }
}

function blend(
  totals: Float64Array,
  keep: number,
  counts: Float32Array | Float64Array,
  scale: number,
): void {
  for (let at = 0; at < counts.length; at++) totals[at] = keep * totals[at] + scale * counts[at];
}
