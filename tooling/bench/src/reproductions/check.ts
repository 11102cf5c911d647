/** `check` on dirty public tables, on planted typos, on sound rows and on drift. */
import { createRandom } from "@tracta/core";
import { dataFile } from "@tracta/testing";
import { check, fit, readTable } from "tracta";
import { reports } from "../checks/sources.js";
import {
  BUSINESS_TABLES,
  businessFile,
  plantTypo,
  readTexts,
  split,
  type TextRow,
  type Typo,
  textRows,
} from "../checks/spoil.js";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";

const FIGURE = { digits: 3 };
const QUIET = { onWarning(): void {}, threads: 1 };
const TYPOS: readonly Typo[] = ["x10", "x100", "year", "label"];

async function scoreCells(
  marks: Marks,
  name: string,
  dirty: TextRow[],
  clean: TextRow[],
  [finding, repairing]: number[],
  skipped: string[] = [],
): Promise<void> {
  const names = Object.keys(dirty[0]);
  const wrong = new Map<string, string>();
  for (const [row, own] of clean.entries()) {
    for (const [at, text] of Object.values(own).entries()) {
      if (dirty[row][names[at]].trim() !== text.trim() && !skipped.includes(names[at]))
        wrong.set(`${row + 1} ${names[at]}`, text.trim());
    }
  }
  const found = (await check(dirty, QUIET)).cells.filter(({ column }) => !skipped.includes(column));
  const repairs = found.filter(({ suggestion }) => suggestion !== null);
  const hits = found.filter(({ row, column }) => wrong.has(`${row} ${column}`));
  const mended = repairs.filter(
    ({ row, column, suggestion }) => wrong.get(`${row} ${column}`) === suggestion,
  );
  marks.atLeast(
    `${name}: F1 of finding`,
    (2 * hits.length) / (found.length + wrong.size),
    finding,
    FIGURE,
  );
  marks.atLeast(
    `${name}: F1 of repairing`,
    (2 * mended.length) / (repairs.length + wrong.size),
    repairing,
    FIGURE,
  );
  const written = repairs.filter(({ confident }) => confident);
  marks.inform(
    `${name}: confident repairs that are right`,
    written.filter((cell) => mended.includes(cell)).length / written.length,
    FIGURE,
  );
}

async function dirtyTables(marks: Marks): Promise<void> {
  const read = (name: string): Promise<[TextRow[], TextRow[]]> =>
    Promise.all([
      readTexts(dataFile(`../league/dirty/${name}.dirty.csv.gz`)),
      readTexts(dataFile(`../league/dirty/${name}.clean.csv.gz`)),
    ]);
  await scoreCells(marks, "Hospital", ...(await read("hospital")), [0.9, 0.85]);
  // Nearly every cell of these two differs from the clean table in its spelling only.
  await scoreCells(marks, "Beers", ...(await read("beers")), [0.85, 0.75], ["ounces", "ibu"]);
  const { dirty, clean } = reports(1);
  await scoreCells(marks, "Invented reports", dirty, clean, [0.9, 0.85]);
}

async function typos(marks: Marks): Promise<void> {
  const ranks: number[] = [];
  for (const [at, name] of BUSINESS_TABLES.entries()) {
    const table = await readTable(businessFile(name));
    const random = createRandom(100 + at);
    for (const typo of TYPOS) {
      const planted = plantTypo(table, typo, random);
      if (!planted) continue;
      const { row, column, text } = planted;
      const rows = textRows(table);
      const was = rows[row][column];
      rows[row][column] = text;
      const { cells } = await check(rows, QUIET);
      const rank =
        cells.findIndex((cell) => cell.row === row + 1 && cell.column === column) + 1 || Infinity;
      marks.inform(
        `${name}: ${column} ${text.slice(0, 20)} for ${was.slice(0, 20)}`,
        `rank ${rank}`,
      );
      ranks.push(rank);
    }
  }
  marks.atLeast(
    "Typos among the first five cells",
    ranks.filter((rank) => rank <= 5).length / ranks.length,
    0.9,
    FIGURE,
  );
}

/** Three splits of each table. Every cell counts as sound, though some are not. */
async function soundRows(marks: Marks): Promise<void> {
  const passes: boolean[] = [];
  for (const name of BUSINESS_TABLES) {
    const rows = await readTexts(businessFile(name));
    let most = 0;
    for (const seed of [1, 2, 3]) {
      const [training, held] = split(rows, seed);
      const model = await fit(training, QUIET);
      const { passed, failures, wrongCells, columns, cells } = await model.check(held);
      await model.dispose();
      most = Math.max(most, wrongCells / held.length / columns.length);
      passes.push(passed);
      if (!passed) console.log(`${name}: ${failures.join(" ")} First: ${cells[0]?.reason}`);
    }
    marks.atMost(`${name}: cells flagged, at most`, 100 * most, 0.5, { unit: "%", digits: 2 });
  }
  marks.atLeast("Splits that pass", passes.filter(Boolean).length / passes.length, 0.95, FIGURE);
}

async function drift(marks: Marks): Promise<void> {
  const rows = await readTexts(businessFile("taxis"));
  const isEarly = ({ pickup }: TextRow): boolean => pickup < "2019-03-22";
  const model = await fit(rows.filter(isEarly), QUIET);
  const later = rows.filter((row) => !isEarly(row));
  const doubled = (column: string, label: string): TextRow[] => {
    const own = later.filter((row) => row[column] === label);
    const others = later.filter((row) => row[column] !== label);
    const share = (2 * own.length) / later.length;
    return [...own, ...others.slice(0, Math.round((own.length * (1 - share)) / share))];
  };
  const scaled = (column: string, factor: number): TextRow[] =>
    later.map((row) => ({ ...row, [column]: (factor * Number(row[column])).toFixed(2) }));
  const sound = await model.check(later);
  marks.atMost("Later trips: reasons to fail", sound.failures.length, 0);
  marks.atMost(
    "Later trips: cells flagged",
    (100 * sound.wrongCells) / later.length / sound.columns.length,
    0.5,
    { unit: "%", digits: 2 },
  );
  const changes: [string, string, TextRow[]][] = [
    ["is blanked", "fare", later.map((row) => ({ ...row, fare: "" }))],
    ["is in cents", "fare", scaled("fare", 100)],
    ["is in kilometres", "distance", scaled("distance", 1.609)],
    ["is cash twice as often", "payment", doubled("payment", "cash")],
    ["is green twice as often", "color", doubled("color", "green")],
    ["is Brooklyn twice as often", "pickup_borough", doubled("pickup_borough", "Brooklyn")],
  ];
  for (const [change, column, changed] of changes) {
    const { passed, columns } = await model.check(changed);
    const isNamed = !passed && columns.some(({ name, drifted }) => name === column && drifted);
    marks.atLeast(`Fails and names ${column}, which ${change}`, Number(isNamed), 1);
  }
}

export const parts: Parts = { dirty: dirtyTables, typos, sound: soundRows, drift };
