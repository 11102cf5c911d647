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

export const follow = (row, { changes, consequences }) => ({
  ...row,
  ...Object.fromEntries(
    Object.entries({ ...changes, ...consequences }).map(([name, { to }]) => [name, to]),
  ),
});

export const EXTRAS = ["backup", "films"];
export const chargeOf = ({ internet, backup, films }) =>
  20 + { none: 0, slow: 25, fast: 50 }[internet] + 5 * (backup === "yes") + 10 * (films === "yes");

/** Customers whose extras need internet, whose router's age needs a router, and whose total is a product. */
export function customers(count, seed = 1) {
  const random = createRandom(seed);
  return range(count).map(() => {
    const internet = ["none", "slow", "fast"][random.integer(3)];
    const extra = () =>
      internet === "none" ? "no internet" : ["no", "no", "yes"][random.integer(3)];
    const row = { months: 1 + random.integer(60), internet, backup: extra(), films: extra() };
    const charge = chargeOf(row) + random.integer(21) / 10 - 1;
    const risk =
      (charge - 55) / 10 - 2 * (row.backup === "yes") - row.months / 40 + 0.5 * random.normal();
    return {
      ...row,
      router: internet === "none" ? null : 1 + random.integer(9),
      charge,
      total: Number((charge * row.months).toFixed(1)),
      outcome: risk > 0.7 ? "left" : risk > -0.7 ? "stayed" : "renewed",
    };
  });
}
