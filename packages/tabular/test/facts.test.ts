import { createRandom } from "@tracta/core";
import { readTable, readTableChunks, toTable } from "@tracta/data";
import { factTables } from "@tracta/testing";
import { describe, expect, test } from "vitest";
import { bytes, failure, fit, load, sum } from "./setup.js";

const tables = factTables();
const random = createRandom(3);
const rowsOf = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const textsOf = ({ facts }) => facts.map(({ text }) => text);
const QUICK = { settings: { units: 4, epochs: 8 } };

test.each([
  ["formulas", '"total" = 2 × "oral" + "written".'],
  ["lookups", '"town" fixes "land".'],
  ["implications", '"age" is empty where "car" is "no".'],
  ["implications", '"tip" is 0 where "paid" is "cash".'],
  ["steps", '"due" falls only on the first of a month.'],
  ["placeholders", expect.stringMatching(/^5000 in "months" is a value apart/)],
  [
    "orders",
    expect.stringMatching(
      /^"leave" is never before "arrive".*never falls on a Saturday or a Sunday/,
    ),
  ],
  [
    "cycles",
    expect.stringMatching(/never falls on a Saturday or a Sunday or between 17:00 and 9:00/),
  ],
])("the %s are found in any order of the columns: %s", async (name, text) => {
  const reversed = tables[name].map((row) => Object.fromEntries(Object.entries(row).reverse()));
  for (const rows of [tables[name], reversed])
    expect(textsOf(await fit(rows, QUICK))).toContainEqual(text);
});

test("a change of unit or of spelling finds the same facts", async () => {
  const kinds = ({ facts }) => facts.map(({ kind, columns }) => [kind, ...columns.toSorted()]);
  const cents = tables.formulas.map((row) => ({
    ...row,
    written: row.written / 4,
    total: row.total * 100,
  }));
  expect(kinds(await fit(cents, QUICK))).toEqual(kinds(await fit(tables.formulas, QUICK)));
  const spell = (date) => date.toISOString().slice(0, 10).split("-").reverse().join(".");
  const german = tables.orders.map((row) => ({
    ...row,
    arrive: spell(row.arrive),
    leave: spell(row.leave),
  }));
  expect(kinds(await fit(german, QUICK))).toEqual(kinds(await fit(tables.orders, QUICK)));
});

test("shuffled columns have no fact between them in 19 of 20 seeds", async () => {
  const joined = tables.formulas.map((row, at) => ({
    ...row,
    ...tables.lookups[at],
    ...tables.implications[at],
    ...tables.orders[at],
  }));
  let failures = 0;
  for (let seed = 0; seed < 20; seed++) {
    const own = createRandom(seed);
    const orders = Object.keys(joined[0]).map((name) => [name, own.permutation(joined.length)]);
    const shuffled = joined.map((_, at) =>
      Object.fromEntries(orders.map(([name, order]) => [name, joined[order[at]][name]])),
    );
    const { facts } = await fit(shuffled, { settings: { units: 1, epochs: 1 } });
    if (facts.some(({ columns }) => columns.length > 1)) failures++;
  }
  expect(failures).toBeLessThanOrEqual(1);
});

test("columns that are mostly zero make no formula and no key", async () => {
  const rare = (most) => (random.integer(60) === 0 ? 1 + random.integer(most) : 0);
  const rows = rowsOf(1500, () => ({
    porch: rare(300),
    pool: rare(700),
    baths: 1 + random.integer(3),
    tolls: rare(9),
    total: random.integer(4000),
  }));
  expect((await fit(rows, QUICK)).facts.filter(({ columns }) => columns.length > 1)).toEqual([]);
});

