/** Tables with far more columns than rows. */
import type { Random } from "@tracta/core";
import { Table } from "@tracta/data";
import { type ClassPrediction, type LinearModel, readSamples } from "@tracta/high-dimensional";
import { dataFile } from "@tracta/testing";

export const readSrbct = (part: "train" | "test"): Promise<Table> =>
  readSamples(dataFile(`genes/srbct/Khan_x${part}.csv.gz`), {
    labels: dataFile(`genes/srbct/Khan_y${part}.csv`),
  });

export const readGolub = (part: "train" | "independent"): Promise<Table> =>
  readSamples(dataFile(`genes/golub/data_set_ALL_AML_${part}.csv.gz`), {
    samplesAsColumns: true,
    labels: dataFile("genes/golub/actual.csv"),
  });

export const errorsOf = (model: LinearModel<ClassPrediction>, table: Table): number =>
  model.predict(table).filter(({ predicted }, row) => predicted !== table.text(model.target, row))
    .length;

/** Standard normal noise around the given means. */
export const noisyColumns = (
  rows: number,
  columns: number,
  random: Random,
  meanOf = (_row: number, _column: number): number => 0,
): Float64Array[] =>
  Array.from({ length: columns }, (_, column) =>
    new Float64Array(rows).map((_, row) => meanOf(row, column) + random.normal()),
  );

/** The columns `g0`, `g1`, ..., and `y`. */
export const tableOf = (columns: readonly Float64Array[], y: Float64Array): Table =>
  new Table(
    [...columns, y].map((values, at) => ({
      name: at < columns.length ? `g${at}` : "y",
      kind: "real",
      values,
    })),
  );
