import { createRandom } from "@tracta/core";
import { describe, expect, test } from "vitest";
import { check, fit, load, readTable } from "../dist/index.js";
import { bookings, spoil, toCsv } from "./bookings.js";

const QUIET = { onWarning() {} };
const bytes = (rows) => new TextEncoder().encode(toCsv(rows));
const training = bookings(1500);
const fitted = await fit(await readTable(bytes(training)), { effort: "quick", ...QUIET });
const model = await load(fitted.toBytes(), QUIET);
const later = bookings(600, { seed: 2, month: 3, days: 30, first: 4000 });
const checked = (rows, options) => model.check(bytes(rows), options);
const drifted = ({ columns }) => columns.filter((column) => column.drifted).map(({ name }) => name);

describe("against a model", () => {
  test("next month's rows pass, though their dates and invoices have moved on", async () => {
    const result = await checked(later);
    expect(result).toMatchObject({ passed: true, failures: [], rows: 600 });
    expect(result.wrongCells).toBeLessThan(3);
  });

  const card = later.findIndex(({ paid, town }) => paid !== "cash" && town === "Lisbon");
  const sound = later[card];
  const raised = (Number(sound.total) + 31).toFixed(2);
  test.each([
    ["unreadable", { room: sound.room.replace(/0$/, "O") }, "room", /is not a number/],
    ["unreadable", { leave: "2024-04-31" }, "leave", /is not a date/, null],
    ["misspelt", { paid: "credit crad" }, "paid", /"credit crad" is probably "credit card"/],
    ["slip", { age: `${sound.age}0` }, "age", /10 times too large/],
    ["slip", { room: (100 * sound.room).toFixed(2) }, "room", /100 times too large/],
    ["slip", { leave: sound.leave.replace("2024", "2042") }, "leave", /wrong year/],
    ["placeholder", { age: "-999" }, "age", /stands for an empty cell/, ""],
    ["fact", { total: raised }, "total", `"total" is ${raised}, but .* is ${sound.total}`],
    ["fact", { country: "Spain" }, /country|town/, /"Lisbon"/, null],
    ["empty", { total: "" }, "total", /never/],
    ["misplaced", { town: "Portugal", country: "Lisbon" }, "town", /swapped/],
    ["misplaced", { room: sound.total, total: sound.room }, "room", /swapped/],
    ["misplaced", { town: "Lisbon, Portugal", country: "" }, "country", /belongs in/],
  ])("%s: %j", async (kind, change, column, reason, meant = sound[column]) => {
    const { cells } = await checked(spoil(later, { [card]: () => change }));
    const own = cells.filter(({ row }) => row === card + 1);
    expect(own).toHaveLength(Object.keys(change).length);
    const expected = {
      kind,
      column: expect.stringMatching(column),
      reason: expect.stringMatching(reason),
    };
    expect(own).toContainEqual(
      expect.objectContaining({ ...expected, ...(meant !== null && { suggestion: meant }) }),
    );
  });

  test("a day and a month that were exchanged are put back", async () => {
    const at = training.findIndex(({ arrive }) => arrive === "2024-02-09");
    const { cells } = await checked(spoil(training, { [at]: () => ({ arrive: "2024-09-02" }) }));
    expect(cells[0]).toMatchObject({ row: at + 1, suggestion: "2024-02-09" });
  });

  const random = createRandom(3);
  test.each([
    ["a blanked column", ["room"], later.map((row) => ({ ...row, room: "" }))],
    ["another unit", ["age"], later.map((row) => ({ ...row, age: 12 * row.age }))],
    [
      "a new label",
      ["paid"],
      later.map((row, at) => (at % 20 ? row : { ...row, paid: "voucher" })),
    ],
    [
      "a doubled share",
      ["paid", "tip"],
      later.filter(({ paid }) => paid === "cash" || random.uniform() < 0.375),
    ],
    [
      "a renamed column",
      ["years", "age"],
      later.map(({ age, ...row }) => ({ ...row, years: age })),
    ],
  ])("%s is drift", async (_, names, rows) => {
    const result = await checked(rows);
    expect([result.passed, drifted(result)]).toEqual([false, names]);
    expect(result.cells.length).toBeLessThan(50);
  });

  test("repeated rows, columns that have come apart, and no rows at all fail", async () => {
    const twice = await checked([...later, ...later.slice(0, 60)]);
    expect(twice).toMatchObject({ repeatedRows: 60, failures: [expect.stringMatching(/repeat/)] });
    const apart = await checked(
      later.map((row, at) => ({ ...row, country: later.at(at - 1).country })),
    );
    expect(apart.failures.join()).toMatch(/no longer go together|do not fit/);
    const header = new TextEncoder().encode(toCsv(later).split("\n")[0]);
    expect((await model.check(header)).failures).toEqual(["The data has no rows."]);
  });

  test("sound rows fail about as seldom as the false-alarm rate says", async () => {
    let failures = 0;
    for (let seed = 10; seed < 40; seed++) {
      const rows = bookings(40, { seed });
      failures += Number(
        !(await checked(rows, { driftTolerance: 0, falseAlarmRate: 0.05 })).passed,
      );
    }
    expect(failures).toBeLessThanOrEqual(4);
  });

  test("the tolerances move the gate", async () => {
    const typo = spoil(later, { 0: () => ({ age: "4O" }) });
    expect((await checked(typo)).passed).toBe(false);
    expect((await checked(typo, { allowedErrors: 1 })).passed).toBe(true);
    expect((await checked(typo, { allowedErrors: 1, cellTolerance: 0 })).passed).toBe(false);
    const younger = later.filter(({ age }) => age < 65);
    expect((await checked(younger)).passed).toBe(false);
    expect((await checked(younger, { driftTolerance: 0.3 })).passed).toBe(true);
    await expect(checked(later, { threshold: 2 })).rejects.toMatchObject({
      code: "invalid-option",
    });
  });

  test("an updated model, which has no counts of its rows, judges by its draws", async () => {
    const updated = await model.update(await readTable(bytes(bookings(200, { seed: 5 }))), QUIET);
    expect((await updated.check(bytes(later))).failures).toEqual([]);
    expect(
      drifted(await updated.check(bytes(later.map((row) => ({ ...row, age: "30" }))))),
    ).toEqual(["age"]);
  });

  test("anomalies put a typo that the model has learned, and a row that lost its cells, first", async () => {
    const lost = () => ({ age: "", room: "", town: "" });
    const table = await readTable(bytes(spoil(training, { 10: () => ({ age: "340" }), 20: lost })));
    expect((await model.anomalies(table, { top: 2 })).map(({ row }) => row).sort()).toEqual([
      11, 21,
    ]);
    const learned = await fit(table, { effort: "quick", ...QUIET });
    expect((await learned.anomalies(table, { top: 2 })).map(({ row }) => row)).toContain(11);
  });
});

