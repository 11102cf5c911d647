import { binaryEvidence, cellBytes, largestGap, mean } from "../circuits/binary-sets.js";
import { engineOn, hiddenTree, timeScoring } from "../circuits/learning.js";
import { runPeer } from "../peers.js";
import type { Parts } from "../runner.js";
import { measure, type Timing } from "../timing.js";

const TIMES = { unit: "times", digits: 3 };
const requirements = ["torch", "libcirkit", "spflow"];
const { variables, ...rows } = await binaryEvidence("baudio", "train");
const validation = await binaryEvidence("baudio", "valid");
const { start, trained } = await hiddenTree({ variables, rows }, 32, 4);
const data = {
  columns: variables.length,
  train: cellBytes(rows),
  validation: cellBytes(validation),
};

/** The best of a few batch sizes and rates for each method, as are ours. All start from our parameters. */
const TRAININGS = [
  { library: "cirkit", method: "em", batch: 256, rate: 0.5, pseudocount: 0.001, epochs: 2 },
  { library: "cirkit", method: "em", batch: 256, rate: 0.5, pseudocount: 0.001, epochs: 3 },
  { library: "cirkit", method: "adam", batch: 256, rate: 0.2, epochs: 4 },
  { library: "spflow", method: "adam", batch: 256, rate: 0.2, epochs: 2 },
];
/** In nats. The last hundredths cost a peer most of its time, and are not held against it. */
const ALLOWANCE = 0.02;

export const parts: Parts = {
  async scoring(marks) {
    const own = [];
    for (const backend of ["native", "wasm"])
      own.push(await timeScoring(await engineOn(backend), trained, rows));
    let fastest = Infinity;
    for (const library of ["cirkit", "spflow"]) {
      const input = { ...data, library, blocks: trained.blocks };
      const peer = await runPeer<Timing & { logs: Float32Array }>("circuit_libraries.py", {
        requirements,
        input,
      });
      marks.inform(library, Math.round(rows.rows / peer.best), { unit: "rows/s" });
      marks.atMost(`Largest relative gap to ${library}`, largestGap(own[0].logs, peer.logs), 1e-4, {
        digits: 2,
      });
      fastest = Math.min(fastest, peer.best);
    }
    marks.atLeast("native over the faster peer", fastest / own[0].seconds, 10, TIMES);
    marks.atLeast("wasm over the faster peer", fastest / own[1].seconds, 3, TIMES);
  },

  async training(marks) {
    const points: { seconds: number; score: number }[] = [];
    for (const training of TRAININGS) {
      const input = { ...data, ...training, blocks: start.blocks };
      const { curve } = await runPeer<{ curve: typeof points }>("circuit_libraries.py", {
        requirements,
        input,
      });
      const last = curve[curve.length - 1];
      marks.inform(
        `${training.library}, ${training.method}, after ${last.seconds.toFixed(1)} s`,
        last.score,
      );
      points.push(...curve);
    }
    const goal = Math.max(...points.map(({ score }) => score)) - ALLOWANCE;
    const peerSeconds = Math.min(
      ...points.filter(({ score }) => score >= goal).map(({ seconds }) => seconds),
    );
    marks.inform(`The first peer to reach ${goal.toFixed(3)}`, peerSeconds, {
      unit: "s",
      digits: 3,
    });

    const engine = await engineOn("native");
    let ownSeconds = Infinity;
    for (let epochs = 1; epochs <= 30 && ownSeconds === Infinity; epochs++) {
      const train = (): ReturnType<typeof engine.train> =>
        engine.train(start, rows, { epochs, batchSize: 240, stepSize: 1 });
      const score = mean(
        await (await engine.compile((await train()).circuit)).logLikelihood(validation),
      );
      if (score < goal) continue;
      ownSeconds = (await measure(train, { warmUps: 0, repeats: 3 })).best;
      marks.inform(`native reaches ${score.toFixed(3)} in ${epochs} epochs`, ownSeconds, {
        unit: "s",
        digits: 3,
      });
    }
    marks.atLeast("Less time to the same likelihood", peerSeconds / ownSeconds, 20, TIMES);
  },
};
