/** How close a posterior comes to a known graph. */
import { invalidData } from "@tracta/core";
import type { CausalPosterior, Effect, ProbableEdge } from "../api.js";
import { both, type Edge, type Knowledge, parentRules } from "../knowledge.js";
import { essentialGraph } from "./essential.js";

const keyOf = ({ from, to }: Edge): string => JSON.stringify([from, to]);

function mean(values: readonly number[], what: string): number {
  if (values.length > 0) return values.reduce((a, b) => a + b) / values.length;
  throw invalidData(`There is no ${what} to compare. Give at least one.`);
}

/** The chance that a true edge is more probable than a false one, among `edges`. Ties count half. */
export function edgeAuroc(edges: readonly ProbableEdge[], truth: readonly Edge[]): number {
  const known = new Set(truth.map(keyOf));
  const [real, absent] = [true, false].map((wanted) =>
    edges.filter((edge) => known.has(keyOf(edge)) === wanted),
  );
  const beaten = ({ probability }: ProbableEdge): number =>
    mean(
      absent.map((other) => (1 + Math.sign(probability - other.probability)) / 2),
      "false edge",
    );
  return mean(real.map(beaten), "true edge");
}

/** The mean number of pairs of columns on which the essential graphs of each graph and the truth differ. */
export function expectedShd(graphs: readonly (readonly Edge[])[], truth: readonly Edge[]): number {
  const names = new Set<string>();
  for (const graph of [truth, ...graphs]) for (const { from, to } of graph) names.add(from).add(to);
  const essential = (require: readonly Edge[]): boolean[][] =>
    essentialGraph(parentRules(both({ require }, {}), [...names]).map(({ required }) => required));
  const real = essential(truth);
  const distances = graphs.map(essential).map((graph) => {
    let distance = 0;
    for (let a = 0; a < names.size; a++) {
      for (let b = 0; b < a; b++)
        distance += Number(graph[a][b] !== real[a][b] || graph[b][a] !== real[b][a]);
    }
    return distance;
  });
  return mean(distances, "graph");
}

/** The mean squared error of `effects`. A pair that `truth` lacks has no effect. */
export function effectError(effects: readonly Effect[], truth: readonly Effect[]): number {
  const known = new Map(truth.map((pair) => [keyOf(pair), pair.effect]));
  return mean(
    effects.map((pair) => (pair.effect - (known.get(keyOf(pair)) ?? 0)) ** 2),
    "effect",
  );
}

/** The share of these bodies of knowledge that some graph of the posterior fits. */
export async function coverage(
  posterior: CausalPosterior,
  trials: readonly Knowledge[],
): Promise<number> {
  const covered: number[] = [];
  for (const trial of trials) covered.push(Number((await posterior.probability(trial)) > 0));
  return mean(covered, "knowledge");
}
