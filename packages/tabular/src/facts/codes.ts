/** Whole numbers that their column's name shows to be labels: postcodes, status codes. */
import { quote } from "@tracta/core";
import { type Column, type Table, toTable } from "@tracta/data";
import type { FactList } from "./fact-list.js";
import { singleShare, tally } from "./statistics.js";

const POSTCODE_NAME = /(^| )(zip ?5?|(zip|post|postal) ?code|postal|plz|cep|fips)$/;
const CODE_NAME = /(^| )(sku|code|id|status|mcc|naics|sic)$/;
/** Also the name of a count or a rank, whose values lie close together. */
const NUMBER_NAME = / (no|nr|number)$/;
const MOST_CODES = 100_000;

function isCode(column: Column): boolean {
  const words = column.name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .replace(/[\W_]+/g, " ")
    .trim()
    .toLowerCase();
  const isPostcode = POSTCODE_NAME.test(words);
  const isNamed = isPostcode || CODE_NAME.test(words);
  if (column.kind !== "integer" || !(isNamed || NUMBER_NAME.test(words))) return false;
  const tallied = tally(column.values);
  const { points } = tallied;
  // A status of 1 to 5 may as well be a grade, and nothing can be drawn between its values.
  const isRun = points[points.length - 1] - points[0] < points.length;
  const isSparse = points[points.length - 1] - points[0] > 5 * points.length;
  // A short table repeats few postcodes, and still none may be made up.
  const mostSingle = isPostcode ? 0.9 : isNamed ? 0.5 : 0.02;
  return (
    points.length > 1 &&
    points.length <= MOST_CODES &&
    (isNamed || isSparse) &&
    singleShare(tallied) < mostSingle &&
    !(isRun && words.endsWith("status"))
  );
}

/** The columns of a first chunk that are codes. @param typed - Those whose kind the user has set. */
export function findCodes(
  table: Table<unknown>,
  typed: readonly string[],
  facts: FactList,
): string[] {
  const claim = (name: string): boolean =>
    facts.claim({
      kind: "code",
      columns: [name],
      text: `The numbers in ${quote(name)} are labels, not amounts.`,
      exceptions: 0,
    });
  return table.columns
    .filter((column) => !typed.includes(column.name) && isCode(column) && claim(column.name))
    .map(({ name }) => name);
}

/** The table with those columns as categories, whose labels a program still gets as numbers. */
export function readAsCodes(table: Table, names: readonly string[]): Table {
  const present = names.filter((name) => table.has(name));
  if (present.length === 0) return table;
  const retyped = toTable(table, {
    types: Object.fromEntries(present.map((name) => [name, "category"])),
  });
  return table.withColumns(
    present.map((name) => ({
      ...retyped.column(name),
      valueType: table.column(name).valueType ?? "number",
    })),
  );
}