describe("a sum with a stray error", async () => {
  const rows = rowsOf(800, () => {
    const [net, tax] = [random.integer(9000) / 100, random.integer(900) / 100];
    return {
      net,
      tax,
      gross: Math.round(100 * (net + tax)) / 100,
      shop: random.integer(2) ? "a" : "b",
    };
  });
  rows[5].gross += 3;
  const model = await fit(rows, QUICK);
  const adds = ({ net, tax, gross }) => Math.abs(net + tax - gross) < 1e-9;

  test("is found with its exception, which scores finitely and lowest", async () => {
    expect(model.facts[0]).toMatchObject({ number: 1, kind: "formula", exceptions: 1 });
    const [oddest] = await model.anomalies(rows);
    expect([oddest.row, Number.isFinite(oddest.logLikelihood)]).toEqual([6, true]);
  });

  test("holds in draws, under conditions, and in cells filled by any method", async () => {
    for (const given of [{}, { gross: 40 }, { gross: { atLeast: 80 }, tax: { below: 2 } }])
      expect((await model.sample(300, { given })).filter((row) => !adds(row))).toEqual([]);
    const holed = rows.slice(10, 50).map((row, at) => ({
      ...row,
      [["net", "tax", "gross"][at % 3]]: null,
      ...(at % 2 && { tax: null }),
    }));
    for (const method of ["mean", "mode", "sample"])
      expect(
        (await model.impute(holed, { method })).filter((row) => !adds(row)),
        method,
      ).toEqual([]);
  });

  test("states the error of a sampled answer, and none of a closed one", async () => {
    expect((await model.query({ gross: { above: 50 } })).error).toBeLessThan(0.005);
    expect(await model.query({ net: { above: 50 } })).not.toHaveProperty("error");
    const held = await model.query({ gross: "net+tax" });
    expect(held.probability).toBeCloseTo(1, 3);
    expect(held).not.toHaveProperty("error");
  });

  test("can be turned off, alone or with all others", async () => {
    for (const options of [{ withoutFacts: [1] }, { facts: "none" }]) {
      const plain = await fit(rows, { ...QUICK, ...options });
      expect(plain.facts.filter(({ kind }) => kind === "formula")).toEqual([]);
      expect(plain.variables.map(({ column }) => column)).toEqual(Object.keys(rows[0]));
    }
    await expect(fit(rows, { withoutFacts: [9] })).rejects.toMatchObject(
      failure("invalid-option", /no fact 9/),
    );
  });

  test("takes an update that keeps it, and refuses one that contradicts it", async () => {
    expect((await model.update(rows.slice(100, 200))).summary.rows).toBe(900);
    const taxed = rows.slice(100, 200).map((row) => ({ ...row, gross: row.net }));
    await expect(model.update(taxed)).rejects.toMatchObject(
      failure("unsupported", /break a fact.*"gross" =/),
    );
  });
});

describe("a cell that only some rows have", async () => {
  const model = await fit(tables.implications, QUICK);

  test("tells about its row when it is given, or given as empty", async () => {
    expect(await model.probability({ car: "yes" }, { given: { age: 4 } })).toBeCloseTo(1, 4);
    expect(
      await model.probability({ car: "no" }, { given: { "age.empty": true } }),
    ).toBeGreaterThan(0.99);
    expect(await model.probability({ "age.empty": "yes" })).toBeCloseTo(
      await model.probability({ car: "no" }),
      2,
    );
  });

  test("stays empty where it does not apply, and is counted", async () => {
    const warnings = [];
    const filled = await model.impute([{ car: "no" }, { car: "yes" }, { car: "no" }], {
      onWarning: (w) => warnings.push(w),
    });
    expect(filled.map(({ age }) => age !== null)).toEqual([false, true, false]);
    expect(warnings).toMatchObject([{ code: "not-applicable", column: "age", count: 2 }]);
  });

  test("is drawn empty as its row implies, and other cells only on request", async () => {
    expect(
      (await model.sample(500)).every(({ car, age }) => (car === "no") === (age === null)),
    ).toBe(true);
    expect((await model.sample(200, { empties: "none" })).some(({ age }) => age === null)).toBe(
      false,
    );
    const gappy = await fit(tables.empties, QUICK);
    const shareOf = async (empties) =>
      (await gappy.sample(2000, { empties, given: { shift: "night" } })).filter(
        ({ reading }) => reading === null,
      ).length / 2000;
    expect(await shareOf("structural")).toBe(0);
    expect(await shareOf("all")).toBeCloseTo(0.7, 0.8);
  });
});

test("a lookup holds for keys that only later rows, or an update, bring", async () => {
  const lines = rowsOf(3000, (at) =>
    at < 2990 ? `town ${at % 40},land ${at % 4}` : `late ${at},land 1`,
  );
  const chunks = readTableChunks(bytes(["town,land", ...lines].join("\n")), { chunkRows: 500 });
  const model = await fit(chunks, { ...QUICK, sampleRows: 400 });
  expect(
    await model.probability({ land: "land 1" }, { given: { town: "late 2995" } }),
  ).toBeGreaterThan(0.99);
  const updated = await load(
    (await model.update(rowsOf(300, () => ({ town: "new", land: "far" })))).toBytes(),
  );
  expect(await updated.probability({ town: "new", land: "far" })).toBeCloseTo(300 / 3300, 2);
  expect((await model.logLikelihood([{ town: "town 1", land: "land 2" }]))[0]).toBeGreaterThan(-25);
});

