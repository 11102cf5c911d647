/** Texts as codes, and the rows that share one. */
import type { Counts } from "./spelling.js";

export interface Coded {
  readonly name: string;
  readonly texts: readonly string[];
  readonly counts: Counts;
  /** By row, its text's place, or -1 for an empty cell. */
  readonly codes: Int32Array;
}

export function codeTexts(name: string, cells: readonly string[]): Coded {
  const places = new Map<string, number>();
  const counts = new Map<string, number>();
  const codes = Int32Array.from(cells, (text) => {
    if (text === "") return -1;
    if (!places.has(text)) places.set(text, places.size);
    counts.set(text, (counts.get(text) ?? 0) + 1);
    return places.get(text) as number;
  });
  return { name, texts: [...places.keys()], counts, codes };
}

/** The rows of each text that two or more have. */
export function groupRows({ texts, codes }: Coded): number[][] {
  const groups = texts.map((): number[] => []);
  for (const [row, code] of codes.entries()) groups[code]?.push(row);
  return groups.filter(({ length }) => length > 1);
}

/** How often each code occurs in some rows, the commonest first. */
export function tallyIn(
  { codes }: Coded,
  rows: readonly number[],
): [code: number, count: number][] {
  const counts = new Map<number, number>();
  for (const row of rows)
    if (codes[row] >= 0) counts.set(codes[row], (counts.get(codes[row]) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1]);
}

/** How often two filled cells agree: those of one group, and any two of the grouped rows. */
export function agreementIn(
  { texts, codes }: Coded,
  groups: readonly number[][],
): { within: number; chance: number; rows: number } {
  const own = new Int32Array(texts.length);
  const all = new Int32Array(texts.length);
  let agreeing = 0;
  let chancePairs = 0;
  let rows = 0;
  for (const group of groups) {
    let pairs = 0;
    let filled = 0;
    for (const row of group) {
      if (codes[row] < 0) continue;
      pairs += own[codes[row]]++;
      filled++;
    }
    for (const row of group) {
      if (codes[row] < 0) continue;
      own[codes[row]] = 0;
      if (filled > 1) chancePairs += all[codes[row]]++;
    }
    if (filled < 2) continue;
    agreeing += (2 * pairs) / (filled - 1);
    rows += filled;
  }
  return { within: agreeing / rows, chance: (2 * chancePairs) / (rows * (rows - 1)), rows };
}