describe("with no model", () => {
  const cellsOf = async (rows) =>
    (await check(bytes(rows), QUIET)).cells.map(({ row, column, suggestion }) => [
      row,
      column,
      suggestion,
    ]);

  test("errors are found among the rows that are learned from, also in columns that no model takes", async () => {
    const random = createRandom(4);
    const rows = training.slice(0, 900).map((row) => ({
      ...row,
      phone: `+351 9${10_000_000 + random.integer(8e7)}`,
      email: `guest${random.integer(1e6)}@example.org`,
    }));
    const changes = {
      5: ({ age }) => ({ age: `${age}0` }),
      6: ({ room }) => ({ room: (100 * room).toFixed(2) }),
      7: ({ town }) => ({ town: town.replace(/(?<=^..)./, "") }),
      8: ({ phone }) => ({ phone: phone.slice(0, -1) }),
      9: ({ email }) => ({ email: email.replace("@", ".") }),
      10: ({ total }) => ({ total: total.replace(".", ",") }),
      11: ({ age }) => ({ age: `${age} years` }),
    };
    const cells = await cellsOf(spoil(rows, changes));
    const expected = Object.entries(changes).map(([at, change]) => {
      const [column] = Object.keys(change(rows[at]));
      return [Number(at) + 1, column, column === "phone" ? null : rows[at][column]];
    });
    expect(cells).toEqual(expect.arrayContaining(expected));
    expect(cells.length).toBeLessThan(expected.length + 4);
  });

  test("rows that share a key correct each other", async () => {
    const rows = Array.from({ length: 200 }, (_, at) => ({
      shop: `S${at % 20}`,
      street: `${7 * (at % 20) + 1} ${["Mill", "High", "Park"][(at % 20) % 3]} Road`,
      sold: String(1 + ((at * 7) % 13)),
    }));
    const cells = await cellsOf(
      spoil(rows, { 3: () => ({ street: "22 Mxll Roxd" }), 44: () => ({ street: "" }) }),
    );
    expect(cells).toEqual([
      [4, "street", rows[3].street],
      [45, "street", rows[44].street],
    ]);
  });

  test("careful sources outvote more that copy each other", async () => {
    const random = createRandom(6);
    const sources = "alder birch cedar elm fir hazel larch maple oak pine rowan".split(" ");
    const truth = (item) => String(1000 + 37 * item);
    const rows = Array.from({ length: 60 }, (_, item) => {
      const copied = item % 3 === 0 ? String(7 + 37 * item) : truth(item);
      const reporting = sources.slice(item % 12 === 0 ? 3 : 0);
      return reporting.map((source) => {
        const own = random.uniform() < 0.03 ? String(random.integer(900)) : truth(item);
        return { source, item: `item ${item}`, price: source >= "larch" ? copied : own };
      });
    }).flat();
    const wrong = rows.flatMap(({ item, price }, at) => {
      const meant = truth(Number(item.slice(5)));
      return price === meant ? [] : [[at + 1, "price", meant]];
    });
    expect((await cellsOf(rows)).sort(([a], [b]) => a - b)).toEqual(wrong);
  });

  test("it reports its progress, can be cancelled, and refuses no rows", async () => {
    const stop = new AbortController();
    const cancelled = check(training, {
      ...QUIET,
      signal: stop.signal,
      onProgress: () => stop.abort(),
    });
    await expect(cancelled).rejects.toMatchObject({ code: "cancelled" });
    await expect(check([])).rejects.toMatchObject({ code: "invalid-data" });
    expect(await check([{ a: 1 }, { a: 1 }])).toMatchObject({ passed: true, repeatedRows: 1 });
  });
});
