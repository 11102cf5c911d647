/** Columns too varied to list, such as phones and order numbers, still follow a pattern. */
import { quote } from "@tracta/core";
import type { Verdict } from "../finding.js";
import { type Counts, countEdits } from "./spelling.js";

type TextJudge = (text: string) => Verdict | undefined;

const MOST_PATTERNS = 6;
/** The common patterns must cover this share of the cells, and each of them this many texts. */
const COVERED = 0.9;
const TEXTS_PER_PATTERN = 8;
const LEAST_CELLS = 30;

const eachDigit = (text: string): string => text.replace(/\d/g, "9");
const eachNumber = (text: string): string => text.replace(/\d+/g, "9");

function commonPatterns(
  counts: Counts,
  patternOf: (text: string) => string,
): Map<string, { example: string; share: number }> {
  const all = new Map<string, { example: string; cells: number; texts: number }>();
  let cells = 0;
  for (const [text, count] of counts) {
    const pattern = patternOf(text);
    const own = all.get(pattern) ?? { example: text, cells: 0, texts: 0 };
    all.set(pattern, { ...own, cells: own.cells + count, texts: own.texts + 1 });
    cells += count;
  }
  const common = [...all].filter(([, own]) => own.cells >= Math.max(5, 0.02 * cells));
  const texts = common.reduce((sum, [, own]) => sum + own.texts, 0);
  const covered = common.reduce((sum, [, own]) => sum + own.cells, 0);
  const holds =
    cells >= LEAST_CELLS &&
    common.length <= MOST_PATTERNS &&
    covered >= COVERED * cells &&
    texts >= TEXTS_PER_PATTERN * common.length;
  return new Map(
    holds
      ? common.map(([pattern, own]) => [
          pattern,
          { example: own.example, share: own.cells / cells },
        ])
      : [],
  );
}

/** Letters and signs stand as they are, and numbers vary: `37 patients`, `CA-2019-152156`. */
function byWording(name: string, counts: Counts): TextJudge | undefined {
  const common = commonPatterns(counts, eachNumber);
  if (common.size === 0) return undefined;
  return (text) => {
    const pattern = eachNumber(text);
    if (common.has(pattern) || common.has(`${pattern}s`)) return undefined;
    const [nearest, { example }] = [...common].reduce((a, b) =>
      countEdits(pattern, b[0]) < countEdits(pattern, a[0]) ? b : a,
    );
    const numbers = text.match(/\d+/g) ?? [];
    const isNear = countEdits(pattern, nearest) <= Math.max(1, nearest.length / 3);
    const isWhole =
      pattern.length === nearest.length && numbers.length === nearest.split("9").length - 1;
    const reason = `${quote(text)} does not follow the pattern of ${quote(name)}, as ${quote(example)} does.`;
    // A stray character beside a number may stand for one of its digits.
    const repair =
      isNear && isWhole
        ? { text: nearest.replace(/9/g, () => numbers.shift() as string), certainty: 0.9 }
        : undefined;
    return { kind: "pattern", logOdds: isNear ? 2 : 0.5, reason, repair };
  };
}

/** Codes of one length, where a digit more or less is a slip. */
function byLength(name: string, counts: Counts): TextJudge | undefined {
  const [first] = [...commonPatterns(counts, eachDigit)].filter(
    ([pattern, { share }]) => share >= 0.97 && pattern.replace(/[^9]/g, "").length >= 5,
  );
  if (!first) return undefined;
  const [pattern, { example }] = first;
  return (text) => {
    if (eachDigit(text) === pattern || eachNumber(text) !== eachNumber(pattern)) return undefined;
    const amount = text.length < pattern.length ? "fewer" : "more";
    const reason = `${quote(text)} has ${amount} digits than the others in ${quote(name)}, such as ${quote(example)}.`;
    return { kind: "pattern", logOdds: 1.5, reason };
  };
}

/** What nearly all texts have, as addresses do an `@`, or what nearly none has, as names a digit. */
function byCharacters(name: string, counts: Counts): TextJudge | undefined {
  const texts = [...counts.keys()];
  if (texts.length < 2 * LEAST_CELLS) return undefined;
  const shareWith = (test: (text: string) => boolean): number =>
    texts.filter(test).length / texts.length;
  const signs = new Set(
    texts
      .slice(0, 3)
      .join("")
      .match(/[^\p{L}\p{N}\s]/gu),
  );
  const needed = [...signs].filter((sign) => shareWith((text) => text.includes(sign)) >= 0.98);
  const lacksDigits = shareWith((text) => /\d/.test(text)) <= 0.02;
  return (text) => {
    const sign = needed.find((own) => !text.includes(own));
    if (sign !== undefined)
      return {
        kind: "pattern",
        logOdds: 1.5,
        reason: `${quote(text)} lacks the ${quote(sign)} that the others in ${quote(name)} have.`,
      };
    if (!lacksDigits || !/\p{L}\d\p{Ll}/u.test(text)) return undefined;
    return {
      kind: "pattern",
      logOdds: 1.5,
      reason: `${quote(text)} has a digit inside a word, unlike the others in ${quote(name)}.`,
    };
  };
}

/** @param areAmounts - Whether the texts are numbers that measure something, and so vary in length. */
export function patternJudge(name: string, counts: Counts, areAmounts: boolean): TextJudge {
  const makers = areAmounts ? [] : [byWording, byLength, byCharacters];
  const judges = makers.flatMap((make) => make(name, counts) ?? []);
  return (text) =>
    judges.reduce<Verdict | undefined>((found, judge) => found ?? judge(text), undefined);
}
