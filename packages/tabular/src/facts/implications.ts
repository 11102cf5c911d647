/** Finds cells that another cell decides: empty without a car, no tip on cash, no service without a line. */
import type { Task } from "@tracta/core";
import { gridOf } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import type { ImplicationSettings } from "../encodings/implication.js";
import { findBand, MOST_BANDS, spellBand } from "./bands.js";
import type { Draft } from "./finder.js";
import { valuesOf } from "./formula-trial.js";
import { errorsAmong, straysAmong, type Tallied, tally } from "./statistics.js";
import { listed, nameOf, namesOf, spellPoint } from "./wording.js";

const MOST_STATES = 64;
/** Of a number with more values, only those that this share of the rows has can be a condition. */
const LEAST_HEAP = 0.03;
/** Chance must be this many nats less likely than the fact, beyond what the count of tests costs. */
const LEAST_EVIDENCE = 14;
/** With fewer rows, exceptions may be common and still unseen. */
const LEAST_ONE_WAY_ROWS = 30;
const LEAST_TWO_WAY_ROWS = 5;
const MOST_IMPLICATIONS = 64;
/** Each distinct condition can double the cases of a question. */
const MOST_CONDITIONS = 16;
/** How many pairs of a value and a parent the search may try. */
const MOST_TESTS = 2e6;

/** A value that a field may be forced to. */
interface Consequence {
  readonly field: Field;
  readonly value: number;
  /** How many rows have the value, and how many have any. */
  readonly count: number;
  readonly filled: number;
  /** Whether it says "nothing here": empty, zero, or no rest. Others must be implied both ways. */
  readonly isAbsence: boolean;
}

/** A field whose rows are dealt into the few classes that could be a condition, with -1 for the others. */
interface Parent {
  readonly field: Field;
  readonly points: readonly number[];
  readonly classes: Int32Array;
  /** By class, its rows. */
  readonly members: readonly (readonly number[])[];
  readonly empty: number;
  /** Whether it has many values, of which only the least may mean more than a repeated row. */
  readonly isFine: boolean;
}

interface Implication extends Consequence {
  readonly parent: Field;
  readonly when: ImplicationSettings["when"];
  readonly evidence: number;
  readonly exceptions: number;
}

const toleratedAmong = (rows: number): number => Math.max(straysAmong(rows), errorsAmong(rows));

class Search {
  readonly #draft: Draft;
  readonly parents: readonly Parent[];
  readonly consequences: readonly Consequence[];
  readonly #bar: number;

