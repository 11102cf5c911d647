/** Where one column's text nearly fixes another's, the rows that share it can correct each other. */
import { quote } from "@tracta/core";
import type { Verdict } from "../finding.js";
import { agreementIn, type Coded, tallyIn } from "./groups.js";
import { countEdits } from "./spelling.js";

/** Below this agreement, no allowance for typing slips makes a key. */
const LEAST_AGREEMENT = 0.75;
/** A key leaves at most this share of the disagreements that chance would give, ... */
const LEFT_OVER = 0.1;
/** ... of which there must be this many. */
const LEAST_DISAGREEMENTS = 10;
const LEAST_EXCUSED = 5;

interface Group {
  /** The commonest text, and how many rows have it. */
  readonly text: string;
  readonly rows: number;
  readonly others: ReadonlyMap<string, number>;
}

/** One column that fixes another. */
export interface Key {
  readonly column: number;
  readonly name: string;
  /** By the key's text. */
  readonly groups: ReadonlyMap<string, Group>;
  /** The texts that some group agrees on. */
  readonly agreed: ReadonlySet<string>;
  /** The share of rows that differ from their group by more than a typing slip. */
  readonly dissent: number;
  /** The odds that such a row is wrong. Where they come in pairs, they are more often right. */
  readonly dissentOdds: number;
  /** The odds that an empty cell has lost its group's text. */
  readonly lostOdds: number;
  /** Cells of other columns whose rows nearly all differ from their groups, and so follow a rule of their own. */
  readonly excuses: readonly (readonly [column: number, text: string])[];
}

const wordsOf = (text: string): string[] => text.split(/[^\p{L}\d]+/u);

/** Whether a text could be a slip for another, and not just a different one. */
function resembles(text: string, meant: string): boolean {
  const powers = Math.log10(Number(text) / Number(meant));
  if (powers !== 0 && Math.abs(powers - Math.round(powers)) < 1e-9) return true;
  if (meant.length < 2 || text.length > 1000) return false;
  // Two codes may differ in any digits, and both be meant.
  if (text.replace(/\d/g, "") === meant.replace(/\d/g, "")) return false;
  if (meant.startsWith(`${text} `) || text.startsWith(`${meant} `)) return false;
  const own = wordsOf(text);
  const garbled = wordsOf(meant)
    .filter((word) => !own.includes(word))
    .join("");
  const most = text.length === meant.length ? 0.65 * garbled.length : 0.25 * meant.length;
  return (
    countEdits(text, meant) <= Math.max(1, most) && [...text].some((sign) => meant.includes(sign))
  );
}

function findExcuses(
  others: readonly (Coded | undefined)[],
  dissenting: readonly number[],
): Key["excuses"] {
  return others.flatMap((other, at) =>
    other && dissenting.length >= LEAST_EXCUSED
      ? tallyIn(other, dissenting)
          .filter(
            ([code, count]) =>
              count >=
              Math.max(LEAST_EXCUSED, 0.7 * (other.counts.get(other.texts[code]) as number)),
          )
          .map(([code]) => [at, other.texts[code]] as const)
      : [],
  );
}

