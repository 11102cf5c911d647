// biome-ignore-all lint/suspicious/noThenProperty: a rule's "then" is data, and no promise.
import { readFileSync } from "node:fs";
import { createRandom, decodeModelFile, encodeModelFile } from "@tracta/core";
import { describe, expect, test } from "vitest";
import { fit as fitLoudly, load, toTable } from "../dist/index.js";

const QUIET = { threads: 1, onWarning() {} };
const fit = (rows, options) => fitLoudly(rows, { effort: "quick", ...QUIET, ...options });
const range = (length) => [...new Array(length).keys()];

const RULES = `# Who can be what
if role=Husband then sex=Male
if role = Wife then sex = Female   # and the reverse
not both age<18 and role=Husband|Wife

age>=0 and age<=130
pay=0 or pay>=400.5
if role=Child then pay=0
if role=Elder then age>95`;

const keeps = ({ role, sex, age, pay }) =>
  (role !== "Husband" || sex === "Male") &&
  (role !== "Wife" || sex === "Female") &&
  !(age < 18 && (role === "Husband" || role === "Wife")) &&
  age >= 0 &&
  age <= 130 &&
  (pay === 0 || pay >= 400.5) &&
  (role !== "Child" || pay === 0) &&
  (role !== "Elder" || age > 95 || age === null);

const random = createRandom(1);
const pick = (list) => list[random.integer(list.length)];
const people = range(2500)
  .map(() => ({
    role: pick(["Husband", "Husband", "Wife", "Child", "Single"]),
    sex: pick(["Female", "Male"]),
    age: 10 + random.integer(60),
    pay: random.integer(2) && 401 + random.integer(2000) / 10,
    town: pick(["A", "B", "C"]),
  }))
  .filter(keeps);
// No row shows an age that these may have.
people.push(...range(20).map(() => ({ role: "Elder", sex: "Male", age: null, pay: 0, town: "A" })));
const blank = (rows, share) =>
  rows.map((row) =>
    Object.fromEntries(
      Object.entries(row).map(([name, cell]) => [name, random.uniform() < share ? null : cell]),
    ),
  );
const fitted = await fit(blank(people, 0.03), { rules: RULES });
const diagram = await fit(blank(people, 0.03), { rules: RULES, learner: "psdd" });
const more = people.slice(0, 200).map((row, at) => ({
  ...row,
  ...(at % 2 ? { town: "D", age: row.age + 50 } : { role: "Lodger" }),
}));

