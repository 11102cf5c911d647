/** An invented table whose labels follow a known rule, against which advice can be checked. */
import { createRandom } from "@tracta/core";
import { fitRecourse } from "@tracta/recourse";
import type { Marks } from "../marks.js";
import type { Row } from "../tables/frames.js";
import { follow } from "./tasks.js";

const HOUSING: Record<string, number> = { rent: -0.5, family: 0, own: 0.6 };

const trueScore = ({ income, debt, years, age, housing }: Row): number =>
  (Number(income) - 55_000) / 15_000 -
  (Number(debt) - 15_000) / 9000 +
  (Number(years) - 8) / 8 +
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

export async function checkLinearRule(marks: Marks): Promise<void> {
  const rules = {
    ...{ immutable: ["age", "region"], increaseOnly: ["years"], maxChanges: 2 },
    ranges: { income: { atMost: 90_000 } },
  };
  const best = { income: 90_000, debt: 0, years: 19, housing: "own" };
  const canBeHelped = (row: Row): boolean =>
    Object.entries(best).some((one, _, all) =>
      all.some((other) => trueScore({ ...row, ...Object.fromEntries([one, other]) }) > 0),
    );
  const asked = invent(1000, 0, 2).filter((row) => trueScore(row) <= 0 && canBeHelped(row));
  for (const [count, noise] of [
    [4000, 0],
    [4000, 1],
    [500, 0.5],
  ]) {
    const model = await fitRecourse(invent(count, noise, 1), {
      target: "approved",
      want: "yes",
      rules,
    });
    const answers = await model.adviseAll(asked);
    const working = asked.filter(
      (row, at) => answers[at].found && trueScore(follow(row, answers[at])) > 0,
    );
    const label = `${count} rows, noise ${noise}: work under the true rule`;
    marks.atLeast(label, (100 * working.length) / asked.length, 85, { unit: "%", digits: 3 });
  }
}
