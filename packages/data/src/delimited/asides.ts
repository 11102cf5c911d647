/** Tells the rows of a report that are no data: units, subtotals, totals and notes. */
import { MissingTokens } from "../spelling/missing.js";
import { isUnit, parseQuantity } from "../spelling/numbers.js";
import { type Cells, filledCount, isValue, isWord } from "./header.js";

const missing = new MissingTokens();

const TOTAL =
  /^(?:(?:grand|sub|overall)[ -]?)?(?:totals?|sum|summe|gesamt(?:summe)?|insgesamt|totaal|totale|total g[ée]n[ée]ral|razem|合计|合計)(?: ?\(.*\)| all\b.*)?:?$/i;
/** These may be labels too, as in `Total Energies`. */
const STATISTIC =
  /^(?:(?:average|avg|mean|median|count|min|max|mittelwert|moyenne):?$|totals? |sum of )/i;
const NOTE =
  /^(?:[*†‡©¹²³]|# |\(?\d+ (?:rows?|records?)\b|[([]?[\da-e][)\]] ?\p{L}|[-=]{3,} ?end|(?:data )?(?:sources?|notes?|footnotes?|quelle|fuente|fonte|anmerkung|last updated?)\b(?: ?\d)?\s*(?::|$)|(?:report )?(?:generated|exported|printed|downloaded|extracted)\b(?::| (?:on|at|by|from|\d))|copyright\b|end of (?:report|file|data)\b|page \d+ of \d)/iu;
const DASH = /^[-–—]+$/;

const columnOf = (body: readonly Cells[], at: number): string[] =>
  body.map((cells) => cells[at] ?? "").filter((cell) => !missing.amongValues(cell));

/** Whether a column of the first rows holds numbers or dates. */
export function holdsValues(body: readonly Cells[], at: number): boolean {
  const cells = columnOf(body.slice(0, 50), at);
  return cells.length > 0 && cells.filter(isValue).length >= 0.7 * cells.length;
}

const isBracketed = (cell: string): boolean => /^(?:\[.*\]|\(.*\))$/.test(cell);

function isKnownUnit(cell: string): boolean {
  const isSign = parseQuantity(`1${cell}`, ".") !== undefined;
  return (
    isUnit(cell) || isSign || isBracketed(cell) || /^(?:yy|dd|hh)|^\S{1,6}\/\S{1,6}$/i.test(cell)
  );
}

/** Whether the row under the header gives units, such as `kg`, `[m/s]`, or a dash or a 1 for none. */
export function isUnitsRow(row: Cells, body: readonly Cells[]): boolean {
  if (body.length < 2 || row.some((cell) => cell !== "1" && isValue(cell) && !isBracketed(cell)))
    return false;
  const overValues: string[] = [];
  const overLabels: string[] = [];
  for (const [at, cell] of row.slice(0, 200).entries()) {
    if (cell === "") continue;
    if (holdsValues(body, at)) overValues.push(cell);
    else if (!DASH.test(cell) && columnOf(body, at).includes(cell)) return false;
    else if (
      !DASH.test(cell) &&
      !isBracketed(cell) &&
      !/^(?:units?|einheit|text|name|id)$/i.test(cell)
    )
      overLabels.push(cell);
  }
  const words = overValues.filter(isWord);
  // Beside a new label, only a different word over every column of numbers is more than a slip.
  if (overLabels.length > 0) return words.length > 1 && new Set(words).size === overValues.length;
  // A lone dash may be an empty cell.
  if (words.length === 0)
    return overValues.length > 1 && overValues.every((cell) => DASH.test(cell));
  return (
    words.some(isKnownUnit) ||
    (row.length > 1 && !row.includes("1") && words.every(({ length }) => length <= 16))
  );
}

/** Whether a row has one label and otherwise only figures. */
function labelOfFigures(row: Cells): string | undefined {
  const [label, ...others] = row.filter((cell) => !missing.amongValues(cell));
  // A label may be merged across some cells.
  const rest = others.filter((cell) => cell !== label);
  return rest.length > 0 && rest.every(isValue) ? label : undefined;
}

/** Such as `Subtotal,,12` or `North Total,,12`, amid the data. */
export function isSubtotal(row: Cells): boolean {
  const label = labelOfFigures(row) ?? "";
  return /^sub[ -]?total$/i.test(label) || (/. total$/i.test(label) && row.includes(""));
}

/** What the last rows of a file are compared with. */
export interface FooterContext {
  readonly width: number;
  /** The first data rows. */
  readonly body: readonly Cells[];
  /** Whether a model knows this label in this column. */
  isKnownLabel(label: string, at: number): boolean;
}

function isTotals(row: Cells, { body, isKnownLabel }: FooterContext): boolean {
  const label = labelOfFigures(row);
  if (label === undefined) return false;
  const at = row.indexOf(label);
  // In a short file, the first rows include this one.
  if (isKnownLabel(label, at) || columnOf(body, at).filter((cell) => cell === label).length > 1)
    return false;
  const standsOut = row.includes("") || holdsValues(body, at);
  return TOTAL.test(label) || isSubtotal(row) || (STATISTIC.test(label) && standsOut);
}

function isNote(
  row: Cells,
  afterGap: boolean,
  { width, body, isKnownLabel }: FooterContext,
): boolean {
  const [text] = row;
  if (!/\p{L}/u.test(text) || missing.amongValues(text) || isKnownLabel(text, 0)) return false;
  const ragged = row.length < width || row.findLastIndex(Boolean) >= width;
  const alone = filledCount(row) === 1 && width > 1;
  if (NOTE.test(text))
    return ragged || alone || (afterGap && !row.some(isValue)) || holdsValues(body, 0);
  if (ragged && afterGap && !row.some(isValue)) return true;
  const words = text.split(" ").length;
  if (!alone || words < 2 || isValue(text)) return false;
  if (holdsValues(body, 0)) return true;
  // Otherwise it may be a row with just a label, or one that was cut short.
  const others = columnOf(body, 0).filter((cell) => cell !== text);
  return words >= (afterGap ? 3 : 4) && others.every((cell) => 1.5 * cell.length < text.length);
}

/** How many of a file's last records are data. The rest are totals and notes, and gaps between them. */
export function countBeforeFooter(records: readonly Cells[], context: FooterContext): number {
  let count = records.length;
  for (let at = records.length - 1; at >= 0; at--) {
    const row = records[at];
    if (filledCount(row) === 0) continue;
    const afterGap = at > 0 && filledCount(records[at - 1]) === 0;
    if (isTotals(row, context) || isNote(row, afterGap, context)) count = at;
    // A note may run on for some lines.
    else if (
      row.some(isValue) ||
      (row.length === context.width && filledCount(row) > 1) ||
      context.width === 1
    )
      break;
  }
  return count;
}
