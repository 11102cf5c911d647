/** Without a model: whether a column holds numbers or dates, and which cells are spelt unlike the rest. */
import { quote } from "@tracta/core";
import type { ColumnSchema } from "@tracta/data";
import type { Verdict } from "../finding.js";
import type { Counts } from "./spelling.js";
import { readValue, unreadable } from "./values.js";

/** A column holds values if this share of its cells does. */
const MOSTLY = 0.8;
/** With fewer different values, a word among them makes them labels, as in 1, 2, 3 and "more". */
const LEAST_VALUES = 6;
const TRIED_TEXTS = 300;
/** A spelling that fewer cells have is a fault even if its meaning is unclear. */
const RARE = 0.05;
const DIGITS = /[\d.,'’\s]*\d/;

export interface Measure {
  /** Words that so many cells have that they stand for "none". */
  readonly blanks: readonly string[];
  judge(text: string): Verdict | undefined;
  fits(text: string): boolean;
}

/** The unit or the currency sign of a number. A plural is the same unit. */
const unitOf = (text: string): string =>
  text
    .replace(/\d[eE][-+]?\d+/, "0")
    .replace(DIGITS, "")
    .replace(/^[-+−(]+|[-)]+$|\s|\.$/g, "")
    .replace(/[-−(]/g, "")
    .replace(/(?<=[a-z]{2})s$/, "");

/** Takes off the last digits that binary arithmetic leaves, as in 0.052000000000000005. */
const withoutNoise = (digits: string): string =>
  /^\d*\.\d*(?:0{8}|9{8})\d\d?$/.test(digits)
    ? String(Number(Number(digits).toPrecision(14)))
    : digits;

/** The decimal mark, where it cannot be one that groups thousands. */
const markOf = (text: string): string | undefined =>
  /\d([.,])(?:\d{1,2}|\d{4,})(?!\d)[^.,]*$/.exec(text)?.[1];

const total = (entries: Iterable<readonly [string, number]>): number =>
  [...entries].reduce((sum, [, count]) => sum + count, 0);

function groupBy(
  counts: Counts,
  keyOf: (text: string) => string | undefined,
): [string, Map<string, number>][] {
  const groups = new Map<string, Map<string, number>>();
  for (const [text, count] of counts) {
    const key = keyOf(text);
    if (key !== undefined) groups.set(key, (groups.get(key) ?? new Map()).set(text, count));
  }
  return [...groups].sort(([, a], [, b]) => total(b) - total(a));
}

function medianSize(schema: ColumnSchema, counts: Counts): number {
  const sizes = Array.from(counts, ([text, count]) => [
    Math.abs(readValue(schema, text) ?? 0),
    count,
  ])
    .filter(([size]) => size > 0)
    .sort(([a], [b]) => a - b);
  let left = sizes.reduce((sum, [, count]) => sum + count, 0) / 2;
  for (const [size, count] of sizes) {
    left -= count;
    if (left <= 0) return size;
  }
  return NaN;
}

/** Judges the numbers that have another unit or decimal mark than most. */
function numberJudge(schema: ColumnSchema, values: Counts): (text: string) => Verdict | undefined {
  const [[usual, usualTexts], ...others] = groupBy(values, unitOf);
  const [[mark] = []] = groupBy(values, markOf);
  const [example] = usualTexts.keys();
  const size = medianSize(schema, usualTexts);
  const ratios = new Map(others.map(([unit, texts]) => [unit, medianSize(schema, texts) / size]));
  const shares = new Map(others.map(([unit, texts]) => [unit, total(texts) / total(values)]));
  const respell = (digits: string): string =>
    example.replace(/^[-+−(]|\)$/g, "").replace(DIGITS, (own) => own.replace(/\S.*/, digits));

  return (text) => {
    const unit = unitOf(text);
    const own = markOf(text);
    const strange = `${quote(text)} is spelt unlike the other numbers in ${quote(schema.name)}, such as ${quote(example)}.`;
    if (unit === usual) {
      if (!own || !mark || own === mark) return undefined;
      const repair = { text: text.replaceAll(mark, "").replace(own, mark), certainty: 0.98 };
      return { kind: "pattern", logOdds: 5, reason: strange, repair };
    }
    const value = readValue(schema, text) as number;
    const ratio = ratios.get(unit) ?? Math.abs(value) / size;
    const sign = value < 0 ? "-" : "";
    const isSameUnit =
      !unit ||
      !usual ||
      unit.toLowerCase() === usual.toLowerCase() ||
      (unit.startsWith(usual.slice(0, 2)) && usual.length > 1);
    if (unit === "%" && !usual && ratio > 20 && size < 1) {
      const repair = {
        text: String(Number((value / 100).toPrecision(12))).replace(".", mark ?? "."),
        certainty: 0.95,
      };
      return { kind: "pattern", logOdds: 4, reason: strange, repair };
    }
    if (isSameUnit && ratio > 1 / 3 && ratio < 3) {
      const repair = {
        text: sign + respell(withoutNoise(DIGITS.exec(text)?.[0].trim() ?? "")),
        certainty: 0.98,
      };
      return { kind: "pattern", logOdds: 4, reason: strange, repair };
    }
    return (shares.get(unit) ?? 0) < RARE
      ? { kind: "pattern", logOdds: 2, reason: strange }
      : undefined;
  };
}

/** Undefined if the column holds something else. */
export function findMeasure(name: string, counts: Counts): Measure | undefined {
  const filled = total(counts);
  const blanks = [...counts].filter(
    ([text, count]) => !/\d/.test(text) && count >= Math.max(5, 0.01 * filled),
  );
  if (blanks.length > 2) return undefined;
  const others = [...counts].filter(([text]) => !blanks.some(([blank]) => blank === text));
  const stride = Math.ceil(others.length / TRIED_TEXTS);
  const tried = others.filter(
    ([text, count], at) => at % stride === 0 || (count > stride && text !== ""),
  );
  const readings: ColumnSchema[] = [
    { name, kind: "real" },
    { name, kind: "date", format: { pattern: "DD/MM/YYYY" } },
    { name, kind: "date", format: { pattern: "MM/DD/YYYY" } },
  ];
  const hasDigits = tried.filter(([text]) => /\d/.test(text));
  if (total(hasDigits) < MOSTLY * total(tried)) return undefined;
  const readable = readings.map((schema) =>
    total(hasDigits.filter(([text]) => readValue(schema, text) !== undefined)),
  );
  const best = readable[0] >= MOSTLY * total(tried) ? 0 : readable[2] > readable[1] ? 2 : 1;
  if (!(readable[best] >= MOSTLY * total(tried)) || total(others) < filled / 2) return undefined;

  const schema = readings[best];
  const values = new Map(others.filter(([text]) => Number.isFinite(readValue(schema, text))));
  if (values.size < LEAST_VALUES) return undefined;
  const judgeNumber = schema.kind === "date" ? undefined : numberJudge(schema, values);
  const words = blanks.map(([text]) => text);
  return {
    blanks: words,
    fits: (text) => readValue(schema, text) !== undefined,
    judge(text) {
      const value = words.includes(text) ? NaN : readValue(schema, text);
      if (value === undefined) return unreadable(schema, text);
      return Number.isNaN(value) ? undefined : judgeNumber?.(text);
    },
  };
}
