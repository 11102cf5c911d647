/** The end of a file, which is looked at as text before it is taken for data. */
import type { ReadOptions } from "../reading/options.js";
import { LabelIndex } from "../spelling/labels.js";
import { countBeforeFooter } from "./asides.js";
import { type Cells, filledCount, isValue } from "./header.js";
import type { RowCollector } from "./row-collector.js";
import { Scanner } from "./scanner.js";

const LF = 10;
const CR = 13;
const TAIL_BYTES = 2 ** 14;
/** More empty rows at the end are a spreadsheet's padding. */
const MOST_EMPTY_LAST_ROWS = 1;

/** The start of the first whole line near `limit`. Lines from there on could be a footer. */
export function startOfTail(bytes: Uint8Array, from: number, limit: number): number {
  let at = limit - TAIL_BYTES;
  if (at <= from) return from;
  while (at < limit && bytes[at - 1] !== LF && (bytes[at - 1] !== CR || bytes[at] === LF)) at++;
  return at;
}

interface TailRecord {
  readonly cells: Cells;
  readonly start: number;
  readonly line: number;
}

function scanTail(
  { layout, source, scanner: main }: RowCollector,
  all: Uint8Array,
  from: number,
): TailRecord[] {
  const bytes = all.slice(from);
  const scanner = new Scanner(layout.delimiter, source);
  scanner.line = main.line;
  const records: TailRecord[] = [];
  for (let at = 0; at < bytes.length; ) {
    const { line } = scanner;
    const next = scanner.record(bytes, at, bytes.length, 0);
    if (next < 0) throw scanner.openQuote();
    const cells = Array.from({ length: scanner.fields }, (_, cell) =>
      scanner.text(bytes, cell).trim(),
    );
    records.push({ cells, start: from + at, line });
    at = next;
  }
  return records;
}

/**
 * Reads the last bytes of a file, and sets its totals and notes aside.
 *
 * @param collectUpTo - Takes in the data rows before a position.
 */
export function* readTail<Chunk>(
  collector: RowCollector,
  bytes: Uint8Array,
  from: number,
  { schema, everyRow }: ReadOptions,
  collectUpTo: (limit: number) => Generator<Chunk>,
): Generator<Chunk> {
  const { names, body } = collector.layout;
  const records = scanTail(collector, bytes, from);
  const isBlankLine = ({ cells }: TailRecord): boolean => cells.length === 1 && cells[0] === "";
  const [blank] = records.splice(records.findLastIndex((record) => !isBlankLine(record)) + 1);
  const end = blank?.start ?? bytes.length;
  const rows = records.map(({ cells }) => cells);
  const startOf = (record: number): number => records[record]?.start ?? end;
  const afterLastFilled = (count: number): number =>
    rows.slice(0, count).findLastIndex(filledCount) + 1;

  const isKnownLabel = (label: string, at: number): boolean => {
    const column = schema?.find(({ name }) => name === names[at]);
    return column?.kind === "category" && LabelIndex.of(column.labels).exact(label) >= 0;
  };
  let count =
    everyRow || body.length < 2
      ? rows.length
      : countBeforeFooter(rows, { width: names.length, body, isKnownLabel });
  const filled = afterLastFilled(count);
  if (count < rows.length || count - filled > MOST_EMPTY_LAST_ROWS) count = filled;
  if (!everyRow && filled > 0 && rows[filled - 1].some(isValue)) {
    const beforeSums = afterLastFilled(filled - 1);
    yield* collectUpTo(startOf(beforeSums));
    if (collector.holdsSums(rows[filled - 1])) count = beforeSums;
  }
  yield* collectUpTo(startOf(count));
  for (const record of records.slice(count)) {
    if (isBlankLine(record)) continue;
    const sort = filledCount(record.cells) > 0 ? "footer" : undefined;
    collector.asides.add(collector.rows, record.cells, sort, record.line);
  }
}
