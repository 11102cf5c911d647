/** An invented table whose labels follow a known rule, against which advice can be checked. */
import { createRandom } from "@tracta/core";
import { fitRecourse, type RecourseModel } from "@tracta/recourse";
import { fit } from "tracta";
import { median } from "../generation/runs.js";
import type { Marks } from "../marks.js";
import type { Row } from "../tables/frames.js";
import { follow } from "./tasks.js";

const HOUSING: Record<string, number> = { rent: -0.5, family: 0, own: 0.6 };
/** What one more of each adds to the true score, and the best value that the rules allow. */
const NUMBERS = {
  income: { slope: 1 / 15_000, best: 90_000 },
  debt: { slope: -1 / 9000, best: 0 },
  years: { slope: 1 / 8, best: 19 },
};
const RULES = {
  immutable: ["age", "region"],
  increaseOnly: ["years"],
  ranges: { income: { atMost: NUMBERS.income.best } },
};

const trueScore = ({ income, debt, years, age, housing }: Row): number =>
  NUMBERS.income.slope * (Number(income) - 55_000) +
  NUMBERS.debt.slope * (Number(debt) - 15_000) +
  NUMBERS.years.slope * (Number(years) - 8) +
  (Number(age) - 42) / 30 +
  HOUSING[String(housing)];

function invent(count: number, noise: number, seed: number): Row[] {
  const random = createRandom(seed);
  return Array.from({ length: count }, () => {
    const row = {
      income: 100 * Math.round(500 * Math.exp(0.3 * random.normal())),
      debt: 100 * random.integer(350),
      years: random.integer(20),
      age: 20 + random.integer(45),
      housing: Object.keys(HOUSING)[random.integer(3)],
      region: "NESW"[random.integer(4)],
    };
    return { ...row, approved: trueScore(row) + noise * random.normal() > 0 ? "yes" : "no" };
  });
}

/** For each home, the row that the true rule just accepts after the least move of its numbers. */
function leastMoves(row: Row, training: readonly Row[]): Row[] {
  const spreadOf = (name: string): number => {
    const values = training.map((own) => Number(own[name]));
    const middle = median(values);
    return median(values.map((value) => Math.abs(value - middle)));
  };
  const byGain = Object.entries(NUMBERS)
    .map(([name, { slope, best }]) => ({
      name,
      slope,
      best,
      gain: Math.abs(slope) * spreadOf(name),
    }))
    .sort((a, b) => b.gain - a.gain);
  return Object.keys(HOUSING)
    .map((housing) => {
      const moved: Row = { ...row, housing };
      for (const { name, slope, best } of byGain) {
        const room = Math.max(0, (best - Number(row[name])) * slope);
        moved[name] = Number(row[name]) + Math.min(room, Math.max(0, -trueScore(moved))) / slope;
      }
      return moved;
    })
    .filter((moved) => trueScore(moved) > -1e-9);
}

async function measure(
  model: RecourseModel,
  training: readonly Row[],
  seed: number,
  margin?: number,
): Promise<{ working: number; ratio: number }> {
  const rows = invent(600, 0, seed).filter((row) => trueScore(row) <= 0);
  const answers = await model.adviseAll(rows, { margin });
  const sample = training.slice(0, 1000);
  const ratios: number[] = [];
  let working = 0;
  for (const [at, row] of rows.entries()) {
    if (answers[at].status !== "changed") continue;
    const plan = follow(row, answers[at]);
    const proposals = [plan, ...leastMoves(row, sample)];
    const judged = await model.judge(
      proposals.map(() => row),
      proposals,
    );
    const [own, ...least] = judged.map(({ distance }) => distance);
    ratios.push(own / Math.min(...least));
    working += Number(trueScore(plan) > 0);
  }
  return { working: (100 * working) / ratios.length, ratio: median(ratios) };
}

export async function checkLinearRule(marks: Marks): Promise<void> {
  for (const [count, noise, fitted] of [
    [4000, 0, false],
    [4000, 1, false],
    [500, 0.5, false],
    [4000, 0.5, true],
  ] as const) {
    const training = invent(count, noise, 1);
    const source = fitted ? await fit(training, { target: "approved" }) : training;
    const model = await fitRecourse(source, { target: "approved", want: "yes", rules: RULES });
    const label = `${count} rows, noise ${noise}${fitted ? ", a fitted model" : ""}`;
    const { working, ratio } = await measure(model, training, 2);
    marks.atLeast(`${label}: work under the true rule`, working, 85, { unit: "%", digits: 3 });
    marks.atMost("  Median move, over the least that works", ratio, 1.3, { digits: 3 });
    const bare = await measure(model, training, 2, 0);
    marks.inform("  Work without the margin", bare.working, { unit: "%", digits: 3 });
  }
}
