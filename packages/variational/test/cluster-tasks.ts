import { createRandom, type Random } from "@tracta/core";
import { drawDistinct, type Points, type TaskSource } from "../src/tasks/episodes.js";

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
  const { ways = 3, clusters = 30, inputs = 8, labels, seed } = options;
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
