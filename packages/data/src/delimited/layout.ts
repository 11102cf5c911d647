import { invalidData, option, quote } from "@tracta/core";
import type { ColumnSchema } from "../columns/column.js";
import { checkColumnCount } from "../limits.js";
import { distinctNames, positionalName } from "../raw/names.js";
import { decodeText } from "../raw/packed-text.js";
import { delimiterNamed, type ReadOptions } from "../reading/options.js";
import { isUnitsRow } from "./asides.js";
import { type Cells, countPreamble, countTitles, isHeader, isValue } from "./header.js";
import { NO_DELIMITER, Scanner, SPACES, WIDE_SPACES } from "./scanner.js";

/** How a delimited file is arranged, and where its data begins. */
export interface Layout {
  readonly delimiter: string;
  readonly names: readonly string[];
  readonly hasIndex?: boolean;
  readonly start: number;
  readonly line: number;
  readonly notices: string[];
  /** The text above the table. */
  readonly titles: string;
  readonly header?: Cells;
  readonly units?: Cells;
  /** The first data rows. */
  readonly body: readonly Cells[];
}

/** The first records under one delimiter, without the empty ones. */
interface Sample {
  readonly delimiter: string;
  readonly records: Cells[];
  /** The position and line at which each record starts, and those after the last. */
  readonly places: { start: number; line: number }[];
  /** The records that follow an empty row. */
  readonly afterGaps: number[];
  /** The commonest number of fields, and the share of records that have it. */
  readonly width: number;
  readonly agreement: number;
  readonly error?: unknown;
}

const SAMPLED_RECORDS = 300;
const SAMPLED_CELLS = 10_000;

function sample(
  head: Uint8Array,
  from: Sample["places"][0],
  delimiter: string,
  source: string,
): Sample {
  const bytes = new Uint8Array(head);
  const scanner = new Scanner(delimiter, source);
  scanner.line = from.line;
  const records: Cells[] = [];
  const places: Sample["places"] = [];
  const afterGaps = new Set<number>();
  let place = from;
  let error: unknown;
  try {
    let cells = 0;
    while (place.start < bytes.length && records.length < SAMPLED_RECORDS) {
      if (cells > SAMPLED_CELLS && records.length > 20) break;
      const next = scanner.record(bytes, place.start, bytes.length, 0);
      if (next < 0) throw scanner.openQuote();
      const record = Array.from({ length: scanner.fields }, (_, cell) =>
        scanner.text(bytes, cell).trim(),
      );
      if (record.some((cell) => cell !== "")) {
        records.push(record);
        places.push(place);
        cells += record.length;
      } else afterGaps.add(records.length);
      place = { start: next, line: scanner.line };
    }
  } catch (thrown) {
    error = thrown;
  }
  places.push(place);

  const tally = new Map<number, number>();
  for (const [at, cells] of records.entries()) {
    const comment = cells[0].startsWith("#") && at < records.length - 1 && tally.size === 0;
    if (!comment) tally.set(cells.length, (tally.get(cells.length) ?? 0) + 1);
  }
  // On a tie the earlier width wins, unless it is a lone title's.
  const [width, count] = [...tally].sort(
    (a, b) => b[1] - a[1] || +(a[0] === 1) - +(b[0] === 1),
  )[0] ?? [0, 0];
  return {
    delimiter,
    records,
    places,
    afterGaps: [...afterGaps].filter((at) => at > 0 && at < records.length),
    width,
    agreement: count / (records.length || 1),
    error,
  };
}

function valueShare({ records }: Sample): number {
  const cells = records.slice(-10).flatMap((record) => record.slice(0, 20));
  return cells.filter(isValue).length / (cells.length || 1);
}

function chooseDelimiter(take: (delimiter: string) => Sample): Sample {
  const lines = take(NO_DELIMITER);
  const marked = ["\t", ";", "|", ","].map(take);
  const commas = marked[3];
  // A name over cells such as 1,5 or "1 March, 2026" is a single column.
  const values = lines.records
    .slice(1)
    .flat()
    .filter((cell) => /\d/.test(cell));
  const oneValueEach = !lines.error && values.length > 0 && values.every(isValue);
  if (
    oneValueEach &&
    marked.every(({ records }) => records[0]?.length === 1) &&
    !isValue(lines.records[0][0])
  ) {
    if (values.length * 2 >= lines.records.length - 1) return lines;
  }
  const split = marked.filter(({ width }) => width > 1);
  // A quote that is sound under the right delimiter can end the sample early under a wrong one.
  const longest = Math.max(...split.map(({ records }) => records.length));
  const merit = (one: Sample): number =>
    one.agreement * (one.error ? one.records.length / longest : 1);
  if (split.length > 1) split.sort((a, b) => merit(b) - merit(a) || valueShare(b) - valueShare(a));
  if (split[0]?.agreement >= 0.9) return split[0];

  const aligned = [WIDE_SPACES, SPACES].map(take).filter((one) => {
    const titles = countTitles(one.records, one.width);
    const regular = one.records
      .slice(titles)
      .filter(
        ({ length }, at) =>
          length === one.width ||
          (at === 0 && startsWithRowNames(one.records.slice(titles + 1), one.delimiter)),
      );
    if (one.width < 2 || regular.length < 0.9 * (one.records.length - titles)) return false;
    // Names and addresses hold single spaces too, so those need numbers, and no one-word header.
    if (one.delimiter === WIDE_SPACES) return true;
    return !oneValueEach && one.records[0].length > 1 && (valueShare(one) > 0 || one.width > 3);
  });
  aligned.sort((a, b) => b.agreement - a.agreement || b.width - a.width);
  if (aligned[0] && aligned[0].agreement > (split[0]?.agreement ?? 0)) return aligned[0];
  return split[0] ?? marked.find(({ records }) => records[0]?.length > 1) ?? commas;
}

