/** Hidden attributes of real graphs. No model sees a hidden cell, in training or after it. */
import { createRandom } from "@tracta/core";
import {
  fitGspn,
  type GraphSet,
  type ImputedCell,
  readTuGraphs,
  toGraphs,
  type UnsupervisedOptions,
} from "@tracta/neural-circuits/gspn";
import { range } from "@tracta/numerics";
import { dataFile } from "@tracta/testing";
import { mean } from "../circuits/binary-sets.js";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";
import { readBlogs } from "./blogs.js";

const SEEDS = [1, 2, 3];
const THREE = { digits: 3 };

/** For each hidden cell, and the percentage of hidden labels that are found. */
interface Found {
  readonly loss: number;
  readonly accuracy: number;
}

type Guess = Pick<ImputedCell, "vertex" | "attribute" | "value">;

function accuracyOf(guesses: readonly Guess[], truth: GraphSet): number {
  const labels = guesses.filter(({ value }) => typeof value === "string");
  const right = labels.filter((cell) => truth.vertex(cell.vertex)[cell.attribute] === cell.value);
  return (100 * right.length) / labels.length;
}

/** Label propagation on the first attribute. One round is the neighbours' vote. */
function propagate(graphs: GraphSet, rounds: number): Guess[] {
  const { attributes, cells, edgeStarts, sources, vertexCount } = graphs;
  const { name, labels = [] } = attributes[0];
  const codes = range(vertexCount).map((vertex) => cells[vertex * attributes.length]);
  const known = codes.filter((code) => !Number.isNaN(code));
  const prior = labels.map((_, label) => mean(known.map((code) => Number(code === label))));
  const hidden = range(vertexCount).filter((vertex) => Number.isNaN(codes[vertex]));
  let beliefs = codes.map((code) =>
    Number.isNaN(code) ? prior : labels.map((_, label) => Number(code === label)),
  );
  for (let round = 0; round < rounds; round++) {
    const before = beliefs;
    beliefs = before.slice();
    for (const vertex of hidden) {
      const neighbours = Array.from(sources.subarray(edgeStarts[vertex], edgeStarts[vertex + 1]));
      if (neighbours.length > 0)
        beliefs[vertex] = labels.map((_, label) => mean(neighbours.map((at) => before[at][label])));
    }
  }
  return hidden.map((vertex) => ({
    vertex,
    attribute: name,
    value: labels[beliefs[vertex].indexOf(Math.max(...beliefs[vertex]))],
  }));
}

interface Trial {
  readonly training: GraphSet;
  readonly test: GraphSet;
  readonly truth: GraphSet;
}

async function compare(
  marks: Marks,
  trials: readonly Trial[],
  models: Record<string, UnsupervisedOptions>,
): Promise<Record<string, Found>> {
  const found: Record<string, Found> = {};
  for (const [name, options] of Object.entries(models)) {
    const runs: Found[] = [];
    for (const [seed, { training, test, truth }] of trials.entries()) {
      const model = await fitGspn(training, { ...options, seed });
      const cells = await model.impute(test);
      const loss =
        (-mean(await model.logLikelihood(test, truth)) * test.vertexCount) / cells.length;
      runs.push({ loss, accuracy: accuracyOf(cells, truth) });
    }
    const loss = mean(runs.map((run) => run.loss));
    const accuracy = mean(runs.map((run) => run.accuracy));
    marks.inform(`${name}: loss, labels found`, `${loss.toFixed(3)}, ${accuracy.toFixed(1)}%`);
    found[name] = { loss, accuracy };
  }
  for (const [name, rounds] of [
    ["Vote", 1],
    ["Propagation", 30],
  ] as const) {
    const accuracy = mean(
      trials.map(({ test, truth }) => accuracyOf(propagate(test, rounds), truth)),
    );
    marks.inform(`${name}: labels found`, `${accuracy.toFixed(1)}%`);
    found[name] = { loss: NaN, accuracy };
  }
  return found;
}

const MIXTURE = { layers: 1 };
const MASKED = { layers: 4, masking: 0.3 };

/** Three splits of 80 to 20, with 30% of the cells hidden on both sides. */
async function molecules(marks: Marks, name: string, epochs?: number): Promise<void> {
  const all = await readTuGraphs(dataFile(`graphs/${name}`));
  const cut = Math.round(0.8 * all.count);
  const trials = SEEDS.map((seed) => {
    const order = createRandom(seed).permutation(all.count);
    const seen = all.hide(0.3, { seed });
    const last = order.subarray(cut);
    return {
      training: seen.take(order.subarray(0, cut)),
      test: seen.take(last),
      truth: all.take(last),
    };
  });
  const hasBonds = (all.edgeAttributes?.length ?? 0) > 0;
  const found = await compare(marks, trials, {
    Mixture: { ...MIXTURE, epochs },
    GSPN: { epochs },
    Masked: { ...MASKED, epochs },
    ...(hasBonds && { "Without bonds": { edgeAttributes: false, epochs } }),
  });
  marks.atLeast("Loss below the mixture's", found.Mixture.loss - found.GSPN.loss, 0.04, THREE);
  marks.atLeast("Points over the vote", found.GSPN.accuracy - found.Vote.accuracy, 0, THREE);
  if (hasBonds)
    marks.atLeast(
      "Loss saved by bonds",
      found["Without bonds"].loss - found.GSPN.loss,
      0.04,
      THREE,
    );
}

export const gapParts: Parts = {
  mutagGaps: (marks) => molecules(marks, "MUTAG", 60),
  proteinsGaps: (marks) => molecules(marks, "PROTEINS", 15),
  nci1Gaps: (marks) => molecules(marks, "NCI1", 4),

  /** One graph, in which a tenth of the blogs have a known side. */
  async blogs(marks) {
    const { sides, edges } = await readBlogs();
    const truth = toGraphs([{ vertices: sides.map((side) => ({ side })), edges }]);
    const trials = SEEDS.map((seed) => {
      const seen = truth.hide(0.9, { seed });
      return { training: seen, test: seen, truth };
    });
    const found = await compare(marks, trials, { Mixture: MIXTURE, GSPN: {}, Masked: MASKED });
    marks.atLeast("Points over the vote", found.Masked.accuracy - found.Vote.accuracy, 0, THREE);
  },
};
