/** Files as laboratories write them: samples as columns, and labels in a file of their own. */

import { invalidData, invalidOption, quote, quoteList, TractaError } from "@tracta/core";
import { type ReadOptions, readTable, Table, type TableSource } from "@tracta/data";
import { range } from "@tracta/numerics";
import { SAMPLE_COLUMN } from "./features.js";
import { joinLabels } from "./labels.js";

export interface SampleOptions extends ReadOptions {
  /** Whether the file has a column for each sample, and a row for each feature. */
  readonly samplesAsColumns?: boolean;
  /** Then, the column that names the features. By default, the leading column of text that tells most of them apart. */
  readonly names?: string;
  /**
   * A table of outcomes. Its rows are matched by the column that names the samples. Without
   * such a column on both sides they are matched by position.
   */
  readonly labels?: TableSource;
  /** The columns to take from `labels`, if it has several. */
  readonly outcomes?: readonly string[];
}

const NUMBER = /^[-+−]?[\d.,' ]*\d\.?(?:e[-+]?\d+)?$/i;
const NAMING = /^c1$|id$|gene|probe|name|feature/i;

function isNumeric(table: Table, name: string): boolean {
  const cells = range(Math.min(table.rowCount, 200))
    .map((row) => table.text(name, row).trim())
    .filter(Boolean);
  return cells.length > 0 && 3 * cells.filter((cell) => NUMBER.test(cell)).length >= cells.length;
}

function findNames(table: Table, numeric: ReadonlySet<string>): string | undefined {
  const all = table.columns.map(({ name }) => name);
  const leading = all.slice(
    0,
    Math.max(
      0,
      all.findIndex((name) => numeric.has(name)),
    ),
  );
  const cells = (name: string): string[] =>
    range(table.rowCount).map((row) => table.text(name, row).trim());
  if (leading.length > 0) {
    const counts = leading.map((name) => new Set(cells(name)).size);
    return leading[counts.lastIndexOf(Math.max(...counts))];
  }
  const numbered =
    NAMING.test(all[0]) &&
    new Set(cells(all[0]).filter((cell) => /^\d+$/.test(cell))).size === table.rowCount;
  return numeric.size === 0 || numbered ? all[0] : undefined;
}

const lineOf = (cells: readonly string[]): string =>
  `${cells.map((text) => (/["\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text)).join("\t")}\n`;

/** Empties the list as it goes, so that the cells are never all held twice. */
async function* linesOf(features: readonly string[], samples: Table[]): AsyncGenerator<string> {
  yield lineOf([SAMPLE_COLUMN, ...features]);
  for (let sample = samples.shift(); sample; sample = samples.shift()) {
    const own = sample;
    const { name } = sample.columns[0];
    yield lineOf([name, ...features.map((_, row) => own.text(name, row))]);
  }
}

/** A table of text with a column for each sample, as lines with a row for each. */
function turn(
  table: Table,
  given?: string,
): { lines: AsyncGenerator<string>; samples: string[]; notices: string[] } {
  const all = table.columns.map(({ name }) => name);
  const numeric = new Set(all.filter((name) => isNumeric(table, name)));
  const names = given === undefined ? findNames(table, numeric) : table.column(given).name;
  const isSample = (name: string): boolean =>
    name !== names && (numeric.size === 0 || numeric.has(name));
  const samples = all.filter(isSample);
  const others = all.filter((name) => name !== names && !isSample(name));
  if (samples.length === 0 || table.rowCount === 0)
    throw invalidData(
      "The file has no column of numbers for a sample. Check that its samples are columns.",
    );
  const features = range(table.rowCount).map((row) =>
    names === undefined ? `f${row + 1}` : table.text(names, row),
  );
  const notices = [
    // Repeated names are common among the columns that are left out.
    ...table.notices.filter(
      (notice) => !others.some((name) => notice.includes(`called ${quote(name)}`)),
    ),
    `${samples.length} columns are samples, and ${names === undefined ? "the features are called f1, f2 and so on" : `${quote(names)} names the features`}.`,
    ...(others.length > 0 ? [`Left out as not numbers: ${quoteList(others, 4)}.`] : []),
  ];
  const columns = samples.map((name) => new Table([table.column(name)]));
  return { lines: linesOf(features, columns), samples, notices };
}

/** Cells are turned as text and read again, so that kinds are settled by feature and a row of labels is no error. */
async function readTurned(
  source: TableSource,
  given: string | undefined,
  options: ReadOptions,
): Promise<Table> {
  const { header = true, delimiter, encoding, format, sheet, types, schema, ...common } = options;
  const asText = { ...common, header, delimiter, encoding, format, sheet, schema: [] };
  const { lines, samples, notices } = await readTable(source, asText).then((table) =>
    turn(table, given),
  );
  // The reader cites the turned text, which the user has never seen.
  const recite = (message: string): string =>
    message
      .replace(/^Column /, "Feature ")
      .replace(
        /in line (\d+) of the input/g,
        (_, line) => `for the sample ${quote(samples[line - 2] ?? "")}`,
      );
  const turned = await readTable(lines, {
    ...common,
    schema,
    format: "csv",
    delimiter: "tab",
    header: true,
    types: { ...types, [SAMPLE_COLUMN]: "text" },
  }).catch((error: unknown) => {
    if (!(error instanceof TractaError)) throw error;
    throw new TractaError(error.code, recite(error.message), { cause: error });
  });
  return new Table(turned.columns, { notices: [...notices, ...turned.notices.map(recite)] });
}

/** Reads a table with a row for each sample. Turned, its first column is `sample`; joined labels come last. */
export async function readSamples(
  source: TableSource,
  options: SampleOptions = {},
): Promise<Table> {
  const { samplesAsColumns = false, names, labels, outcomes, ...reading } = options;
  if (names !== undefined && !samplesAsColumns)
    throw invalidOption(
      '"names" applies where samples are columns. Say that they are, or leave it out.',
    );
  const data = await (samplesAsColumns
    ? readTurned(source, names, reading)
    : readTable(source, reading));
  if (labels === undefined) return data;
  const { signal, registry, missing } = reading;
  return joinLabels(data, await readTable(labels, { signal, registry, missing }), outcomes);
}