describe.each([
  ["a fitted model", async () => fitted],
  ["a loaded one", () => load(fitted.toBytes(), QUIET)],
  ["an updated one", async () => load((await fitted.update(more)).toBytes(), QUIET)],
  ["a PSDD", async () => diagram],
  ["an updated PSDD", async () => load((await diagram.update(more)).toBytes(), QUIET)],
  [
    "an ensemble",
    () => fit(people, { rules: RULES, settings: { components: 2, bags: 2, elements: 200 } }),
  ],
  ["one of a long table", () => fit(people, { rules: RULES, sampleRows: 300 })],
  [
    "the saved fixture",
    () => load(readFileSync(new URL("fixtures/rules-1.tracta", import.meta.url)), QUIET),
  ],
])("%s", async (_, make) => {
  const model = await make();

  test("gives probability zero to exactly the rows that break a rule", async () => {
    const rows = ["Husband", "Wife", "Child", "Single", "Elder", "Unseen"].flatMap((role) =>
      ["Female", "Male", "Other"].flatMap((sex) =>
        [-1, -0.2, 0, 17, 17.9, 18, 95, 95.2, 130, 130.1, 1e30].flatMap((age) =>
          [-0.01, 0, 0.01, 400.4, 400.47, 400.5, 5000].map((pay) => ({
            role,
            sex,
            age,
            pay,
            town: "B",
          })),
        ),
      ),
    );
    const scores = await model.logLikelihood(rows);
    expect(rows.filter((row, at) => keeps(row) !== scores[at] > -Infinity)).toEqual([]);
    expect(model.rules).toHaveLength(7);
    expect(await model.probability({ role: "Husband", age: { below: 18 } })).toBe(0);
    expect(await model.probability({ sex: "Male" }, { given: { role: "Husband" } })).toBeCloseTo(
      1,
      6,
    );
    expect((await model.distribution("role", { given: { age: 17.9 } })).probabilities.Wife).toBe(0);
    await expect(model.sample(1, { given: { role: "Wife", sex: "Male" } })).rejects.toThrow(
      /probability zero/,
    );
  });

  test("draws, imputes and predicts nothing that breaks one", async () => {
    for (const given of [
      {},
      { role: "Elder" },
      { role: "Elder", age: { atLeast: 20 } },
      { age: { below: 5 } },
    ]) {
      expect((await model.sample(1500, { given })).filter((row) => !keeps(row))).toEqual([]);
    }
    const holed = [
      ...blank(people.slice(-300), 0.6),
      { sex: "Other" },
      { sex: "Other", age: 50, pay: 500 },
      { role: "Unseen" },
    ];
    for (const method of ["mean", "mode", "sample"]) {
      expect((await model.impute(holed, { method })).filter((row) => !keeps(row))).toEqual([]);
    }
    expect((await model.mostProbable(holed)).rows.filter((row) => !keeps(row))).toEqual([]);
    const rows = await model.sample(300);
    for (const name of ["role", "age", "pay"]) {
      const predictions = await model.predict(rows, name);
      expect(
        rows.filter((row, at) => !keeps({ ...row, [name]: predictions[at].predicted })),
      ).toEqual([]);
    }
  });
});

test("completions are exact, also after an update, and impossible rows are the oddest", async () => {
  expect((await diagram.mostProbable([{ age: 30 }])).exact).toBe(true);
  expect((await (await diagram.update(more)).mostProbable([{ town: "D" }])).exact).toBe(true);
  const wrong = { role: "Wife", sex: "Male", age: 40, pay: 0, town: "A" };
  const [first] = await fitted.anomalies([...people.slice(0, 50), wrong]);
  expect(first).toMatchObject({ row: 51, logLikelihood: -Infinity });
  expect(first.cells.map(({ column }) => column).sort()).toEqual(["role", "sex"]);
});

test("cells whose own modes clash are filled in turn", async () => {
  const rows = range(200).map((at) => ({
    a: Number(at % 10 < 3),
    b: Number(at % 10 >= 6),
    c: Number(at % 10 >= 3 && at % 10 < 6),
  }));
  for (const options of [
    { rules: "exactly one of a=1, b=1, c=1" },
    {
      constraints: {
        clauses: [
          [1, 2, 3],
          [-1, -2],
          [-1, -3],
          [-2, -3],
        ],
      },
    },
  ]) {
    expect(await (await fit(rows, options)).impute([{}], { method: "mode" })).toEqual([
      { a: 0, b: 1, c: 0 },
    ]);
  }
});

test("objects say the same as the text that they are shown as", async () => {
  const rows = range(40).map((at) => ({
    "job title": at % 2 ? "Cook, or chef" : 'A "B" (c)',
    day: new Date(Date.UTC(2020, 0, 1 + at)),
    paid: at % 2 === 1,
  }));
  const model = await fit(rows, {
    rules: [
      { if: { "job title": "Cook, or chef" }, then: { paid: true } },
      { never: { day: { below: new Date(Date.UTC(2020, 0, 1)) } } },
      { always: { day: { atMost: "2021-01-01", not: "2020-06-01" } } },
      { atMostOne: [{ paid: true }, { "job title": 'A "B" (c)' }] },
    ],
  });
  expect(model.rules[0]).toBe('if "job title"="Cook, or chef" then paid=true');
  expect((await fit(rows, { rules: model.rules })).toBytes()).toEqual(model.toBytes());
  const days = ["2019-12-31", "2020-05-31", "2020-06-01", "2021-01-01", "2021-01-02"].map(
    (day) => ({ day }),
  );
  expect(Array.from(await model.logLikelihood(days), Number.isFinite)).toEqual([
    false,
    true,
    false,
    true,
    false,
  ]);
});

