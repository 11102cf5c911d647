import type { Random } from "@tracta/core";
import type { Edge, Effect } from "@tracta/structure-learning/causal";

export interface LinearModel {
  readonly edges: readonly Edge[];
  readonly effects: readonly Effect[];
  draw(rows: number): Record<string, number>[];
}

/** A random DAG with two edges per variable on average, standard normal weights and noise of variance 0.1. */
export function randomLinearModel(size: number, random: Random): LinearModel {
  const names = Array.from(random.permutation(size), (at) => `x${at}`);
  const weights = names.map((_, to) =>
    names.slice(0, to).map(() => (random.uniform() < 4 / (size - 1) ? random.normal() : 0)),
  );
  const propagate = (push: (at: number) => number): number[] => {
    const values: number[] = [];
    for (const [at, own] of weights.entries())
      values.push(own.reduce((sum, weight, from) => sum + weight * values[from], push(at)));
    return values;
  };
  const shuffled = [...names.keys()].sort((a, b) =>
    names[a].localeCompare(names[b], "en", { numeric: true }),
  );
  return {
    edges: weights.flatMap((own, to) =>
      own.flatMap((weight, from) => (weight === 0 ? [] : [{ from: names[from], to: names[to] }])),
    ),
    effects: names.flatMap((from, source) =>
      propagate((at) => Number(at === source)).map((effect, at) => ({
        from,
        to: names[at],
        effect,
      })),
    ),
    draw: (rows) =>
      Array.from({ length: rows }, () => {
        const values = propagate(() => Math.sqrt(0.1) * random.normal());
        return Object.fromEntries(shuffled.map((at) => [names[at], values[at]]));
      }),
  };
}

export const someEdges = (edges: readonly Edge[], count: number, random: Random): Edge[] =>
  Array.from(random.permutation(edges.length).subarray(0, count), (at) => edges[at]);
