/** Typing slips: a rare text that is nearly a common one, in a column whose labels are seldom so near. */
import { quote } from "@tracta/core";
import { distance } from "fastest-levenshtein";
import { remembering, type Verdict } from "../finding.js";

/** How often each text occurs. A model's counts need not be whole. */
export type Counts = ReadonlyMap<string, number>;

/** A label that this many rows have is taken to be meant. */
const ESTABLISHED = 2.5;
const MOST_ESTABLISHED = 3000;
/** A word in so many labels is meant, however rare those are. */
const WIDESPREAD = 10;
/** So many labels tell how crowded their column is. */
const EXAMINED = 200;
const TYPING_SLIPS = 1e-3;
/** Where more of the labels than this are near each other, as short codes are, nearness says nothing. */
const CROWDED = 0.1;
/** With more labels than this that one row has, a new one may well be meant, and is not repaired unasked. */
const OPEN_ENDED = 10;
/** Each further edit makes a slip this much rarer. */
const FURTHER_EDIT = 0.2;
const LONGEST = 400;

interface Spelt {
  /** In lower case, with single spaces. */
  readonly folded: string;
  /** Those of three letters or more that touch no digit. Anything else is a code, where any change may be meant. */
  readonly words: readonly string[];
  /** A bit for each character. One edit changes at most two. */
  readonly characters: number;
}

interface Label extends Spelt {
  readonly text: string;
  readonly count: number;
}

function spell(text: string): Spelt {
  const folded = text.trim().toLowerCase().replace(/\s+/g, " ");
  let characters = 0;
  for (let at = 0; at < folded.length; at++) characters |= 1 << folded.charCodeAt(at);
  return {
    folded,
    words: folded.match(/(?<![\p{L}\d])\p{L}{3,}(?![\p{L}\d])/gu) ?? [],
    characters,
  };
}

function hasMoreBits(bits: number, most: number): boolean {
  let left = bits;
  for (let count = 0; count < most && left !== 0; count++) left &= left - 1;
  return left !== 0;
}

/** Two neighbouring characters in the wrong order count as one edit. */
export function countEdits(a: string, b: string): number {
  const edits = distance(a, b);
  if (edits !== 2 || a.length !== b.length) return edits;
  let at = 0;
  while (a[at] === b[at]) at++;
  const isExchange =
    a[at] === b[at + 1] && a[at + 1] === b[at] && a.slice(at + 2) === b.slice(at + 2);
  return isExchange ? 1 : 2;
}

/** The share of labels that are so near another by design, before their column has been looked at. */
function usualCrowding({ folded: { length } }: Spelt): number {
  if (length <= 3) return 0.3;
  return length === 4 ? 0.03 : 0.1 / length;
}

export class Spelling {
  /** Says nothing of a text that is near no commoner one. */
  readonly judge: (text: string) => Verdict | undefined;
  readonly #counts: Counts;
  /** Each the commonest first. */
  readonly #established: readonly Label[];
  readonly #byLength: Label[][] = [];
  /** For each word, how many labels have it, and how many established ones. */
  readonly #words = new Map<string, { all: number; established: number }>();
  readonly #singles: number;
  #crowded?: number;