/** @param rowsOfKeys - The groups of rows that share a text in `column`. */
export function findKey(
  columns: readonly Coded[],
  column: number,
  rowsOfKeys: readonly number[][],
  target: Coded,
): Key | undefined {
  const key = columns[column];
  if (!(agreementIn(target, rowsOfKeys).within >= LEAST_AGREEMENT)) return undefined;
  const tallies = rowsOfKeys.map((rows) => tallyIn(target, rows));
  const isClear = ([first, second]: [number, number][]): boolean => first?.[1] > (second?.[1] ?? 1);
  const agreed = new Set(tallies.filter(isClear).map(([[code]]) => target.texts[code]));

  const groups = new Map<string, Group>();
  const mended = target.codes.slice();
  const dissenting: number[] = [];
  const counted = { lone: 0, shared: 0, empty: 0, rows: 0 };
  for (const [at, rows] of rowsOfKeys.entries()) {
    if (!isClear(tallies[at])) continue;
    const [[code, count], ...rest] = tallies[at];
    const text = target.texts[code];
    const others = new Map(rest.map(([own, times]) => [target.texts[own], times]));
    groups.set(key.texts[key.codes[rows[0]]], { text, rows: count, others });
    const slips = new Set<number>();
    for (const [own, times] of rest) {
      if (
        !agreed.has(target.texts[own]) &&
        times <= Math.max(1, count / 5) &&
        resembles(target.texts[own], text)
      )
        slips.add(own);
      else if (times === 1) counted.lone++;
      else counted.shared += times;
    }
    for (const row of rows) {
      if (mended[row] !== code) dissenting.push(row);
      if (slips.has(mended[row])) mended[row] = -1;
      counted.empty += Number(target.codes[row] < 0);
    }
    counted.rows += rows.length;
  }

  const { within, chance, rows } = agreementIn({ ...target, codes: mended }, rowsOfKeys);
  if (!((1 - chance) * rows >= LEAST_DISAGREEMENTS && 1 - within <= LEFT_OVER * (1 - chance)))
    return undefined;
  const dissent = (1 - within) / 2;
  const dissentOdds = Math.min(
    (counted.lone + 1) / (2 * counted.shared + 0.1),
    dissent < 0.003 ? 9 : 3,
  );
  const lostOdds =
    Math.min(4, 0.1 / ((counted.empty + 1) / counted.rows)) * (dissent < 0.02 ? 1 : 0.2);
  const excuses = findExcuses(
    columns.map((other) => (other === target ? undefined : other)),
    dissenting,
  );
  return { column, name: key.name, groups, agreed, dissent, dissentOdds, lostOdds, excuses };
}

/** Whether the rows that share some key with a row agree on its text, as they would not on a slip. */
export const isVouchedFor = (text: string, keys: readonly Key[], row: readonly string[]): boolean =>
  keys.some(({ groups, column }) => groups.get(row[column])?.text === text);

/** What the keys of a column say of one of its cells. @param row - The texts of the cell's row. */
export function judgeByKeys(
  name: string,
  text: string,
  keys: readonly Key[],
  row: readonly string[],
): Verdict | undefined {
  let vouched = Infinity;
  const votes = new Map<string, { weight: number; key: Key; group: Group }>();
  for (const key of keys) {
    const group = key.groups.get(row[key.column]);
    if (group?.text === text) vouched = Math.min(vouched, key.dissent);
    if (!group || group.text === text || key.excuses.some(([at, own]) => row[at] === own)) continue;
    const weight = Math.log(group.rows) / (key.dissent + 0.01);
    const vote = votes.get(group.text);
    const isBest = !vote || key.dissent < vote.key.dissent;
    votes.set(group.text, {
      ...(isBest ? { key, group } : vote),
      weight: weight + (vote?.weight ?? 0),
    });
  }
  if (votes.size === 0) return undefined;
  const all = [...votes.values()];
  const { weight, key, group } = all.reduce((a, b) => (b.weight > a.weight ? b : a));
  const count = group.others.get(text) ?? 1;
  if (vouched <= key.dissent + 0.01 || count > Math.max(1, group.rows / 3)) return undefined;

  const isSlip = text !== "" && !key.agreed.has(text) && resembles(text, group.text);
  const strength = (group.rows - 1) / (group.rows + 1);
  const odds = isSlip
    ? (20 * (group.rows - 1)) / count
    : strength * (text === "" ? key.lostOdds : key.dissentOdds / count);
  const share = weight / all.reduce((sum, vote) => sum + vote.weight, 0);
  const where = `${group.rows} other rows where ${quote(key.name)} is ${quote(row[key.column])}`;
  return {
    kind: isSlip ? "misspelt" : text === "" ? "empty" : "conflict",
    logOdds: Math.log(odds),
    reason: `${quote(name)} is ${text === "" ? "empty" : quote(text)}, but ${quote(group.text)} in ${where}.`,
    repair: { text: group.text, certainty: share * (isSlip ? 0.999 : 0.95) },
  };
}