  constructor(draft: Draft) {
    this.#draft = draft;
    const readable = draft.readable();
    this.parents = readable
      .filter((field) => field.column || this.isFlag(field))
      .map((field) => this.#parentOf(field));
    const all = readable
      .filter((field) => draft.isFree(field))
      .flatMap((field) => this.#consequencesOf(field));
    const absences = all.filter(({ isAbsence }) => isAbsence);
    const fitting = [all, absences, []].find(
      ({ length }) => length * this.parents.length <= MOST_TESTS,
    );
    this.consequences = fitting as Consequence[];
    this.#bar = LEAST_EVIDENCE + Math.log(1 + this.consequences.length * this.parents.length);
  }

  isFlag(field: Field): boolean {
    return field === this.#draft.flagOf(field.source);
  }

  /** The same as `test`, but most pairs are ruled out by the first few rows of each class. */
  screen(consequence: Consequence, parent: Parent): Implication | undefined {
    const { field, value, count, filled } = consequence;
    if (this.isFlag(field)) return this.test(consequence, field, parent);
    const cells = this.#draft.cellsOf(field);
    let pure = 0;
    for (const rows of parent.members) {
      let allowed = straysAmong(rows.length);
      for (let at = 0; at < rows.length && allowed >= 0; at++)
        if (Math.abs(cells[rows[at]] - value) > 0) allowed--;
      if (allowed >= 0) pure += rows.length;
    }
    const mostSurprise = Math.log(filled / Math.max(1, count - parent.empty));
    return pure * mostSurprise >= this.#bar
      ? this.test(consequence, field, parent)
      : this.#band(consequence, field, parent.field);
  }

  /** @param field - The consequence's own field, or what is left of it after earlier implications. */
  test(consequence: Consequence, field: Field, parent: Parent): Implication | undefined {
    const { value, isAbsence } = consequence;
    const cells = this.#draft.cellsOf(field);
    const { classes, points } = parent;
    if (parent.field.source === field.source) return undefined;
    const rows = new Int32Array(points.length);
    const breaking = new Int32Array(points.length);
    // More than strays can be told from real cases only where a cell is empty, and both ways.
    const tolerated = this.isFlag(consequence.field) ? toleratedAmong : straysAmong;
    const most = tolerated(cells.length);
    let hopeful = points.length;
    let matching = 0;
    let filled = 0;
    const parentCells = this.#draft.cellsOf(parent.field);
    for (let row = 0; row < cells.length && hopeful > 0; row++) {
      if (Number.isNaN(cells[row] + parentCells[row])) continue;
      filled++;
      if (cells[row] === value) matching++;
      if (classes[row] < 0) continue;
      rows[classes[row]]++;
      if (cells[row] !== value && breaking[classes[row]]++ === most) hopeful--;
    }
    if (hopeful === 0) return this.#band(consequence, field, parent.field);

    const surprise = -Math.log(matching / filled);
    const pure = [...rows.keys()].filter(
      (at) => rows[at] > 0 && breaking[at] <= tolerated(rows[at]),
    );
    const sumOf = (counts: Int32Array, places: readonly number[]): number =>
      places.reduce((sum, at) => sum + counts[at], 0);
    const evidenceOf = (places: readonly number[]): number =>
      surprise * (sumOf(rows, places) - sumOf(breaking, places)) -
      Math.log(filled) * sumOf(breaking, places);
    const elsewhere = matching - sumOf(rows, pure) + sumOf(breaking, pure);
    const bothWays =
      elsewhere <= toleratedAmong(matching) &&
      sumOf(rows, pure) >= LEAST_TWO_WAY_ROWS * Math.max(1, pure.length / 2);
    const sure = pure.filter(
      (at) =>
        isAbsence &&
        !(parent.isFine && at > 0) &&
        breaking[at] <= straysAmong(rows[at]) &&
        rows[at] >= LEAST_ONE_WAY_ROWS &&
        evidenceOf([at]) >= this.#bar,
    );
    const chosen = bothWays ? pure : sure;
    const evidence = evidenceOf(chosen);
    if (!(evidence >= this.#bar)) return this.#band(consequence, field, parent.field);
    const when = chosen.map((at): [number, number] => [points[at], points[at]]);
    return {
      ...consequence,
      parent: parent.field,
      when,
      evidence,
      exceptions: sumOf(breaking, chosen),
    };
  }

  /** A value that holds in just one stretch of a number, such as no job for anyone under 16. */
  #band(consequence: Consequence, field: Field, parent: Field): Implication | undefined {
    const suits =
      parent.measure && parent.source !== field.source && (field.states ?? 0) <= MOST_BANDS;
    const band = suits && findBand(this.#draft, consequence.field, consequence.value, parent);
    if (!band || band.inside < LEAST_TWO_WAY_ROWS) return undefined;
    const evidence = band.inside * Math.log(1 + band.outside / band.inside);
    // Earlier implications may have left nothing to decide.
    const { points } = tally(this.#draft.cellsOf(field));
    if (!(evidence >= this.#bar && points.length > 1 && points.includes(consequence.value)))
      return undefined;
    return { ...consequence, parent, when: [band.ends], evidence, exceptions: 0 };
  }

  #common({ points, counts, filled }: Tallied): number[] {
    return [...points.keys()].filter(
      (at) => points.length <= MOST_STATES || counts[at] >= LEAST_HEAP * filled,
    );
  }

  #parentOf(field: Field): Parent {
    const tallied = tally(this.#draft.cellsOf(field));
    const { points, codes } = tallied;
    // The least value of a number is often the one that means "none", however rare it is.
    const places = [...new Set([...(field.measure ? [0] : []), ...this.#common(tallied)])];
    const classOf = new Int32Array(points.length).fill(-1);
    for (const [at, place] of places.entries()) classOf[place] = at;
    const classes = codes.map((code) => (code < 0 ? -1 : classOf[code]));
    const members = places.map((): number[] => []);
    for (let row = 0; row < classes.length; row++)
      if (classes[row] >= 0) members[classes[row]].push(row);
    return {
      field,
      points: places.map((place) => points[place]),
      classes,
      members,
      empty: codes.length - tallied.filled,
      isFine: !!field.measure && points.length > MOST_STATES,
    };
  }

  #consequencesOf(field: Field): Consequence[] {
    if (!field.column && field.role !== "rest" && !this.isFlag(field)) return [];
    const tallied = tally(this.#draft.cellsOf(field));
    const { counts, filled } = tallied;
    if (this.isFlag(field)) return [{ field, value: 0, count: counts[0], filled, isAbsence: true }];
    const { origin, step } = gridOf(field);
    return this.#common(tallied).flatMap((at) => {
      const value = tallied.points[at];
      const isAbsence = field.states === undefined && Math.abs(origin + value * step) < step / 2;
      const isWorthIt = isAbsence || (field.states !== undefined && field.states <= MOST_STATES);
      return isWorthIt && tallied.counts[at] >= LEAST_TWO_WAY_ROWS
        ? { field, value, count: counts[at], filled, isAbsence }
        : [];
    });
  }
}

/** What it means that a formula's rest is zero: often that the result equals another column. */
function spellNoRest(draft: Draft, rest: Field): string {
  const rests = draft.cellsOf(rest);
  const numbers = draft.readable().filter((field) => field.column && field.measure);
  const result = numbers.find(({ source }) => source === rest.source) as Field;
  const results = valuesOf(draft, result);
  const isEqual = (other: Field): boolean => {
    const gaps = valuesOf(draft, other)
      .map((value, row) => Math.abs(value - results[row]))
      .filter((gap, row) => rests[row] === 0 && gap >= 0);
    return gaps.length > 0 && gaps.every((gap) => gap < gridOf(result).step / 2);
  };
  const equal = numbers.find((other) => other !== result && isEqual(other));
  return equal ? `equals ${nameOf(draft, equal)}` : "follows its formula exactly";
}

function sentenceOf(
  draft: Draft,
  search: Search,
  { field, value, parent, when }: Implication,
): string {
  const state = (own: Field, point: number): string => {
    if (search.isFlag(own)) return point === 0 ? "is empty" : "is filled";
    return own.role === "rest" ? spellNoRest(draft, own) : `is ${spellPoint(draft, own, point)}`;
  };
  const [[low, high]] = when;
  let condition = `is ${listed(
    when.map(([point]) => spellPoint(draft, parent, point)),
    "or",
  )}`;
  if (search.isFlag(parent)) condition = state(parent, low);
  else if (low < high) condition = `is ${spellBand(draft, parent, when[0])}`;
  return `${nameOf(draft, field)} ${state(field, value)} where ${nameOf(draft, parent)} ${condition}.`;
}

export async function find(draft: Draft, task: Task): Promise<void> {
  const search = new Search(draft);
  const found: { implication: Implication; parent: Parent }[] = [];
  for (const consequence of search.consequences) {
    for (const parent of search.parents) {
      const implication = search.screen(consequence, parent);
      if (implication) found.push({ implication, parent });
    }
    await task.pause();
  }

  // Of columns that imply each other, a value explains an empty cell, and a coarse one a fine one.
  const coarseness = ({ parent }: Implication): number =>
    search.isFlag(parent) ? Infinity : tally(draft.cellsOf(parent)).points.length;
  const isBand = ({ when: [[low, high]] }: Implication): boolean => low < high;
  const strength = ({ evidence }: Implication): number => Math.round(4 * Math.log(evidence));
  found.sort(
    ({ implication: a }, { implication: b }) =>
      Number(search.isFlag(b.field)) - Number(search.isFlag(a.field)) ||
      Number(search.isFlag(a.parent)) - Number(search.isFlag(b.parent)) ||
      Number(isBand(a)) - Number(isBand(b)) ||
      strength(b) - strength(a) ||
      coarseness(a) - coarseness(b) ||
      a.parent.index - b.parent.index,
  );

  const left = new Map<Field, Field>();
  const conditions = new Set<string>();
  let count = 0;
  for (const { implication: first, parent } of found) {
    const field = left.get(first.field) ?? first.field;
    const implication =
      count < MOST_IMPLICATIONS &&
      draft.canRead(field, first.parent) &&
      search.test(first, field, parent);
    if (!implication) continue;
    const { when, value, exceptions } = implication;
    const condition = JSON.stringify([first.parent.index, when]);
    if (conditions.size >= MOST_CONDITIONS && !conditions.has(condition)) continue;
    const kind = search.isFlag(first.field) ? "empty" : "implication";
    const columns = namesOf(draft, [field, first.parent]);
    if (!draft.claim({ kind, columns, text: sentenceOf(draft, search, implication), exceptions }))
      continue;
    const use = {
      kind: "implication",
      inputs: [field.index],
      parents: [first.parent.index],
      settings: { when, value },
    };
    left.set(first.field, (await draft.add(use))[0]);
    conditions.add(condition);
    count++;
  }
}
