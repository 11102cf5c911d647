/** Finds keys that fix the values of other columns: the town its state, the product its price. */
import type { Task } from "@tracta/core";
import { countCombinations, findStrays, toSettings } from "../encodings/combinations.js";
import type { Field } from "../encodings/field.js";
import { findBand, MOST_BANDS } from "./bands.js";
import type { Draft } from "./finder.js";
import { groupCombinations } from "./grouping.js";
import { singleShare, straysAmong, type Tallied, tally } from "./statistics.js";
import { nameOf, namesOf } from "./wording.js";

/** The share of new rows whose known key may come with a new value. */
const MOST_NOVELTY = 0.02;
const MOST_VALUES_PER_KEY = 1.25;
/** Chance would have to make this many rows disagree with their key, and ten times as many as do. */
const LEAST_EXPECTED = 25;
/** A number is a key only if hardly any of its values is new. */
const MOST_SINGLE_NUMBERS = 0.01;
const MANY_VALUES = 100;

/** Whether the first rows leave any hope, which most pairs of columns do not. */
function isPromising(key: Tallied, value: Tallied, latest: Int32Array): boolean {
  latest.fill(-1, 0, key.points.length);
  let compared = 0;
  let differing = 0;
  for (let row = 0; row < key.codes.length && compared < 2000; row++) {
    const code = key.codes[row];
    if (code < 0 || value.codes[row] < 0) continue;
    if (latest[code] >= 0) compared++;
    if (latest[code] >= 0 && latest[code] !== value.codes[row]) differing++;
    if (differing > 8 + 0.1 * compared) return false;
    latest[code] = value.codes[row];
  }
  return true;
}

/** How many rows differ from their key's commonest value, if the key fixes the value. */
function judge(key: Tallied, value: Tallied): number | undefined {
  const pairs = new Map<number, number>();
  const rows = new Int32Array(key.points.length);
  const most = new Int32Array(key.points.length);
  for (let row = 0; row < key.codes.length; row++) {
    const code = key.codes[row];
    if (code < 0 || value.codes[row] < 0) continue;
    const pair = code * value.points.length + value.codes[row];
    pairs.set(pair, (pairs.get(pair) ?? 0) + 1);
    most[code] = Math.max(most[code], pairs.get(pair) as number);
    rows[code]++;
  }
  const both = rows.reduce((sum, count) => sum + count);
  const keys = rows.filter(Boolean).length;
  const differing = both - most.reduce((sum, count) => sum + count);
  const novel = [...pairs].filter(
    ([pair, count]) => count === 1 && rows[Math.floor(pair / value.points.length)] > 1,
  ).length;
  const expected =
    (both - keys) * (1 - value.counts.reduce((top, count) => Math.max(top, count)) / value.filled);
  const holds =
    both >= 0.75 * Math.max(key.filled, value.filled) * (key.filled / key.codes.length) &&
    both >= 0.7 * value.filled &&
    both >= 1.5 * keys &&
    novel <= MOST_NOVELTY * (both - keys) &&
    pairs.size <= MOST_VALUES_PER_KEY * keys + straysAmong(both) &&
    expected >= Math.max(LEAST_EXPECTED, 10 * differing) &&
    differing <= 0.05 * both;
  return holds ? differing : undefined;
}

/** Holds a key and its values as one list of combinations. */
export async function addCombinations(draft: Draft, members: readonly Field[]): Promise<void> {
  const counted = countCombinations(
    [],
    members.map((field) => draft.cellsOf(field)),
  );
  const strays = findStrays(counted);
  const areErrors = strays.size <= straysAmong(draft.rows);
  const kept = areErrors ? counted.filter((combination) => !strays.has(combination)) : counted;
  const exceptions =
    members.length > 1 ? (strays.size + 0.1) / (members.length - 1) / draft.rows : 0;
  const settings = toSettings(kept, groupCombinations(draft, members, kept), exceptions);
  await draft.add({
    kind: "lookup",
    inputs: members.map(({ index }) => index),
    parents: [],
    settings,
  });
}

export async function find(draft: Draft, task: Task): Promise<void> {
  const tallyOf = (field: Field): Tallied => tally(draft.cellsOf(field));
  const sizeOf = (field: Field): number => tallyOf(field).points.length;
  const free = draft.readable().filter((field) => field.column && draft.isFree(field));
  const amounts = draft
    .readable()
    .filter((field) => field.column && field.measure && sizeOf(field) > MANY_VALUES);
  // A grade that its score decides is left to the search for implications.
  const isBanded = (field: Field): boolean =>
    sizeOf(field) <= MOST_BANDS &&
    amounts.some((amount) =>
      tallyOf(field).points.every((point) => findBand(draft, field, point, amount)),
    );
  const isKey = (field: Field): boolean =>
    field.states !== undefined
      ? sizeOf(field) > 2 && !isBanded(field)
      : field.column?.kind !== "date" &&
        sizeOf(field) > 2 &&
        singleShare(tallyOf(field)) < MOST_SINGLE_NUMBERS;
  // Of a label and a number that fix each other, the label is the key.
  const keys = free
    .filter(isKey)
    .sort((a, b) => sizeOf(b) - sizeOf(a) || (b.states ?? 0) - (a.states ?? 0));
  const latest = new Int32Array(draft.rows);
  for (const key of keys) {
    if (!draft.isFree(key)) continue;
    const values: Field[] = [];
    for (const value of free.toSorted((a, b) => sizeOf(a) - sizeOf(b))) {
      const fits =
        value !== key && draft.isFree(value) && (key.states ?? value.states) !== undefined;
      if (
        !fits ||
        sizeOf(value) > 1.1 * sizeOf(key) ||
        !isPromising(tallyOf(key), tallyOf(value), latest)
      )
        continue;
      const exceptions = judge(tallyOf(key), tallyOf(value));
      if (exceptions === undefined) continue;
      const verb = exceptions > straysAmong(draft.rows) ? "nearly fixes" : "fixes";
      const text = `${nameOf(draft, key)} ${verb} ${nameOf(draft, value)}.`;
      if (draft.claim({ kind: "lookup", columns: namesOf(draft, [key, value]), text, exceptions }))
        values.push(value);
    }
    if (values.length > 0) await addCombinations(draft, [key, ...values]);
    await task.pause();
  }
}
