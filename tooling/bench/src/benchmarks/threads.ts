import { selectRows } from "@tracta/circuits";
import { binaryEvidence, largestGap } from "../circuits/binary-sets.js";
import { engineOn, hiddenTree, timeScoring } from "../circuits/learning.js";
import type { Parts } from "../runner.js";
import { measure } from "../timing.js";

const TIMES = { unit: "times", digits: 3 };

export const parts: Parts = {
  async speedUp(marks) {
    const { variables, ...once } = await binaryEvidence("baudio", "train");
    const { trained } = await hiddenTree({ variables, rows: once }, 32, 2);
    const rows = selectRows(
      once,
      new Int32Array(10 * once.rows).map((_, row) => row % once.rows),
    );
    const runs = [];
    for (const threads of [1, 2]) {
      const engine = await engineOn("auto", threads);
      const scoring = await timeScoring(engine, trained, rows, 7, "wall");
      const epoch = async (batchSize?: number): Promise<number> =>
        (
          await measure(() => engine.train(trained, rows, { epochs: 1, batchSize }), {
            warmUps: 0,
            repeats: 3,
          })
        ).best;
      runs.push({ ...scoring, full: await epoch(), batched: await epoch(1920) });
      await engine.close();
    }
    const [one, two] = runs;
    marks.atLeast("Scoring, two threads over one", one.seconds / two.seconds, 1.7, TIMES);
    marks.atLeast("An EM epoch, two threads over one", one.full / two.full, 1.7, TIMES);
    marks.inform("The same in batches of 1,920 rows", one.batched / two.batched, TIMES);
    marks.atMost("Largest gap between the results", largestGap(one.logs, two.logs), 0);
  },
};
