import { type Circuit, selectRows } from "@tracta/circuits";
import { binaryEvidence, largestGap } from "../circuits/binary-sets.js";
import { engineOn, hiddenTree, learn, timeScoring } from "../circuits/learning.js";
import { numpyPasses } from "../circuits/numpy-pass.js";
import { runPeer } from "../peers.js";
import type { Parts } from "../runner.js";
import { leastProcessorTime } from "../timing.js";

const TIMES = { unit: "times", digits: 3 };
const requirements = ["numpy"];
const { variables, ...rows } = await binaryEvidence("baudio", "train");
const trees = new Map<number, Circuit>();

async function treeOf(states: number): Promise<Circuit> {
  const tree = trees.get(states) ?? (await hiddenTree({ variables, rows }, states, 2)).trained;
  trees.set(states, tree);
  return tree;
}

export const parts: Parts = {
  async numpy(marks) {
    const tree = await treeOf(32);
    const passes = await numpyPasses(tree, rows, 3);
    for (const [name, { best }] of Object.entries(passes))
      marks.inform(`${name} numpy`, Math.round(rows.rows / best), { unit: "rows/s" });
    for (const [backend, mark] of [
      ["native", 12],
      ["wasm", 4],
    ] as const) {
      const { seconds, logs } = await timeScoring(await engineOn(backend), tree, rows);
      marks.inform(backend, Math.round(rows.rows / seconds), { unit: "rows/s" });
      for (const [name, { best }] of Object.entries(passes))
        marks.atLeast(`${backend} over ${name} numpy`, best / seconds, mark, TIMES);
      marks.atMost(
        `${backend}: largest relative gap to numpy`,
        largestGap(logs, passes.tuned.logs),
        1e-4,
        {
          digits: 2,
        },
      );
    }
  },

  async sgemm(marks) {
    const peer = await runPeer<{ gigaflops: number }>("sgemm.py", { requirements });
    marks.inform("OpenBLAS sgemm, 1024 x 1024", peer.gigaflops, { unit: "GFLOP/s", digits: 3 });
    for (const states of [32, 128]) {
      const { seconds } = await timeScoring(await engineOn("native"), await treeOf(states), rows);
      // Only the multiply-adds of the matrix products are counted.
      const gigaflops = (2 * (variables.length - 1) * states ** 2 * rows.rows) / seconds / 1e9;
      marks.inform(`Upward pass, ${states} states`, gigaflops, { unit: "GFLOP/s", digits: 3 });
      marks.atLeast(`Share of sgemm, ${states} states`, (100 * gigaflops) / peer.gigaflops, 85, {
        unit: "%",
        digits: 3,
      });
    }
  },

  async em(marks) {
    for (const [backend, states] of [
      ["native", 32],
      ["native", 128],
      ["wasm", 32],
    ] as const) {
      const [engine, tree] = [await engineOn(backend), await treeOf(states)];
      const upward = await timeScoring(engine, tree, rows, 4);
      const best = await leastProcessorTime(() => engine.train(tree, rows, { epochs: 2 }), 3);
      marks.atMost(`One EM epoch, ${backend}, ${states} states`, best / 2 / upward.seconds, 4, {
        unit: "passes",
        digits: 3,
      });
    }
  },

  async irregular(marks) {
    const settings = { leaves: "independent", minRows: 30, epochs: 1 };
    const circuit = await learn(await engineOn("auto"), "learn-spn", { variables, rows }, settings);
    marks.inform("LearnSPN circuit", circuit.blocks.length, { unit: "nodes" });
    const some = selectRows(
      rows,
      Array.from({ length: 960 }, (_, row) => row),
    );
    const reference = await timeScoring(await engineOn("reference"), circuit, some, 2);
    for (const backend of ["native", "wasm"]) {
      const { seconds, logs } = await timeScoring(await engineOn(backend), circuit, some);
      marks.atLeast(`${backend} over the reference`, reference.seconds / seconds, 15, TIMES);
      marks.atMost(`${backend}: largest relative gap`, largestGap(logs, reference.logs), 1e-4, {
        digits: 2,
      });
    }
  },
};
