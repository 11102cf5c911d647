/** The three lending and income tasks, with their rules, and a check of answers that shares no code with the package. */
import type { Advice, FitRecourseOptions, RecourseRules } from "@tracta/recourse";
import { type Row, readRows, shuffled, without } from "../tables/frames.js";

export interface RecourseTask {
  readonly rows: Row[];
  readonly options: Pick<FitRecourseOptions, "want"> & {
    readonly target: string;
    readonly rules: RecourseRules;
    readonly order?: Record<string, string[]>;
  };
}

const ADULT_COLUMNS =
  "age workclass fnlwgt education years marital occupation relationship race sex gain loss hours country income";
const EDUCATION =
  "Preschool 1st-4th 5th-6th 7th-8th 9th 10th 11th 12th HS-grad Some-college Assoc-voc Assoc-acdm Bachelors Masters Prof-school Doctorate";
const CREDIT_COLUMNS =
  "checking duration history purpose amount savings employment rate personal debtors residence property age plans housing credits job liable telephone foreign good";

const named = (rows: readonly Row[], names: string): Row[] =>
  rows.map((row) =>
    Object.fromEntries(names.split(" ").map((name, at) => [name, Object.values(row)[at]])),
  );

export const isComplete = (row: Row): boolean => !Object.values(row).includes(null);

export const TASKS = {
  async adult() {
    const files = await Promise.all(
      ["data", "test"].map((part) => readRows(`tables/adult/adult.${part}.gz`)),
    );
    const rows = without(
      named(files.flat(), ADULT_COLUMNS),
      "fnlwgt",
      "years",
      "gain",
      "loss",
      "country",
    )
      .filter(isComplete)
      // The test file alone ends its labels with a full stop.
      .map((row) => ({ ...row, income: String(row.income).replace(/\.$/, "") }));
    const rules = {
      ...{ immutable: ["race", "sex"], increaseOnly: ["age", "education"] },
      causes: [{ cause: "age", effect: "education" }],
      // The paper lets these change.
      changeable: ["marital", "relationship"],
    };
    const order = { education: EDUCATION.split(" ") };
    return { rows: shuffled(rows), options: { target: "income", want: ">50K", rules, order } };
  },
  async credit() {
    const rows = named(await readRows("tables/german/german.csv"), CREDIT_COLUMNS);
    const rules = {
      ...{ immutable: ["liable", "personal", "foreign"], increaseOnly: ["age"] },
      causes: ["residence", "employment"].map((effect) => ({ cause: "age", effect })),
    };
    const order = { employment: ["A71", "A72", "A73", "A74", "A75"] };
    return { rows: shuffled(rows), options: { target: "good", want: 1, rules, order } };
  },
  async gmsc() {
    const rows = await readRows("tables/give-me-some-credit/cs-training.csv.gz");
    const rules = { immutable: ["NumberOfDependents"], increaseOnly: ["age"] };
    return {
      rows: shuffled(without(rows, Object.keys(rows[0])[0])),
      options: { target: "SeriousDlqin2yrs", want: 0, rules },
    };
  },
} satisfies Record<string, () => Promise<RecourseTask>>;

export const follow = (
  row: Row,
  { changes, consequences }: Pick<Advice, "changes" | "consequences">,
): Row => ({
  ...row,
  ...Object.fromEntries(
    Object.entries({ ...changes, ...consequences }).map(([name, moved]) => [
      name,
      moved?.to ?? null,
    ]),
  ),
});

export function brokenRules(
  { rules, order }: RecourseTask["options"],
  from: Row,
  to: Row,
): { single: boolean; causal: boolean } {
  const rank = (row: Row, name: string): number =>
    order?.[name]?.indexOf(String(row[name])) ?? Number(row[name]);
  const rise = (name: string): number => rank(to, name) - rank(from, name);
  return {
    single:
      (rules.immutable ?? []).some((name) => to[name] !== from[name]) ||
      (rules.increaseOnly ?? []).some((name) => rise(name) < 0),
    causal: (rules.causes ?? []).some(({ cause, effect }) => rise(effect) > 0 && rise(cause) <= 0),
  };
}
