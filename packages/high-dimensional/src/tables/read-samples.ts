/** Files as laboratories write them: samples as columns, and labels in a file of their own. */
import { quote, quoteList } from "@tracta/core";
import { type Column, type ReadOptions, readTable, Table, type TableSource } from "@tracta/data";
import { invalidData, invalidOption } from "../options.js";
import { indices } from "../vectors.js";
import { SAMPLE_COLUMN } from "./features.js";

export interface SampleOptions extends ReadOptions {
  /** Whether the file has a column for each sample, and a row for each feature. */
  readonly samplesAsColumns?: boolean;
  /** Then, the column that names the features. By default, the leading column of text that tells most of them apart. */
  readonly names?: string;
  /**
   * A table of outcomes. Its rows are matched by its first column, to the names of the samples or to
   * the data's column of the same name. Without such a column they are matched by position.
   */
  readonly labels?: TableSource;
  /** The columns to take from `labels`, if it has several. */
  readonly outcomes?: readonly string[];
}

const NUMBER = /^[-+−]?[\d.,' ]*\d\.?(?:e[-+]?\d+)?$/i;
const NAMING = /^c1$|id$|gene|probe|name|feature/i;

function isNumeric(table: Table, name: string): boolean {
  const cells = indices(Math.min(table.rowCount, 200))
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
    indices(table.rowCount).map((row) => table.text(name, row).trim());
  if (leading.length > 0) {
    const counts = leading.map((name) => new Set(cells(name)).size);
    return leading[counts.lastIndexOf(Math.max(...counts))];
  }
  const numbered =
    NAMING.test(all[0]) &&
    new Set(cells(all[0]).filter((cell) => /^\d+$/.test(cell))).size === table.rowCount;
  return numeric.size === 0 || numbered ? all[0] : undefined;
}

/** Cells are turned as text and read again, so that kinds are settled by feature and a row of labels is no error. */
async function readTurned(
  source: TableSource,
  given: string | undefined,
  options: ReadOptions,
): Promise<Table> {
  const { header = true, delimiter, encoding, format, sheet, types, schema, ...common } = options;
  const table = await readTable(source, {
    ...common,
    header,
    delimiter,
    encoding,
    format,
    sheet,
    schema: [],
  });
  const all = table.columns.map(({ name }) => name);
  const numeric = new Set(all.filter((name) => isNumeric(table, name)));
  const names = given === undefined ? findNames(table, numeric) : table.column(given).name;
  const samples = all.filter((name) => name !== names && (numeric.size === 0 || numeric.has(name)));
  if (samples.length === 0 || table.rowCount === 0)
    throw invalidData(
      "The file has no column of numbers for a sample. Check that its samples are columns.",
    );
  const line = (first: string, cell: (row: number) => string): string =>
    `${[first, ...indices(table.rowCount).map(cell)].map((text) => (/["\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text)).join("\t")}\n`;
  async function* lines(): AsyncGenerator<string> {
    yield line(SAMPLE_COLUMN, (row) =>
      names === undefined ? `f${row + 1}` : table.text(names, row),
    );
    for (const name of samples) yield line(name, (row) => table.text(name, row));
  }
  const turned = await readTable(lines(), {
    ...common,
    schema,
    format: "csv",
    delimiter: "tab",
    header: true,
    types: { ...types, [SAMPLE_COLUMN]: "text" },
  });
  const others = all.filter((name) => name !== names && !samples.includes(name));
  const notices = [
    // Repeated names are common among the columns that are left out.
    ...table.notices.filter(
      (notice) => !others.some((name) => notice.includes(`called ${quote(name)}`)),
    ),
    `${samples.length} columns are samples, and ${names === undefined ? "the features are called f1, f2 and so on" : `${quote(names)} names the features`}.`,
    ...(others.length > 0 ? [`Left out as not numbers: ${quoteList(others, 4)}.`] : []),
    ...turned.notices,
  ];
  return new Table(turned.columns, { notices });
}

function join(data: Table, labels: Table, turned: boolean, wanted?: readonly string[]): Table {
  const [first, ...rest] = labels.columns.map(({ name }) => name);
  const key =
    rest.length === 0 ? undefined : turned ? SAMPLE_COLUMN : data.has(first) ? first : undefined;
  if (!wanted && rest.length > 1)
    throw invalidOption(`The labels have the columns ${quoteList(rest)}. Name the one to predict.`);
  const outcomes = wanted ?? [rest[0] ?? first];
  const clash = outcomes.find((name) => data.has(labels.column(name).name));
  if (clash !== undefined)
    throw invalidData(`Both the data and the labels have a column ${quote(clash)}. Rename one.`);
  if (key === undefined) {
    if (labels.rowCount !== data.rowCount)
      throw invalidData(
        `There are ${data.rowCount} samples but ${labels.rowCount} labels. Give one for each in order, or put the samples' names in the first column of the labels.`,
      );
    const notices = [...data.notices, "The labels are matched to the samples by position."];
    return new Table([...data.columns, ...outcomes.map((name) => labels.column(name))], {
      notices,
    });
  }
  const textsOf = (table: Table, name: string): string[] =>
    indices(table.rowCount).map((row) => table.text(name, row).trim().normalize());
  const places = new Map<string, number>();
  for (const [row, name] of textsOf(labels, first).entries()) {
    if (places.has(name))
      throw invalidData(`The labels have ${quote(name)} twice in ${quote(first)}. Keep one.`);
    places.set(name, row);
  }
  const names = textsOf(data, key);
  if (!names.some((name) => places.has(name)))
    throw invalidData(
      `No sample is among the labels: the samples are ${quoteList(names, 3)}, and ${quote(first)} has ${quoteList([...places.keys()], 3)}. Name them alike.`,
    );
  const found = labels.take(names.map((name) => places.get(name) ?? 0));
  const joined = outcomes.map((name): Column => {
    const column = found.column(name);
    const known = (row: number): boolean => places.has(names[row]);
    if (column.kind === "text")
      return {
        ...column,
        cells: names.map((_, row) => (known(row) ? column.cells.at(row) : null)),
      };
    return column.kind === "category"
      ? { ...column, codes: column.codes.map((code, row) => (known(row) ? code : -1)) }
      : { ...column, values: column.values.map((value, row) => (known(row) ? value : NaN)) };
  });
  const absent = names.filter((name) => !places.has(name));
  // As numbers, the samples' names would pass for a feature.
  const columns = data.columns.map(
    (column): Column => (column.name === key ? { name: key, kind: "text", cells: names } : column),
  );
  return new Table([...columns, ...joined], {
    notices: [
      ...data.notices,
      ...(absent.length > 0 ? [`The labels do not list ${quoteList(absent, 5)}.`] : []),
    ],
  });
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
  return join(
    data,
    await readTable(labels, { signal, registry, missing }),
    samplesAsColumns,
    outcomes,
  );
}