test.each([
  ["a=x or a=y and n>5", (a, n) => a === "x" || (a === "y" && n > 5)],
  ["ALWAYS (a=x OR a==y) AND NOT n≥7", (a, n) => (a === "x" || a === "y") && n < 7],
  ["if a != x | y, then n<=2", (a, n) => a === "x" || a === "y" || n <= 2],
  ["never a=Far east (old) and n=3|4", (a, n) => !(a === "Far east (old)" && (n === 3 || n === 4))],
  ["if (a=>50K) then n>2.5", (a, n) => a !== ">50K" || n > 2.5],
  ["at least one of a=x, n<2, n>7", (a, n) => a === "x" || n < 2 || n > 7],
])("the rule %s", async (rules, holds) => {
  const rows = ["x", "y", "Far east (old)", ">50K"].flatMap((a) =>
    range(10).map((n) => ({ a, n })),
  );
  const model = await fit(rows, { rules, dropViolations: true, types: { a: "category" } });
  expect(Array.from(await model.logLikelihood(rows), Number.isFinite)).toEqual(
    rows.map(({ a, n }) => holds(a, n)),
  );
});

test.each([
  [
    { rules: "age>0\nif rol=Wife then sex=Female" },
    "unknown-column",
    /\(line 2\): There is no column "rol"/,
  ],
  [{ rules: "\n\nif role=Wife then sex=Woman" }, "unknown-label", /\(line 3\).*no label "Woman"/],
  [{ rules: "if role=Wife sex" }, "invalid-data", /\(line 1\): It ends where "then"/],
  [
    { rules: ["age>0", "Wife and age>3 or"] },
    "invalid-data",
    /\(rule 2\): It ends where a condition/,
  ],
  [{ rules: "age>ten" }, "invalid-data", /"ten" is not a value/],
  [{ rules: "role>3" }, "invalid-data", /no order/],
  [{ rules: `${"(".repeat(500)}age>0` }, "limit-exceeded", /nested/],
  [{ rules: "town=A", ignore: ["town"] }, "unknown-column", /ignored/],
  [{ rules: [{ when: {} }] }, "invalid-option", /\(rule 1\): A rule is text/],
  [{ rules: "age>5 and age<3" }, "invalid-data", /\(line 1\) can never hold/],
  [
    { rules: "sex=Male\nage>0\nif sex=Male then age>20\nage<20" },
    "invalid-data",
    /\(line 1\), "[^"]*" \(line 3\) and "age<20" \(line 4\) contradict/,
  ],
  [{ rules: "age>500", dropViolations: true }, "broken-rule", /No row keeps/],
  [{ rules: "age>=town" }, "invalid-data", /cannot be compared/],
  [
    { constraints: { clauses: [[1]], lines: [7] } },
    "invalid-data",
    /line 7 of the CNF.*not 0 and 1/,
  ],
  [{ constraints: { clauses: [[9]] } }, "unknown-column", /only 5 columns/],
])("%j is refused", async (options, code, message) => {
  await expect(fit(people.slice(0, 100), options)).rejects.toMatchObject({
    code,
    message: expect.stringMatching(message),
  });
});

