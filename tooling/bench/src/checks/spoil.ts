/** Business tables as texts, and the ways in which they are spoilt. */
import { createRandom, type Random } from "@tracta/core";
import { dataFile } from "@tracta/testing";
import { readTable, type Table } from "tracta";

export type TextRow = Record<string, string>;

export const BUSINESS_TABLES: readonly string[] =
  "telco taxis superstore diamonds ames flights birds".split(" ");

export const businessFile = (name: string): string => dataFile(`../league/tables/${name}.csv.gz`);

export const textRows = (table: Table): TextRow[] =>
  Array.from({ length: table.rowCount }, (_, row) =>
    Object.fromEntries(table.columns.map(({ name }) => [name, table.text(name, row)])),
  );

export const readTexts = async (path: string): Promise<TextRow[]> =>
  textRows(await readTable(path, { schema: [] }));

/** Four fifths of the rows to learn from, and the rest. */
export function split(rows: readonly TextRow[], seed: number): [TextRow[], TextRow[]] {
  const shuffled = Array.from(createRandom(seed).permutation(rows.length), (at) => rows[at]);
  const cut = Math.floor(0.8 * rows.length);
  return [shuffled.slice(0, cut), shuffled.slice(cut)];
}

export type Typo = "x10" | "x100" | "year" | "label";

function misspell(label: string, random: Random): string {
  const letters = [...label.matchAll(/(?<=\p{L})\p{L}(?=\p{L})/gu)].map(({ index }) => index);
  const at = letters[random.integer(letters.length)];
  const [before, own, after] = [label.slice(0, at), label[at], label.slice(at + 1)];
  const slips = [
    before + after,
    before + own + own + after,
    before + after[0] + own + after.slice(1),
  ];
  return slips[random.integer(slips.length)];
}

/** One typo in a random cell that can have it: any number but 0, any date, or any word of five letters or more. */
export function plantTypo(
  table: Table,
  typo: Typo,
  random: Random,
): { row: number; column: string; text: string } | undefined {
  const kinds = {
    x10: ["integer", "real"],
    x100: ["integer", "real"],
    year: ["date"],
    label: ["category"],
  }[typo];
  const columns = table.columns.filter(({ kind }) => kinds.includes(kind));
  for (let attempt = 0; attempt < 200 && columns.length > 0; attempt++) {
    const { name: column } = columns[random.integer(columns.length)];
    const row = random.integer(table.rowCount);
    const own = table.text(column, row).trim();
    let text = own;
    if (typo === "label" && /\p{L}{5}/u.test(own)) text = misspell(own, random);
    if (typo === "year")
      text = own.replace(/\d{4}/, (year) =>
        String(Number(year) + [-100, -10, 10, 72][random.integer(4)]),
      );
    if (typo.startsWith("x") && own !== "")
      text = String(Number((Number(own) * Number(typo.slice(1))).toPrecision(12)));
    if (text !== own && Number(text) !== 0) return { row, column, text };
  }
  return undefined;
}
