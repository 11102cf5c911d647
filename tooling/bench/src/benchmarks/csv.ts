/** The CSV reader beside the quickest and the most used parsers on npm, from bytes to typed cells. */
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { dataFile } from "@tracta/testing";
import { autoType, csvParse } from "d3-dsv";
import Papa from "papaparse";
import { createRandom, readTable } from "tracta";
import { inferSchema, initParser } from "udsv";
import { binaryFile } from "../circuits/binary-sets.js";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";

const MEGABYTES = 16;
const REPEATS = 5;

/** Each parses every column, and gives the first one's numbers to be checked. */
type Reader = (bytes: Uint8Array) => ArrayLike<unknown> | Promise<ArrayLike<unknown>>;

const textOf = (bytes: Uint8Array): string =>
  new TextDecoder("utf-8", { fatal: true }).decode(bytes);

const PEERS: Record<string, Reader> = {
  uDSV(bytes) {
    const text = textOf(bytes);
    return initParser(inferSchema(text)).typedCols<unknown[]>(text)[0];
  },
  "Papa Parse": (bytes) =>
    Papa.parse<unknown[]>(textOf(bytes), { dynamicTyping: true, skipEmptyLines: true })
      .data.slice(1)
      .map((row) => row[0]),
  "d3-dsv": (bytes) => csvParse(textOf(bytes), autoType).map((row) => (row as { c0: unknown }).c0),
};

async function own(bytes: Uint8Array): Promise<ArrayLike<unknown>> {
  const [first] = (await readTable(bytes)).columns;
  return first.kind === "category" ? first.codes : first.kind === "text" ? [] : first.values;
}

/** Megabytes for each second of processor time, garbage collection included. */
async function speedOf(read: Reader, bytes: Uint8Array): Promise<{ speed: number; sum: number }> {
  let best = Infinity;
  let sum = 0;
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    const start = process.cpuUsage();
    const cells = await read(bytes);
    const { user, system } = process.cpuUsage(start);
    best = Math.min(best, user + system);
    sum = Array.from(cells, Number).reduce((total, cell) => total + cell, 0);
  }
  return { speed: bytes.length / best, sum };
}

async function compare(marks: Marks, rows: string, width: number): Promise<void> {
  const header = Array.from({ length: width }, (_, column) => `c${column}`).join(",");
  const body = `${rows.trim()}\n`.repeat(Math.ceil((MEGABYTES * 1e6) / rows.length));
  const bytes = Buffer.from(`${header}\n${body}`);
  const tracta = await speedOf(own, bytes);
  marks.inform("Tracta", tracta.speed, { unit: "MB/s", digits: 3 });
  let quickest = 0;
  for (const [name, read] of Object.entries(PEERS)) {
    const { speed, sum } = await speedOf(read, bytes);
    if (sum !== tracta.sum)
      throw new Error(`${name} finds the sum ${sum}, and Tracta ${tracta.sum}.`);
    marks.inform(name, speed, { unit: "MB/s", digits: 3 });
    quickest = Math.max(quickest, speed);
  }
  marks.atLeast("Tracta over the quickest", tracta.speed / quickest, 1, {
    unit: "times",
    digits: 2,
  });
}

const unpacked = (path: string): string => gunzipSync(readFileSync(path)).toString();

export const parts: Parts = {
  binary: (marks) => compare(marks, unpacked(binaryFile("baudio", "train")), 100),
  adult: (marks) =>
    compare(marks, unpacked(dataFile("tables/adult/adult.data.gz")).replaceAll(", ", ","), 15),
  reals(marks) {
    const random = createRandom(1);
    const row = (): string =>
      `${Array.from({ length: 10 }, () => (100 * random.normal()).toFixed(6))}`;
    return compare(marks, Array.from({ length: 150_000 }, row).join("\n"), 10);
  },
  quoted(marks) {
    const random = createRandom(1);
    const row = (_: unknown, at: number): string =>
      `${random.integer(1000)},"Part ${random.integer(500)}, size ${random.integer(4)}","Remark ${at} on a ""part"" that came late"`;
    return compare(marks, Array.from({ length: 250_000 }, row).join("\n"), 3);
  },
};
