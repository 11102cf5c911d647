/** Tasks whose inputs give away which task they are, so that a learner can ignore its examples. */
import { createRandom, invalidOption, is, type Random, readOptions } from "@tracta/core";
import { drawDistinct, type Points, type TaskSource } from "../tasks/episodes.js";

const CODES = 20;

/**
 * y = A sin(u) plus noise, where the input is u and a one-hot code of A. The first `amplitudes` of 20
 * even steps from 0.1 to 4 are used. Those `heldOut` have any amplitude and an unrelated code, with
 * queries up to `reach` (5) from 0.
 */
export function sinusoidTasks(
  options: { readonly amplitudes?: number; readonly reach?: number } = {},
): TaskSource & { readonly heldOut: TaskSource } {
  const { amplitudes = CODES, reach = 5 } = readOptions("sinusoidTasks", options, {
    amplitudes: is.whole(2, CODES),
    reach: is.real(0),
  });
  const source = (fresh: boolean): TaskSource => ({
    inputs: 1 + CODES,
    outputs: 1,
    episode(random, { support, query }) {
      const code = random.integer(amplitudes);
      const amplitude = 0.1 + 3.9 * (fresh ? random.uniform() : code / (CODES - 1));
      function points(count: number, limit: number): Points {
        const x = new Float32Array(count * (1 + CODES));
        const y = new Float32Array(count).map((_, at) => {
          const u = limit * (2 * random.uniform() - 1);
          x[at * (1 + CODES)] = u;
          x[at * (1 + CODES) + 1 + code] = 1;
          return amplitude * Math.sin(u) + 0.1 * random.normal();
        });
        return { x, y };
      }
      return { support: points(support, 5), query: points(query, fresh ? reach : 5) };
    },
  });
  return { ...source(false), heldOut: source(true) };
}

export interface ClusterTaskOptions {
  /** The classes in a task, and in all. By default 3 and 30. */
  readonly ways?: number;
  readonly clusters?: number;
  /** The default is 8. */
  readonly inputs?: number;
  /** With `fixed`, a cluster has the same label in every task, which can be memorised. The default is `shuffled`. */
  readonly labels?: "fixed" | "shuffled";
  readonly seed?: number;
}

/** Each class is a cloud of points around its own centre. Those `heldOut` have new centres. */
export function clusterTasks(
  options: ClusterTaskOptions = {},
): TaskSource & { readonly heldOut: TaskSource } {
  const rules = {
    ways: is.whole(2, 100),
    clusters: is.whole(2, 100_000),
    inputs: is.whole(1, 4096),
    labels: is.oneOf(["fixed", "shuffled"]),
    seed: is.whole(),
  };
  const {
    ways = 3,
    clusters = 30,
    inputs = 8,
    labels,
    seed,
  } = readOptions("clusterTasks", options, rules);
  if (clusters < ways)
    throw invalidOption(
      `There are ${ways} ways but only ${clusters} clusters. Take more clusters.`,
    );
  const centre = (random: Random): number[] =>
    Array.from({ length: inputs }, () => random.normal());
  const own = createRandom(seed);
  const known = Array.from({ length: clusters }, () => centre(own));
  const source = (centres: (random: Random) => number[][]): TaskSource => ({
    inputs,
    outputs: ways,
    classes: true,
    episode(random, { support, query }) {
      const chosen = centres(random);
      function points(count: number): Points {
        const classes = Array.from({ length: count }, (_, at) => at % ways);
        return {
          x: classes.flatMap((label) =>
            chosen[label].map((value) => value + 0.3 * random.normal()),
          ),
          y: classes.flatMap((label) => chosen.map((_, at) => Number(at === label))),
        };
      }
      return { support: points(support), query: points(query) };
    },
  });
  const fixed = (random: Random): number[] =>
    Array.from(
      { length: ways },
      (_, label) => label + ways * random.integer(Math.floor(clusters / ways)),
    );
  return {
    ...source((random) =>
      Array.from(
        labels === "fixed" ? fixed(random) : drawDistinct(clusters, ways, random),
        (at) => known[at],
      ),
    ),
    heldOut: source((random) => Array.from({ length: ways }, () => centre(random))),
  };
}
