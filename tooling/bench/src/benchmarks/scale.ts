import type { Evidence, Variable } from "@tracta/circuits";
import { createRandom } from "@tracta/core";
import { engineOn, learn, timeScoring } from "../circuits/learning.js";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";
import { measure } from "../timing.js";

/** Binary rows in which each cell mostly repeats the one before it. */
function chainRows(rows: number, width: number): { variables: Variable[]; rows: Evidence } {
  const random = createRandom(1);
  const columns = [new Int8Array(rows).map(() => random.integer(2))];
  while (columns.length < width) {
    columns.push(
      columns[columns.length - 1].map((cell) => (random.uniform() < 0.2 ? 1 - cell : cell)),
    );
  }
  return {
    variables: columns.map(() => ({ kind: "category", states: 2 })),
    rows: { rows, columns },
  };
}

async function compare(
  marks: Marks,
  learner: string,
  sizes: readonly (readonly [number, number])[],
): Promise<void> {
  const engine = await engineOn("auto");
  const times = [];
  for (const [rows, width] of sizes) {
    const data = chainRows(rows, width);
    const fit = (): ReturnType<typeof learn> =>
      learn(engine, learner, data, { states: 16, epochs: 2 });
    const circuit = await fit();
    const fitting = (await measure(fit, { warmUps: 0, repeats: 2 })).best;
    times.push({ fitting, scoring: (await timeScoring(engine, circuit, data.rows, 4)).seconds });
    marks.inform(`Fitting ${rows} rows of ${width} columns`, fitting, { unit: "s", digits: 3 });
  }
  const format = { unit: "times", digits: 3 };
  marks.atMost("Fitting takes", times[1].fitting / times[0].fitting, 11, format);
  marks.atMost("Scoring takes", times[1].scoring / times[0].scoring, 11, format);
}

export const parts: Parts = {
  rows: (marks) =>
    compare(marks, "hidden-tree", [
      [50_000, 100],
      [500_000, 100],
    ]),
  // A chain is a hidden tree without the pairwise step.
  columns: (marks) =>
    compare(marks, "hmm", [
      [5000, 1000],
      [5000, 10_000],
    ]),
};
