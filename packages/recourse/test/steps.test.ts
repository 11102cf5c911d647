import { createRandom } from "@tracta/core";
import { describe, expect, test } from "vitest";
import { fitRecourse } from "../dist/index.js";
import { follow, range } from "./support.js";

const random = createRandom(1);
const rows = range(800).map(() => {
  const age = 20 + random.integer(45);
  return {
    age,
    years: random.integer(Math.min(25, age - 17)),
    income: 20_000 + random.integer(60_000),
    loan: 1000 * (2 + random.integer(39)),
    term: [12, 24, 60][random.integer(3)],
  };
});
const merit = ({ income, loan, years, term }) => income / 4 - loan + 1000 * years + 50 * term;
const classifier = (batch) => batch.map((row) => 1 / (1 + Math.exp(-merit(row) / 3000)));
const model = await fitRecourse(rows, { classifier, generator: false });
const ROW = { age: 26, years: 1, income: 30_150, loan: 22_000, term: 12 };
const only = (...free) => ({ immutable: Object.keys(ROW).filter((name) => !free.includes(name)) });

test("a number moves to the nearest round value that will do", async () => {
  const { changes } = await model.advise(ROW, { rules: only("loan") });
  expect(changes).toEqual({ loan: { from: 22_000, to: 9000 } });
  const safer = await model.advise(ROW, { rules: only("loan"), margin: 0.2 });
  expect(safer.changes.loan.to).toBe(6000);
  const nearly = await model.advise({ ...ROW, loan: 10_000 }, { rules: only("income") });
  expect(nearly.changes.income.to).toBe(34_000);
});

test("a column of few values takes only those", async () => {
  const { changes } = await model.advise({ ...ROW, loan: 10_000 }, { rules: only("term") });
  expect(changes.term.to).toBe(60);
});

test("no number of a plan could move a tenth less", async () => {
  const answers = await model.adviseAll(rows.slice(0, 100));
  const moves = answers.flatMap((advice, at) =>
    ["income", "loan"].flatMap((name) => {
      const { from, to } = advice.changes[name] ?? {};
      if (from === undefined) return [];
      const step = Math.max(1000, Math.abs(to - from) / 10) * Math.sign(from - to);
      return merit({ ...follow(rows[at], advice), [name]: to + step });
    }),
  );
  expect(moves.length).toBeGreaterThan(20);
  expect(Math.max(...moves)).toBeLessThan(0);
});

test("a price turns plans away from a column", async () => {
  const row = { ...ROW, loan: 14_000 };
  const changedAt = async (costs) =>
    Object.keys((await model.advise(row, { rules: { ...only("loan", "income"), costs } })).changes);
  expect(await changedAt({ income: 50 })).toEqual(["loan"]);
  expect(await changedAt({ loan: 50 })).toEqual(["income"]);
});

test("a tied cause rises as far as its effect", async () => {
  const causes = [{ cause: "age", effect: "years", rate: 1 }];
  const { changes } = await model.advise(
    { ...ROW, loan: 12_000 },
    { rules: { ...only("age", "years"), causes } },
  );
  expect(changes).toEqual({ age: { from: 26, to: 29 }, years: { from: 1, to: 4 } });
});

test("a comparison holds in the plan, even of a row that is accepted", async () => {
  const comparisons = [{ column: "loan", atMost: "income", times: 0.1, plus: 2000 }];
  const rules = { ...only("loan"), comparisons };
  for (const loan of [22_000, 8000])
    expect((await model.advise({ ...ROW, loan }, { rules })).changes.loan.to).toBe(5000);
  expect(await model.judge([ROW], [{ ...ROW, loan: 8000 }], { rules })).toMatchObject([
    { accepted: true, actionable: false },
  ]);
});

test.each([
  [{ costs: { loan: -1 } }, /cost/],
  [{ costs: { height: 1 } }, /no column "height"/],
  [{ comparisons: [{ column: "loan" }] }, /"atMost"/],
  [{ comparisons: [{ column: "loan", atMost: "loan" }] }, /cannot be compared/],
  [{ causes: [{ cause: "age", effect: "years", rate: -1 }] }, /rate/],
])("%j is refused", async (rules, message) => {
  await expect(model.advise(ROW, { rules })).rejects.toThrow(message);
});

test("a method that needs the generator says so", async () => {
  await expect(model.advise(ROW, { method: "generator" })).rejects.toThrow(/no generator/);
});

describe("the default classifier", async () => {
  const labelled = rows.map((row) => ({ ...row, ok: merit(row) + 1500 * random.normal() > 0 }));
  const own = await fitRecourse(labelled, { target: "ok", want: true, generator: false });

  test("gets a margin, with which more plans work under the true rule", async () => {
    async function working(margin) {
      const answers = await own.adviseAll(rows.slice(0, 150), { margin });
      const plans = answers.flatMap((advice, at) =>
        advice.status === "changed" ? follow(rows[at], advice) : [],
      );
      return plans.filter((row) => merit(row) > 0).length / plans.length;
    }
    expect(await working()).toBeGreaterThan(Math.max(0.85, await working(0)));
  });

  test.each([{}, { ...ROW, loan: -5000 }, { ...ROW, loan: 1_000_000 }])(
    "does not judge %j",
    async (row) => {
      expect(await own.advise(row)).toMatchObject({
        found: false,
        status: "unfamiliar",
        changes: {},
      });
    },
  );
});