function namesByPosition(
  width: number,
  schema: readonly ColumnSchema[] | undefined,
  source: string,
): string[] {
  const names = Array.from({ length: width }, (_, position) => positionalName(position));
  const positional = new Set(names);
  if (!schema || schema.every(({ name }) => positional.has(name))) return names;
  if (schema.length === width) return schema.map(({ name }) => name);
  throw invalidData(
    `There is no header in ${source}, and its ${width} columns cannot be matched to the model's ${schema.length} by position. Add a line that names them.`,
  );
}

/** The number of fields, without those that only trailing separators make. */
function extent(cells: Cells): number {
  return cells.findLastIndex((cell) => cell !== "") + 1;
}

/** R and pandas print no name above their row names. */
function startsWithRowNames(body: readonly Cells[], delimiter: string): boolean {
  const firsts = body.map((cells) => cells[0]);
  if (firsts.length < 2 || new Set(firsts).size < firsts.length) return false;
  const blankSeparated = delimiter.trim() === "";
  return (
    [0, 1].some((first) => firsts.every((cell, row) => cell === String(row + first))) ||
    (blankSeparated && !firsts.some(isValue))
  );
}

/** Whether different words start the rows, and the first heading is not one for such a column. */
function lacksFirstName(heading: string, body: readonly Cells[]): boolean {
  const firsts = body.map((cells) => cells[0]);
  const areNames = new Set(firsts).size === firsts.length && !firsts.some(isValue);
  return areNames && !/id$|name|key|code|label|gene|sample|country|city|state/i.test(heading);
}

/** @param head - The first lines of the file, ending in a line break. */
export function detectLayout(head: Uint8Array, source: string, options: ReadOptions): Layout {
  const declared = /^"?sep=([^"\r\n\u0080-\uffff])"?[,;\t]*(?:\r\n?|\n)/i.exec(
    decodeText(head, 0, Math.min(head.length, 1024)),
  );
  const from = declared ? { start: declared[0].length, line: 2 } : { start: 0, line: 1 };
  const take = (delimiter: string): Sample => sample(head, from, delimiter, source);
  const given = options.delimiter === undefined ? declared?.[1] : delimiterNamed(options.delimiter);
  const {
    delimiter,
    records,
    places,
    afterGaps,
    width: usual,
    error,
  } = given ? take(given) : chooseDelimiter(take);
  if (records.length === 0) {
    throw (
      error ?? invalidData(`There is nothing in ${source}. Give a table with at least one row.`)
    );
  }

  const notices: string[] = [];
  const titles = Math.max(countTitles(records, usual), countPreamble(records, afterGaps));
  if (titles > 0) {
    const first = quote(records[0].slice(0, extent(records[0])).join(delimiter));
    notices.push(
      titles === 1
        ? `The line ${first} above the table is skipped.`
        : `${titles} lines above the table are skipped, starting with ${first}.`,
    );
  }
  const [first, ...body] = records.slice(titles);
  const filledWidth = Math.max(extent(first), ...body.map(extent));
  checkColumnCount(filledWidth, source);
  const above = titles > 0 || declared ? decodeText(head, 0, places[titles].start) : "";

  if (!(options.header ?? isHeader(first, body, options.schema))) {
    const full = first.length === options.schema?.length || first.length - filledWidth > 1;
    const width = full ? first.length : Math.min(first.length, filledWidth);
    if (options.header === undefined && !options.schema) {
      notices.push(
        `The first line is read as data, and the columns are named c1, c2 and so on; ${option("header", true)} overrules that.`,
      );
    }
    return {
      delimiter,
      notices,
      titles: above,
      body: [first, ...body],
      names: namesByPosition(width, options.schema, source),
      ...places[titles],
    };
  }

  if (
    options.header === undefined &&
    !options.schema &&
    first.every((cell) => cell === "" || isValue(cell))
  ) {
    notices.push(
      `The numbers in the first line are read as column names; ${option("header", false)} overrules that.`,
    );
  }
  const written = first.slice(0, Math.max(extent(first), Math.min(first.length, filledWidth)));
  const oneShort =
    body.length > 1 && usual === written.length + 1 && body.every(({ length }) => length >= usual);
  if (oneShort && body.filter((cells) => extent(cells) === usual).length * 2 > body.length) {
    const rowNames = startsWithRowNames(body, delimiter) || lacksFirstName(written[0], body);
    written.splice(rowNames ? 0 : written.length, 0, positionalName(rowNames ? 0 : written.length));
    notices.push(
      `The header has ${usual - 1} names for ${usual} columns, so the ${rowNames ? "first" : "last"} column is called ${quote(written[rowNames ? 0 : usual - 1])}; check that the names fit.`,
    );
  }
  const hasUnits = !options.everyRow && body.length > 0 && isUnitsRow(body[0], body.slice(1));
  return {
    delimiter,
    notices,
    titles: above,
    header: first,
    units: hasUnits ? body[0] : undefined,
    body: body.slice(Number(hasUnits)),
    names: distinctNames(written, notices),
    hasIndex: first[0] === "",
    ...places[titles + 1 + Number(hasUnits)],
  };
}
