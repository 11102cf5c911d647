import { expect, test } from "vitest";
import { workplace } from "./command.js";

const { write, run, output, json } = workplace();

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
  [TRAIN, 2, /--for/],
  ["recourse loans.csv --for new.csv", 2, /--target/],
])("%s is refused", async (line, status, message) => {
  expect(await run(line)).toMatchObject({ status, stderr: expect.stringMatching(message) });
});
