/** The tables that the Gaussian processes are measured on. */
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { dataFile } from "@tracta/testing";
import { type CellValue, type ReadOptions, readTable } from "tracta";
import { runPeer } from "../peers.js";

export type Row = Record<string, CellValue>;

export const readRows = async (file: string, options?: ReadOptions): Promise<Row[]> =>
  (await readTable(dataFile(file), options)).toObjects();

export async function readVega(name: string): Promise<Row[]> {
  const entry = createRequire(import.meta.url).resolve("vega-datasets");
  return (await readTable(join(dirname(entry), "../data", name))).toObjects();
}

/** The tables of one data set of an R package. It needs Debian's package lists. */
export async function readFromR(owner: string, name: string): Promise<Record<string, Row[]>> {
  const texts = await runPeer<Record<string, string>>("r_tables.py", {
    requirements: ["rdata", "numpy"],
    input: { package: owner, name },
  });
  const read = async ([key, text]: [string, string]): Promise<[string, Row[]]> => [
    key,
    (await readTable(new TextEncoder().encode(text), { format: "csv", header: true })).toObjects(),
  ];
  return Object.fromEntries(await Promise.all(Object.entries(texts).map(read)));
}

export async function readMovieLens(): Promise<
  Record<"training" | "test" | "users" | "items", Row[]>
> {
  const read = (name: string, delimiter: string): Promise<Row[]> =>
    readRows(`ratings/ml-100k/${name}`, {
      header: false,
      delimiter,
      format: "csv",
      encoding: "latin1",
    });
  const ratings = async (name: string): Promise<Row[]> =>
    (await read(name, "\t")).map(({ c1, c2, c3 }) => ({ user: c1, item: c2, rating: c3 }));
  const genresOf = (row: Row): string =>
    Object.keys(row)
      .slice(5)
      .filter((name) => Number(row[name]) === 1)
      .join("|");
  return {
    training: await ratings("u1.base.gz"),
    test: await ratings("u1.test.gz"),
    users: (await read("u.user", "|")).map(({ c1, c2, c3, c4 }) => ({
      user: c1,
      age: `${Math.floor(Number(c2) / 10)}0s`,
      sex: c3,
      work: c4,
    })),
    items: (await read("u.item", "|")).map((row) => ({ item: row.c1, genres: genresOf(row) })),
  };
}

export const rmse = (
  predictions: readonly { predicted: number }[],
  rows: readonly Row[],
  target: string,
): number =>
  Math.sqrt(
    rows.reduce((sum, row, at) => sum + (predictions[at].predicted - Number(row[target])) ** 2, 0) /
      rows.length,
  );

export const coverage = (
  predictions: readonly { low: number; high: number }[],
  rows: readonly Row[],
  target: string,
): number =>
  (100 *
    rows.filter(
      (row, at) =>
        predictions[at].low <= Number(row[target]) && Number(row[target]) <= predictions[at].high,
    ).length) /
  rows.length;

export async function timed<Result>(work: () => Promise<Result>): Promise<[Result, number]> {
  const start = performance.now();
  return [await work(), (performance.now() - start) / 1000];
}
