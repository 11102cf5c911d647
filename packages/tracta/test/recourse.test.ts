import { expect, test } from "vitest";
import { load } from "../dist/index.js";
import { workplace } from "./command.js";

const { write, run, output, json, file } = workplace();

const lines = Array.from({ length: 600 }, (_, at) => {
  const [age, income, debt] = [20 + (at % 43), 20 + (at % 61), at % 29];
  return [age, income, debt, ["rent", "own"][at % 2], income - debt > 40 ? "yes" : "no"].join();
});
write("loans.csv", ["age,income,debt,housing,approved", ...lines].join("\n"));
write("new.csv", "age,income,debt,housing\n31,38,12,rent\n50,70,1,own\n,30,25,boat\n");
const TRAIN = "recourse loans.csv --target approved --want yes --set steps=30";

test("it trains, advises within the rules, and answers again from the saved model", async () => {
  const rules = "--immutable age --range income=..70 --max-changes 2";
  const answers = await json(`${TRAIN} --for new.csv ${rules} --save loans.tracta`);
  expect(answers).toMatchObject([
    { row: 1, found: true, changes: { income: { from: 38 } } },
    { row: 2, found: true, status: "accepted" },
    {
      row: 3,
      found: true,
      notes: [expect.stringContaining("age"), expect.stringContaining("boat")],
    },
  ]);
  const { income, debt = { to: 12 } } = answers[0].changes;
  expect(income.to).toBeLessThanOrEqual(70);
  expect(income.to - debt.to).toBeGreaterThan(40);
  expect(await json("recourse loans.tracta --for new.csv")).toEqual(answers);
  const text = await output("recourse loans.tracta --for new.csv --immutable income");
  expect(text).toMatch(/Row 1.*\n.*No permitted changes.*\nRow 2.*\n.*already accepted/);
});

test.each([
  [`${TRAIN} --for new.csv --increase-only housing`, 1, /"housing".*--order/],
  [`${TRAIN} --for new.csv --range income=60..50`, 1, /contradict.*"income"/],
  [`${TRAIN} --for new.csv --immutable height`, 1, /"height"/],
  [`${TRAIN} --for new.csv --range income=60`, 2, /LOW\.\.HIGH/],
  [`${TRAIN} --for absent.csv`, 1, /absent\.csv/],
  [`${TRAIN} --for new.csv --compare income`, 2, /A<=B/],
  [`${TRAIN} --for new.csv --cost income=dear`, 2, /--cost/],
  [`${TRAIN} --for new.csv --tie age:housing`, 1, /"housing"/],
  [TRAIN, 2, /--for/],
  ["recourse loans.csv --for new.csv", 2, /--target/],
])("%s is refused", async (line, status, message) => {
  expect(await run(line)).toMatchObject({ status, stderr: expect.stringMatching(message) });
});

test("a fitted model is the classifier, and its plans get the prediction that is wanted", async () => {
  const grade = (score) => (score > 50 ? "gold" : score > 35 ? "silver" : "none");
  const rows = lines.map((line) => {
    const [, income, debt] = line.split(",").map(Number);
    return [income, debt, income + debt, grade(income - debt)].join();
  });
  write("grades.csv", ["income,debt,turnover,grade", ...rows].join("\n"));
  write("asked.csv", "income,debt,turnover\n38,12,50\n75,5,80\n30,20,50\n9000,1,9001\n");
  await output("fit grades.csv --target grade -o grades.tracta");
  const asking = "--for asked.csv --compare debt>=0.1*income --cost debt=2";
  const answers = await json(
    `recourse grades.tracta --want gold|silver ${asking} --save own.tracta`,
  );
  expect(answers.map(({ status }) => status)).toEqual([
    "changed",
    "changed",
    "changed",
    "unfamiliar",
  ]);
  expect(await json("recourse own.tracta --for asked.csv")).toEqual(answers);

  const model = await load(file("grades.tracta"));
  const starts = [
    { income: 38, debt: 12, turnover: 50 },
    { income: 75, debt: 5, turnover: 80 },
    { income: 30, debt: 20, turnover: 50 },
  ];
  for (const [at, start] of starts.entries()) {
    const { changes, consequences, before, probability } = answers[at];
    const moved = Object.entries({ ...changes, ...consequences }).map(([name, { to }]) => [
      name,
      to,
    ]);
    const row = { ...start, ...Object.fromEntries(moved) };
    const [was, is] = await model.predict([start, row], "grade");
    expect(before).toBeCloseTo(1 - was.probabilities.none, 5);
    expect(probability).toBeCloseTo(1 - is.probabilities.none, 5);
    expect(is.predicted).not.toBe("none");
    expect(row.turnover).toBe(row.income + row.debt);
    expect(row.debt).toBeGreaterThanOrEqual(0.1 * row.income);
  }
  expect(
    await run("recourse grades.tracta --target income --want 50 --for asked.csv"),
  ).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/"income" as a number/),
  });
});