test("postcodes are labels, unless the user says otherwise", async () => {
  const rows = rowsOf(300, () => ({
    zip_code: 10_115 + 731 * random.integer(20),
    rent: 400 + random.integer(900),
  }));
  const model = await fit(rows, QUICK);
  expect(model.columns[0].kind).toBe("category");
  const known = new Set(rows.map(({ zip_code }) => zip_code));
  expect((await model.sample(300)).every(({ zip_code }) => known.has(zip_code))).toBe(true);
  for (const options of [{ types: { zip_code: "integer" } }, { withoutFacts: [1] }])
    expect((await fit(rows, { ...QUICK, ...options })).columns[0].kind).toBe("integer");
});

test("times written as numbers have no minute 75", async () => {
  const model = await fit(
    rowsOf(400, () => ({ left: 100 * (6 + random.integer(14)) + random.integer(60) })),
    QUICK,
  );
  expect((await model.sample(500)).every(({ left }) => left % 100 < 60)).toBe(true);
  expect(await model.probability({ left: { atLeast: 1260, atMost: 1299 } })).toBeLessThan(1e-6);
});

test("a wild value spoils nothing, is named, and is never drawn", async () => {
  const rows = rowsOf(400, () => ({
    kg: Math.round(720 + 120 * random.normal()) / 10,
    sex: random.integer(2) ? "f" : "m",
  }));
  const clean = await (await fit(rows, QUICK)).distribution("kg");
  const model = await fit(rows.with(7, { ...rows[7], kg: 68_400 }), QUICK);
  expect(textsOf(model)[0]).toMatch(/^68400(\.0)? in "kg" is far from all other values/);
  const { quantiles, mean } = await model.distribution("kg");
  expect(
    Math.abs(mean - clean.mean) + Math.abs(quantiles["0.95"] - clean.quantiles["0.95"]),
  ).toBeLessThan(2);
  expect(Math.max(...(await model.sample(3000)).map(({ kg }) => kg))).toBeLessThan(130);
});

test("a top-coded value stays, and a filled number is one that the row could have", async () => {
  const rows = rowsOf(1500, (at) => ({
    gain: at % 50 === 0 ? 99_999 : random.integer(40_000),
    pool: at % 90 === 0 ? 400 + random.integer(300) : 0,
  }));
  const model = await fit(rows, QUICK);
  expect(await model.probability({ gain: 99_999 })).toBeCloseTo(0.02, 2);
  expect((await model.impute([{ gain: 5 }]))[0].pool).toBe(0);
});

test("values that many rows share keep their shares", async () => {
  const rows = rowsOf(3000, () => ({
    price: random.integer(10) === 0 ? random.integer(20_000) / 100 : random.integer(200),
  }));
  const drawn = await (await fit(rows, QUICK)).sample(2000);
  expect(drawn.filter(({ price }) => Number.isInteger(price)).length / 2000).toBeCloseTo(0.9, 1);
});

test("a condition is read in its column's zone", async () => {
  const lines = rowsOf(
    600,
    (at) =>
      `2026-03-${10 + (at % 9)}T${String(at % 24).padStart(2, "0")}:${10 + (at % 49)}:00+09:00,${at % 24 < 7 ? "night" : "day"}`,
  );
  const model = await fit(await readTable(bytes(["at,load", ...lines].join("\n"))), {
    settings: { units: 8, epochs: 30 },
  });
  for (const given of [{ at: "2026-03-12T03:20" }, { "at.hour": 3 }])
    expect((await model.distribution("load", { given })).mode).toBe("night");
  expect(await model.probability({ "at.day": 12 }, { given: { at: "2026-03-12" } })).toBeCloseTo(
    1,
    6,
  );
});

test("a renamed column is refused, in a table and in any one object", async () => {
  const model = await fit(tables.lookups, QUICK);
  const refusal = failure("unknown-column", /lacks "town" and has "city"/);
  await expect(
    model.predict(toTable([{ city: "town 1", land: "land 1" }]), "wet"),
  ).rejects.toMatchObject(refusal);
  await expect(
    model.impute([tables.lookups[0], { city: "town 1", land: null, wet: null }]),
  ).rejects.toMatchObject(refusal);
  expect(await model.predict([{ id: 7, town: null, land: "land 1" }], "wet")).toHaveLength(1);
});

