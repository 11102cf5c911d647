import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { holdOf } from "../src/rules/personal.js";
import { loadRecourse } from "../src/serve.js";

const number = (name) => ({ schema: { name, kind: "real" }, ordered: true });
const category = (name, ...labels) => ({
  schema: { name, kind: "category", labels },
  ordered: false,
});

test.each([
  [category("applicantGender", "1", "2"), "immutable"],
  [category("native-country", "Peru", "Chad"), "immutable"],
  [number("Geburtsjahr"), "immutable"],
  [category("x7", "F", "M"), "immutable"],
  [category("status", "male: single", "female: married"), "immutable"],
  [category("group", "White", "Black", "Asian"), "immutable"],
  [category("age_band", "young", "old"), "immutable"],
  [number("Âge"), "increase-only"],
  [number("person_age"), "increase-only"],
  [number("mortgage"), undefined],
  [number("vehicle age"), undefined],
  [category("paint", "White", "Black"), undefined],
  [category("size", "S", "M", "L"), undefined],
])("%j is held as %s", (feature, hold) => expect(holdOf(feature)).toBe(hold));

test("a held column stays unless it is freed, and the answer says so", async () => {
  // Trained with `changeable: ["height"]`, on a lender that accepts men, the young and the tall.
  const model = await loadRecourse(
    readFileSync(new URL("fixtures/recourse-2.tracta", import.meta.url)),
  );
  const row = { gender: "woman", age: 60, height: 160 };
  const advice = await model.advise(row);
  expect(Object.keys(advice.changes)).toEqual(["height"]);
  expect(advice.held).toEqual({ gender: "immutable", age: "increase-only" });
  const stuck = await model.advise(row, { rules: { immutable: ["height"] } });
  expect(stuck.sentences[0]).toMatch(/gender cannot change and age cannot fall/);
  const freed = await model.advise(row, { rules: { immutable: ["height"], changeable: ["age"] } });
  expect(freed.changes.age.to).toBeLessThan(30);
});
