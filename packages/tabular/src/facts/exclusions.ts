/** Finds labels that never occur together, though each is common. */
import type { Task } from "@tracta/core";
import { toSettings } from "../encodings/combinations.js";
import type { Field } from "../encodings/field.js";
import type { Draft } from "./finder.js";
import { straysAmong, tally } from "./statistics.js";
import { counted, nameOf, namesOf, spellPoint } from "./wording.js";

const MOST_LABELS = 24;
/** One variable holds a group's combinations, and a hidden state must be able to tell them apart. */
const MOST_COMBINATIONS = 48;
/** Independence must expect this many rows with both labels. */
const LEAST_EXPECTED = 40;
/** Beside such a pair, others of the same two columns need only this many, and no row at all. */
const LEAST_EXPECTED_BESIDE = 15;
const MOST_ROWS = 50_000;
/** How many pairs of cells the search may read. */
const BUDGET = 2e8;
/** In rows: the weight of a combination that no row has, but that no fact rules out. */
const UNSEEN_COUNT = 0.2;

interface Exclusion {
  readonly fields: readonly [Field, Field];
  /** The likeliest under independence first. */
  readonly pairs: readonly { first: number; second: number; expected: number; count: number }[];
  readonly expected: number;
}

function exclusionOf(draft: Draft, first: Field, second: Field, rows: number): Exclusion {
  const width = second.states as number;
  const joint = new Int32Array((first.states as number) * width);
  const heights = new Int32Array(first.states as number);
  const widths = new Int32Array(width);
  const a = draft.cellsOf(first);
  const b = draft.cellsOf(second);
  let total = 0;
  for (let row = 0; row < rows; row++) {
    if (Number.isNaN(a[row] + b[row])) continue;
    joint[a[row] * width + b[row]]++;
    heights[a[row]]++;
    widths[b[row]]++;
    total++;
  }
  const pairs = [];
  for (const [cell, count] of joint.entries()) {
    const own = { first: Math.floor(cell / width), second: cell % width, count };
    const expected = (heights[own.first] * widths[own.second]) / total;
    if (expected >= LEAST_EXPECTED_BESIDE && count <= straysAmong(expected))
      pairs.push({ ...own, expected });
  }
  pairs.sort((x, y) => y.expected - x.expected);
  if (pairs[0]?.expected < LEAST_EXPECTED) pairs.length = 0;
  return {
    fields: [first, second],
    pairs,
    expected: pairs.reduce((sum, pair) => sum + pair.expected, 0),
  };
}

/** Every combination of the members' labels that no exclusion forbids. */
function allowed(members: readonly Field[], exclusions: readonly Exclusion[]): number[][] {
  let combinations: number[][] = [[]];
  for (const { states } of members)
    combinations = combinations.flatMap((points) =>
      Array.from({ length: states as number }, (_, state) => [...points, state]),
    );
  return combinations.filter((points) =>
    exclusions.every(({ fields, pairs }) => {
      const [first, second] = fields.map((field) => points[members.indexOf(field)]);
      return !pairs.some((pair) => pair.first === first && pair.second === second);
    }),
  );
}

function claim(draft: Draft, { fields, pairs }: Exclusion): boolean {
  const [first, second] = fields;
  const more =
    pairs.length > 1
      ? `, and ${counted(pairs.length - 1, "more pair")} of their labels never ${pairs.length > 2 ? "occur" : "occurs"}`
      : "";
  const text = `${nameOf(draft, first)} is never ${spellPoint(draft, first, pairs[0].first)} where ${nameOf(draft, second)} is ${spellPoint(draft, second, pairs[0].second)}${more}.`;
  const exceptions = pairs.reduce((sum, { count }) => sum + count, 0);
  return draft.claim({ kind: "implication", columns: namesOf(draft, fields), text, exceptions });
}

async function addGroup(
  draft: Draft,
  members: readonly Field[],
  exclusions: readonly Exclusion[],
): Promise<void> {
  const combinations = new Map(
    allowed(members, exclusions).map((points) => [points.join(), { points, count: UNSEEN_COUNT }]),
  );
  const cells = members.map((field) => draft.cellsOf(field));
  for (let row = 0; row < draft.rows; row++) {
    const combination = combinations.get(cells.map((own) => own[row]).join());
    if (combination) combination.count++;
  }
  const strays = exclusions
    .flatMap(({ pairs }) => pairs)
    .reduce((sum, { count }) => sum + count, 0);
  const all = [...combinations.values()];
  const settings = toSettings(all, [...all.keys()], (strays + 0.5) / draft.rows);
  await draft.add({
    kind: "lookup",
    inputs: members.map(({ index }) => index),
    parents: [],
    settings,
  });
}

export async function find(draft: Draft, task: Task): Promise<void> {
  // A row with an empty cell in a group teaches the circuit nothing of the group's other cells.
  const suits = (field: Field): boolean =>
    !!field.column &&
    (field.states ?? Infinity) <= MOST_LABELS &&
    draft.isFree(field) &&
    tally(draft.cellsOf(field)).filled >= 0.95 * draft.rows;
  const labels = draft.readable().filter(suits);
  const rows = Math.min(draft.rows, MOST_ROWS, Math.floor((2 * BUDGET) / labels.length ** 2));
  const found: Exclusion[] = [];
  for (const [at, first] of labels.entries()) {
    for (const second of rows >= 4 * LEAST_EXPECTED ? labels.slice(at + 1) : []) {
      if (exclusionOf(draft, first, second, rows).pairs.length === 0) continue;
      const confirmed = exclusionOf(draft, first, second, draft.rows);
      if (confirmed.pairs.length > 0) found.push(confirmed);
    }
    await task.pause();
  }

  const groups = new Map<Field, { members: Field[]; exclusions: Exclusion[] }>();
  for (const exclusion of found.sort((a, b) => b.expected - a.expected)) {
    const parts = [
      ...new Set(
        exclusion.fields.map((field) => groups.get(field) ?? { members: [field], exclusions: [] }),
      ),
    ];
    const members = parts.flatMap((part) => part.members);
    const exclusions = [...parts.flatMap((part) => part.exclusions), exclusion];
    const product = members.reduce((total, { states }) => total * (states as number), 1);
    if (
      product > 100 * MOST_COMBINATIONS ||
      allowed(members, exclusions).length > MOST_COMBINATIONS
    )
      continue;
    if (!claim(draft, exclusion)) continue;
    const group = { members, exclusions };
    for (const member of members) groups.set(member, group);
  }
  for (const { members, exclusions } of new Set(groups.values()))
    await addGroup(draft, members, exclusions);
}
