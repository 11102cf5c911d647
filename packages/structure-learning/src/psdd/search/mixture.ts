/** PSDDs that share the training rows by soft structural EM. One alone simply has them all. */
import type { Random } from "@tracta/core";
import { clusterRows } from "../../learners/gaussians/clusters.js";
import { type Ensemble, type Psdd, withWeights } from "../psdd.js";
import { routeRows, scoreRoutes } from "../routes.js";
import { type StateRows, sum } from "../rows.js";
import { Graph, type GraphOptions } from "./graph.js";

/** A row's starting share in each component but that of its cluster. */
const SPILL = 0.05;

/** Each row's log-likelihood under a mixture, from that under each component. */
function mixScores(scores: readonly Float64Array[], shares: readonly number[]): Float64Array {
  if (scores.length === 1) return scores[0];
  return scores[0].map((_, row) => {
    let largest = -Infinity;
    let total = 0;
    for (const own of scores) largest = Math.max(largest, own[row]);
    for (let at = 0; at < scores.length; at++)
      total += shares[at] * Math.exp(scores[at][row] - largest);
    return largest + Math.log(total);
  });
}

function meanOf(scores: Float64Array, weights: Float64Array): number {
  let total = 0;
  for (let row = 0; row < scores.length; row++)
    if (weights[row] > 0) total += weights[row] * scores[row];
  return total / sum(weights);
}

/** Each row's cluster by k-means. A variable's states are put on a line of length 1. */
function findClusters(
  { columns, weights }: StateRows,
  base: Psdd,
  count: number,
  random: Random,
): Uint8Array {
  const points = columns.map((column, at) =>
    new Float64Array(column).map((state) => state / Math.max(1, base.states[at] - 1)),
  );
  const clusters = new Uint8Array(weights.length);
  for (const [at, members] of clusterRows(points, [...weights.keys()], count, random).entries()) {
    for (const row of members) clusters[row] = at;
  }
  return clusters;
}

export interface Judged {
  /** The mean log-likelihood of the validation rows. */
  readonly score: number;
  readonly smoothing: number;
  readonly ensemble: Ensemble;
}

export class Mixture {
  readonly graphs: Graph[] = [];
  readonly #rows: StateRows;

  constructor(base: Psdd, rows: StateRows, options: GraphOptions, count: number, random: Random) {
    this.#rows = rows;
    const clusters = count > 1 ? findClusters(rows, base, count, random) : undefined;
    const spill = Math.min(SPILL, 0.5 / count);
    for (let at = 0; at < count; at++) {
      const weights = rows.weights.map(
        (weight, row) =>
          weight * (!clusters || clusters[row] === at ? 1 - spill * (count - 1) : spill),
      );
      this.graphs.push(new Graph(base, { ...rows, weights }, options, this.graphs[0]?.tests));
    }
  }

  get size(): number {
    return sum(this.graphs.map(({ size }) => size));
  }

  get work(): number {
    return sum(this.graphs.map(({ work }) => work));
  }

  get shares(): number[] {
    const counts = this.graphs.map(({ root }) => Math.max(1e-9, root.count));
    return counts.map((count) => count / sum(counts));
  }

  /**
   * One step of EM on the parameters.
   *
   * @param negligible - A row's share in a component below this counts as none, which lets the
   * component's search skip the row.
   * @returns The mean training log-likelihood before the step.
   */
  reassign(smoothing: number, negligible: number): number {
    const { shares } = this;
    const scores = this.graphs.map((graph) => graph.scoreRows(smoothing));
    const mixed = mixScores(scores, shares);
    for (const [at, graph] of this.graphs.entries()) {
      const weights = this.#rows.weights.map((weight, row) => {
        const share = shares[at] * Math.exp(scores[at][row] - mixed[row]);
        return share > negligible ? weight * share : 0;
      });
      graph.reweigh(weights);
    }
    return meanOf(mixed, this.#rows.weights);
  }

  /** The mixture as it stands, with whichever smoothing the validation rows like best. */
  judge(validation: StateRows, smoothings: readonly number[]): Judged {
    const { shares } = this;
    const parts = this.graphs.map((graph) => {
      const { psdd, elements } = graph.freeze();
      graph.work += elements.length * (300 + validation.weights.length / 8);
      const estimates = (smoothing: number): Float64Array =>
        new Float64Array(elements.length).map((_, at) => graph.estimate(elements[at], smoothing));
      return { psdd, estimates, routes: routeRows(psdd, validation) };
    });
    const tried = smoothings.map((smoothing) => {
      const weights = parts.map(({ estimates }) => estimates(smoothing));
      const scores = parts.map(({ routes }, at) => scoreRoutes(routes, weights[at].map(Math.log)));
      return { smoothing, weights, score: meanOf(mixScores(scores, shares), validation.weights) };
    });
    const { score, smoothing, weights } = tried.reduce((a, b) => (b.score > a.score ? b : a));
    const components = parts.map(({ psdd }, at) => withWeights(psdd, weights[at]));
    return { score, smoothing, ensemble: { components, weights: shares } };
  }
}