  constructor(counts: Counts) {
    const labels = [...counts]
      .filter(([text]) => text.length <= LONGEST)
      .sort((a, b) => b[1] - a[1])
      .slice(0, 10 * MOST_ESTABLISHED)
      .map(([text, count]) => ({ text, count, ...spell(text) }));
    this.#counts = counts;
    this.#singles = [...counts.values()].filter((count) => count < 1.5).length;
    this.#established = labels
      .filter(({ count, words }) => count >= ESTABLISHED && words.length > 0)
      .slice(0, MOST_ESTABLISHED);
    for (const label of this.#established) {
      this.#byLength[label.folded.length] ??= [];
      this.#byLength[label.folded.length].push(label);
    }
    for (const { words, count } of labels) {
      for (const word of new Set(words)) {
        const { all = 0, established = 0 } = this.#words.get(word) ?? {};
        this.#words.set(word, {
          all: all + 1,
          established: established + Number(count >= ESTABLISHED),
        });
      }
    }
    this.judge = remembering((text) => this.#judge(text));
  }

  /** The labels with at least so many rows that a text could be a slip for, and its edits from each. */
  #neighbours(text: string, leastRows: number): [Label, number][] {
    const own = spell(text);
    const { length } = own.folded;
    const reach = Math.max(1, Math.min(4, Math.floor(length / 5)));
    const isEstablished = (this.#counts.get(text) ?? 0) >= ESTABLISHED;
    const found: [Label, number][] = [];
    for (let other = length - reach; other <= length + reach; other++) {
      for (const label of this.#byLength[other] ?? []) {
        if (label.count < leastRows) break;
        if (hasMoreBits(own.characters ^ label.characters, 2 * reach)) continue;
        const edits = countEdits(own.folded, label.folded);
        if (edits > 0 && edits <= reach && this.#isSlip(own, isEstablished, label, edits))
          found.push([label, edits]);
      }
    }
    return found;
  }

  /** Whether the edits garble words, and do not just put other words or codes in their place. */
  #isSlip(own: Spelt, isEstablished: boolean, meant: Spelt, edits: number): boolean {
    const lettersOf = ({ folded }: Spelt): string => folded.replace(/[^\p{L}\d]/gu, "");
    if (lettersOf(own) === lettersOf(meant)) return !/\d/.test(meant.folded);
    const lost = meant.words.filter((word) => !own.words.includes(word));
    const strange = own.words.filter((word) => !meant.words.includes(word));
    if (lost.length === 0 || edits > Math.max(1, lost.join("").length / 3.5)) return false;
    const isMeant = (word: string): boolean => {
      const { all = 0, established = 0 } = this.#words.get(word) ?? {};
      // As "unpaid" beside "paid".
      const isPrefixed = lost.some(
        (other) =>
          Math.abs(word.length - other.length) > 1 &&
          (word.endsWith(other) || other.endsWith(word)),
      );
      return isPrefixed || all >= WIDESPREAD || established > Number(isEstablished);
    };
    return strange.length === 0 || !strange.every(isMeant);
  }

  /** About how many labels have a neighbour of like frequency, which is then no slip. */
  #countCrowded(): number {
    const stride = Math.ceil(this.#established.length / EXAMINED);
    const crowded = this.#established.filter(({ text, count }, at) => {
      const near = at % stride === 0 ? this.#neighbours(text, count / 10) : [];
      // The slips of one label are near each other too.
      return near.length > 0 && near.every(([label]) => label.count < 10 * count);
    });
    return stride * crowded.length;
  }

  #judge(text: string): Verdict | undefined {
    const count = Math.max(1, this.#counts.get(text) ?? 0);
    if (text.length > LONGEST || count * ESTABLISHED > (this.#established[0]?.count ?? 0))
      return undefined;
    const near = this.#neighbours(text, ESTABLISHED * count);
    if (near.length === 0) return undefined;
    this.#crowded ??= this.#countCrowded();
    const crowded = this.#crowded;
    if (crowded > Math.max(3, CROWDED * this.#established.length)) return undefined;

    // The slips to expect of a label, against the true rare labels to expect beside it.
    const odds = near.map(([label, edits]) => {
      const slips = label.count * TYPING_SLIPS * FURTHER_EDIT ** (edits - 1);
      const crowding = (crowded + usualCrowding(label)) / (this.#established.length + 1);
      return slips / ((crowding * (this.#singles + 1)) / this.#counts.size) / count ** 2;
    });
    const total = odds.reduce((sum, own) => sum + own);
    const best = odds.indexOf(Math.max(...odds));
    const [{ text: meant }] = near[best];
    return {
      kind: "misspelt",
      logOdds: Math.log(total),
      reason: `${quote(text)} is probably ${quote(meant)}.`,
      repair: {
        text: meant,
        certainty:
          (odds[best] / total) *
          (this.#singles > OPEN_ENDED && count * 100 > near[best][0].count ? 0.9 : 1),
      },
    };
  }
}
