/** Errica and Niepert, "Tractable Probabilistic Graph Representation Learning with Graph-Induced Sum-Product Networks", 2023. */
import { createRandom, type Random } from "@tracta/core";
import {
  fitGspn,
  type Graph,
  type GspnOptions,
  readTuGraphs,
  toGraphs,
} from "@tracta/neural-circuits/gspn";
import { dataFile } from "@tracta/testing";
import { mean } from "../circuits/binary-sets.js";
import { classificationParts, EMBEDDING } from "../graphs/classification.js";
import { gapParts } from "../graphs/real-gaps.js";
import type { Parts } from "../runner.js";

const THREE = { digits: 3 };
const FOUR = { digits: 4 };
const SECONDS = { digits: 3, unit: "s" };
const DEEP = { ...EMBEDDING, layers: 10, epochs: 1, seed: 1 } as const;
const range = (count: number): number[] => Array.from({ length: count }, (_, at) => at);

/** Twenty vertices of four classes, which mostly link within their class and set two blocks of means. */
function community(random: Random): Graph {
  const classes = range(20).map(() => random.integer(4));
  const centre = (own: number, at: number): number => ((at < 3 ? own & 1 : own & 2) ? 1 : -1);
  return {
    vertices: classes.map((own) =>
      Object.fromEntries(range(6).map((at) => [`x${at}`, centre(own, at) + random.normal()])),
    ),
    edges: range(20).flatMap((a) =>
      range(a).flatMap((b) =>
        random.uniform() < (classes[a] === classes[b] ? 0.6 : 0.02) ? [[a, b] as const] : [],
      ),
    ),
  };
}

function shuffleEdges({ vertices, edges }: Graph, random: Random): Graph {
  const order = random.permutation(vertices.length);
  return { vertices, edges: edges.map(([a, b]) => [order[a], order[b]]) };
}

/** The loss and the squared error for each hidden cell, as means over three seeds. */
async function hiddenCells(
  options: GspnOptions,
  shuffled = false,
): Promise<{ loss: number; error: number }> {
  const [losses, errors] = [[] as number[], [] as number[]];
  for (const seed of [1, 2, 3]) {
    const random = createRandom(seed);
    const drawn = range(300).map(() => community(random));
    const truth = toGraphs(shuffled ? drawn.map((graph) => shuffleEdges(graph, random)) : drawn);
    const [seen, last] = [truth.hide(0.5, { seed }), range(100).map((at) => 200 + at)];
    const [training, test, answers] = [seen.take(range(200)), seen.take(last), truth.take(last)];
    const model = await fitGspn(training, {
      states: 5,
      epochs: 200,
      batchSize: 200,
      seed,
      ...options,
    });
    const cells = await model.impute(test);
    losses.push(
      (-mean(await model.logLikelihood(test, answers)) * test.vertexCount) / cells.length,
    );
    errors.push(
      mean(
        cells.map(
          ({ vertex, attribute, value }) =>
            (Number(value) - Number(answers.vertex(vertex)[attribute])) ** 2,
        ),
      ),
    );
  }
  return { loss: mean(losses), error: mean(errors) };
}

export const parts: Parts = {
  async missing(marks) {
    const found = {
      "One Gaussian": await hiddenCells({ layers: 1, states: 1 }),
      Mixture: await hiddenCells({ layers: 1 }),
      GSPN: await hiddenCells({}),
      "With self-loops": await hiddenCells({ selfLoops: true }),
      "On shuffled edges": await hiddenCells({}, true),
    };
    for (const [name, { loss, error }] of Object.entries(found))
      marks.inform(`${name}: loss and squared error`, `${loss.toFixed(3)}, ${error.toFixed(3)}`);
    const { Mixture: mixture, GSPN: own, "On shuffled edges": shuffled } = found;
    marks.atLeast("Loss below the mixture's", mixture.loss - own.loss, 0.04, THREE);
    marks.atMost("Error over the mixture's", own.error / mixture.error, 0.87, THREE);
    marks.atMost("Shuffled: loss below the mixture's", mixture.loss - shuffled.loss, 0.04, THREE);
    marks.atLeast("Shuffled: error over the mixture's", shuffled.error / mixture.error, 0.87, FOUR);
  },

  ...gapParts,
  ...classificationParts,

  /** Processor time, which other work on the machine disturbs less than the clock. */
  async scaling(marks) {
    const all = await readTuGraphs(dataFile("graphs/NCI1"));
    const costs: number[] = [];
    await fitGspn(all.take(range(500)), DEEP);
    for (const copies of [1, 10]) {
      const graphs = all.take(range(copies * all.count).map((at) => at % all.count));
      const start = process.cpuUsage();
      await (await fitGspn(graphs, { ...DEEP, validation: all.take([0]) })).score(graphs);
      const { user, system } = process.cpuUsage(start);
      costs.push((user + system) / graphs.sources.length);
      marks.inform(
        `An epoch and a scoring of ${graphs.sources.length} arcs`,
        (user + system) / 1e6,
        SECONDS,
      );
    }
    marks.atMost(
      "Cost of an arc at ten times the size, relative",
      costs[1] / costs[0],
      1.25,
      THREE,
    );
  },
};