test("an update refuses a value between the points of the grid, and learns one in a gap", async () => {
  const model = await fit(
    rowsOf(300, (at) => ({ price: [10, 20, 30][at % 3], size: [1, 2, 50][at % 3] })),
    { ...QUICK, facts: "none" },
  );
  await expect(model.update([{ price: 14, size: 1 }])).rejects.toMatchObject(
    failure("unsupported", /value 14.*none between 10 and 20/),
  );
  const updated = await model.update(rowsOf(60, () => ({ price: 10, size: 14 })));
  expect(await updated.probability({ size: 14 })).toBeCloseTo(1 / 6, 1);
});

test.each([
  [{ "at.weekday": 6 }, failure("invalid-data", /Mon to Sun/)],
  [{ "at.season": 1 }, failure("unknown-column", /parts are: empty, year/)],
  [{ "busy.hour": 1 }, failure("unknown-column", /no part "hour"/)],
  [{ "busy.empty": "maybe" }, failure("invalid-data", /yes or no/)],
  [{ at: { above: { column: "busy" } } }, failure("invalid-data", /cannot be compared/)],
  [{ busy: [[["yes"]]] }, failure("invalid-option", /where a value belongs/)],
  [
    rowsOf(50, () => 0).reduce((inner) => ({ or: [inner] }), { busy: "yes" }),
    failure("limit-exceeded", /nested/),
  ],
])("the condition %j is refused", async (event, expected) => {
  await expect(
    (await fit(tables.cycles, { settings: { units: 1, epochs: 1 } })).probability(event),
  ).rejects.toMatchObject(expected);
});

describe("a total of a product", async () => {
  const rows = rowsOf(600, () => {
    const price = 500 + random.integer(3000);
    const count = 1 + random.integer(6);
    const postage = 100 * (3 + random.integer(4));
    const net = price * count;
    return { price, count, net, postage, total: net + postage };
  });
  const model = await fit(rows, QUICK);

  test("given exactly, weighs the few rows that make it", async () => {
    const total = 6300;
    const makers = [1, 2, 3, 4, 5, 6]
      .flatMap((count) => [300, 400, 500, 600].map((postage) => ({ count, postage })))
      .map((row) => ({ ...row, net: total - row.postage, total }))
      .map((row) => ({ ...row, price: row.net / row.count }))
      .filter(({ price }) => Number.isInteger(price));
    const weights = [...(await model.logLikelihood(makers))].map(Math.exp);
    const many = weights.filter((_, at) => makers[at].count >= 4);
    expect(await model.probability({ count: { atLeast: 4 } }, { given: { total } })).toBeCloseTo(
      sum(many) / sum(weights),
      2,
    );
  });

  test("scores a typo as one exception, however large", async () => {
    const typos = [0, 1e3, 1e5].map((slip) => ({ ...rows[0], total: rows[0].total + slip }));
    const [right, small, large] = await model.logLikelihood(typos);
    expect(small).toBeLessThan(right - 5);
    expect(large).toBeCloseTo(small, 6);
    expect(large).toBeGreaterThan(right - 30);
  });
});

test("drawn rows have a debit or a credit, as often as the table has", async () => {
  const rows = rowsOf(400, () => {
    const amount = 1 + random.integer(50);
    const isDebit = random.integer(2) === 0;
    return { debit: isDebit ? amount : null, credit: isDebit ? null : amount };
  });
  const drawn = await (await fit(rows, QUICK)).sample(400, { seed: 1 });
  expect(drawn.filter(({ debit, credit }) => (debit === null) === (credit === null))).toEqual([]);
  expect(drawn.filter(({ debit }) => debit !== null).length / 400).toBeCloseTo(0.5, 0.7);
});

test("quantiles agree with draws over hundreds of orders of magnitude", async () => {
  const model = await fit(
    rowsOf(20, (at) => ({ size: 2.5 * 10 ** (28 * at - 290) })),
    QUICK,
  );
  const drawn = (await model.sample(201, { seed: 1 })).map(({ size }) => size);
  const { quantiles } = await model.distribution("size");
  expect(quantiles[0.5]).toBe(drawn.sort((a, b) => a - b)[100]);
});

test("no row is drawn in the gap between a zero and the other values", async () => {
  const rows = rowsOf(1000, (at) => ({
    pulse: at % 12 === 0 ? 0 : Math.round(140 + 10 * random.normal()),
  }));
  const model = await fit(rows, QUICK);
  expect(await model.probability({ pulse: { atLeast: 1, atMost: 90 } })).toBeLessThan(0.002);
});
