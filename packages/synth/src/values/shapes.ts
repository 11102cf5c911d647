/** The shape of keys and codes, such as `CA-2019-152156`, and new ones of that shape. */
import type { Random } from "@tracta/core";
import { tally } from "../cells.js";

/** A part of a code that another cell of its row fixes: a label, or the year of a date. */
interface Source {
  readonly column: string;
  readonly pairs: readonly (readonly [cell: string, text: string])[];
}

/** A stretch of a code: one of a few common texts, or an alphabet for each place. */
export type Part =
  | {
      readonly texts: readonly string[];
      readonly counts: readonly number[];
      readonly source?: Source;
    }
  | { readonly places: readonly string[] };

export interface Shape {
  readonly count: number;
  readonly parts: readonly Part[];
}

const ALPHABETS = ["0123456789", "ABCDEFGHIJKLMNOPQRSTUVWXYZ", "abcdefghijklmnopqrstuvwxyz"];
const MOST_SHAPES = 30;
const MOST_TEXTS = 24;
/** The share of the codes that may depart from a pattern. */
const STRAY = 0.05;
const LEAST_HEX_LENGTH = 16;
const WORD = /[\p{L}\d]/u;
const RUNS = /[\p{L}\d]+|[^\p{L}\d]+/gu;

export interface ShapeClues {
  /** A text or a character is kept if so many codes share it. */
  readonly leastRows: number;
  /** By column, the label or the year in each code's row. */
  readonly cells: ReadonlyMap<string, readonly (string | null)[]>;
}

function alphabetOf(characters: readonly string[], isHex: boolean): string {
  const own = ALPHABETS.filter(
    (alphabet) =>
      characters.filter((character) => alphabet.includes(character)).length >
      STRAY * characters.length,
  );
  return (own.length > 0 ? own : ALPHABETS.slice(2))
    .map((alphabet) => (isHex ? alphabet.replace(/[g-z]/gi, "") : alphabet))
    .join("");
}

function sourceOf(
  runs: readonly string[],
  rows: readonly number[],
  { cells, leastRows }: ShapeClues,
): Source | undefined {
  for (const [column, own] of cells) {
    const counted = [...tally(runs.map((run, at) => JSON.stringify([own[rows[at]], run])))]
      .filter(([, count]) => count >= leastRows)
      .sort((a, b) => a[1] - b[1])
      .map(([pair]): [string, string] => JSON.parse(pair));
    const commonest = new Map(counted);
    const fitting = runs.filter((run, at) => commonest.get(own[rows[at]] ?? "") === run);
    if (fitting.length >= (1 - STRAY) * runs.length) return { column, pairs: [...commonest] };
  }
  return undefined;
}

function partOf(
  runs: readonly string[],
  rows: readonly number[],
  isHex: boolean,
  clues: ShapeClues,
): Part {
  const { leastRows } = clues;
  const common = [...tally(runs)].filter(([, count]) => count >= leastRows || !WORD.test(runs[0]));
  const covered = common.reduce((total, [, count]) => total + count, 0);
  if (common.length <= MOST_TEXTS && covered >= (1 - STRAY) * runs.length) {
    const source = common.length > 1 ? sourceOf(runs, rows, clues) : undefined;
    return {
      texts: common.map(([text]) => text),
      counts: common.map(([, count]) => count),
      source,
    };
  }
  const letters = runs.map((run) => [...run]);
  const places = letters[0].map((first, place) => {
    const characters = letters.map((own) => own[place]);
    return characters.every((own) => own === first) && runs.length >= leastRows
      ? first
      : alphabetOf(characters, isHex);
  });
  return { places };
}

export function learnShapes(codes: readonly (string | null)[], clues: ShapeClues): Shape[] {
  const byOutline = new Map<string, number[]>();
  for (const [row, code] of codes.entries()) {
    if (!code) continue;
    const outline = code.replace(/[\p{L}\d]/gu, "x");
    if (!byOutline.get(outline)?.push(row)) byOutline.set(outline, [row]);
  }
  return [...byOutline.values()]
    .sort((a, b) => b.length - a.length)
    .slice(0, MOST_SHAPES)
    .map((rows) => {
      const own = rows.map((row) => codes[row] ?? "");
      const isHex = own.every((code) => code.length >= LEAST_HEX_LENGTH && !/[g-z]/i.test(code));
      const runs = own.map((code) => code.match(RUNS) ?? []);
      const parts = runs[0].map((_, at) =>
        partOf(
          runs.map((all) => all[at]),
          rows,
          isHex,
          clues,
        ),
      );
      return { count: rows.length, parts };
    });
}

/**
 * @param freedom - How crowded the shape has proved. Each step frees one more fixed digit, from the right, and then adds one.
 * @param cellIn - Gives the label or the year of a column in the row.
 */
export function drawShape(
  shapes: readonly Shape[],
  random: Random,
  freedom = 0,
  cellIn?: (column: string) => string | null,
): string {
  const { parts } = shapes[random.choose(shapes.map(({ count }) => count))];
  const pick = (alphabet: string): string =>
    alphabet.length < 3 ? alphabet : alphabet[random.integer(alphabet.length)];
  const [digits] = ALPHABETS;
  let left = freedom;
  function drawPlace(alphabet: string): string {
    const isFreed = left > 0 && /^\d$/.test(alphabet);
    left -= Number(isFreed);
    return pick(isFreed ? digits : alphabet);
  }
  const texts = parts.toReversed().map((part) => {
    if ("places" in part) return part.places.toReversed().map(drawPlace).reverse().join("");
    const cell = part.source && cellIn?.(part.source.column);
    return (
      part.source?.pairs.find((pair) => pair[0] === cell)?.[1] ??
      part.texts[random.choose(part.counts)]
    );
  });
  return texts.reverse().join("") + Array.from({ length: left }, () => pick(digits)).join("");
}