test("rows that break a rule are reported by number, and dropped only on request", async () => {
  const wrong = [
    { role: "Wife", sex: "Male", age: 999 },
    { role: "Wife", sex: "Male" },
  ];
  const rows = [...people.slice(-100), ...wrong];
  async function* chunks() {
    yield toTable(rows.slice(0, 60));
    yield toTable(rows.slice(60));
  }
  const report = /rows 101 and 102 break the rule "if role = Wife then sex = Female" \(line 3\)/;
  await expect(fit(chunks(), { rules: RULES })).rejects.toThrow(report);
  await expect(fitted.update(rows)).rejects.toThrow(report);
  await expect(fit(people, { rules: RULES, validation: rows })).rejects.toThrow(
    /Validation rows 101 and 102/,
  );
  const warnings = [];
  const options = { dropViolations: true, onWarning: ({ message }) => warnings.push(message) };
  const model = await fit(chunks(), { rules: RULES, ...options });
  expect([model.summary.rows, model.columns[2].range[1] < 70]).toEqual([100, true]);
  expect((await model.update(rows, options)).summary.rows).toBe(200);
  expect(warnings.filter((message) => report.test(message))).toHaveLength(2);

  const rules = "if sex=Male then age>20\nif sex=Female then age>30";
  await expect(
    fit([{ sex: "Male", age: 40 }, { sex: "Female", age: 40 }, { age: 10 }], { rules }),
  ).rejects.toThrow(/row 3 cannot keep all of the rules .*line 1.*line 2/);
  await expect(diagram.update([{ sex: "Other", role: "Single" }])).rejects.toThrow(
    /new label "Other"/,
  );
});

test("a file whose rules are damaged is refused", async () => {
  const file = decodeModelFile(fitted.toBytes());
  const statements = [
    null,
    { all: 3 },
    { column: "age", sign: "~", values: [] },
    { column: "nope", sign: "=", values: [1] },
  ];
  for (const rules of [null, "text", ...statements.map((statement) => [{ text: "", statement }])]) {
    await expect(
      load(encodeModelFile({ ...file, meta: { ...file.meta, rules } })),
    ).rejects.toMatchObject({ name: "TractaError" });
  }
});

test("a few rules keep the default learner, and very many get a PSDD", async () => {
  expect(fitted.summary.learner).toBe("auto");
  const rows = range(60).map((at) =>
    Object.fromEntries(
      range(24).map((bit) => [
        `b${bit}`,
        Number(
          bit % 2 === 0 ? (at >> (bit % 5)) % 2 : 1 - ((at >> ((bit - 1) % 5)) % 2) || at % 3 === 0,
        ),
      ]),
    ),
  );
  const rules = range(12).map((at) => `b${2 * at}=1 or b${2 * at + 1}=1`);
  expect((await fit(rows, { rules })).summary.learner).toBe("psdd");
  await expect(fit(rows, { rules, learner: "chow-liu" })).rejects.toThrow(/Use "psdd"/);
});

describe.each([["auto"], ["none"]])("rules between columns, with the facts %s", async (facts) => {
  const day = (count) => new Date(Date.UTC(2026, 0, 1 + count));
  const stays = range(300).map(() => {
    const [start, fare, tip] = [random.integer(40), 5 + random.integer(20), random.integer(5)];
    return {
      arrive: day(start),
      leave: day(start + random.integer(6)),
      fare,
      tip,
      total: fare + tip,
    };
  });
  const model = await fit(stays, {
    facts,
    rules: ["leave>=arrive", { always: { total: { column: "fare+tip" } } }],
  });
  const obeys = ({ arrive, leave, fare, tip, total }) => leave >= arrive && total === fare + tip;

  test("give a breach probability zero", async () => {
    expect(await model.probability({ leave: { below: { column: "arrive" } } })).toBe(0);
    expect(await model.probability({ total: 20 }, { given: { fare: 10, tip: 2 } })).toBe(0);
    const broken = [
      { ...stays[0], leave: day(-1) },
      { ...stays[0], total: stays[0].total + 1 },
      stays[0],
    ];
    expect(Array.from(await model.logLikelihood(broken), Number.isFinite)).toEqual([
      false,
      false,
      true,
    ]);
    await expect(fit([...stays, broken[1]], { rules: "total=fare+tip" })).rejects.toThrow(
      /row 301 breaks/,
    );
  });

  test("hold in draws and filled cells", async () => {
    expect((await model.sample(300)).filter((row) => !obeys(row))).toEqual([]);
    expect(
      (await model.impute(blank(stays.slice(0, 40), 0.4))).filter((row) => !obeys(row)),
    ).toEqual([]);
  });
});
