import { createRandom } from "@tracta/core";

export const range = (length) => [...new Array(length).keys()];
export const GRADES = ["none", "school", "college", "doctor"];

export const lender = ({ income, debt, grade, housing }) =>
  1 /
  (1 +
    Math.exp(
      -((income ?? 30) - 55) / 5 +
        (debt - 15) / 4 -
        Math.max(0, GRADES.indexOf(grade)) +
        Number(housing === "rent"),
    ));
export const classifier = (rows) => rows.map(lender);

export function applicants(count, seed = 1) {
  const random = createRandom(seed);
  return range(count).map(() => {
    const row = {
      sex: ["f", "m"][random.integer(2)],
      age: 20 + random.integer(45),
      grade: GRADES[random.integer(4)],
      income: 20 + random.integer(600) / 10,
      debt: random.integer(30),
      housing: ["rent", "own", "family"][random.integer(3)],
    };
    return { ...row, approved: lender(row) >= 0.5 ? "yes" : "no" };
  });
}

export const RULES = {
  immutable: ["sex"],
  increaseOnly: ["age", "grade"],
  decreaseOnly: ["debt"],
  ranges: { income: { atMost: 70 }, debt: { atLeast: 2, atMost: 25 } },
  labels: { housing: ["rent", "own"] },
  causes: [{ cause: "age", effect: "grade" }],
  maxChanges: 4,
};

export const OPTIONS = {
  ...{ target: "approved", want: "yes", order: { grade: GRADES }, rules: RULES },
  generator: { steps: 60 },
};

/** `RULES`, written out without any of the package's code. */
export const keepsRules = (from, to) =>
  to.sex === from.sex &&
  to.age >= from.age &&
  GRADES.indexOf(to.grade) >= GRADES.indexOf(from.grade) &&
  to.debt <= from.debt &&
  to.income <= 70 &&
  to.debt >= 2 &&
  to.debt <= 25 &&
  to.housing !== "family" &&
  (to.grade === from.grade || to.age > from.age);

export const follow = (row, { changes }) => ({
  ...row,
  ...Object.fromEntries(Object.entries(changes).map(([name, { to }]) => [name, to])),
});
