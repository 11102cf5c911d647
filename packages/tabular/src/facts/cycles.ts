/** Finds dates whose time of day, weekday or season matters. */
import type { Task } from "@tracta/core";
import { DAY, modulo, offsetOf } from "../columns/calendar.js";
import type { CycleSettings } from "../encodings/cycle.js";
import { gridOf } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import type { Draft } from "./finder.js";
import { dependence, LEVELS, levelsOf, normalScore, scoreToPass, tally } from "./statistics.js";
import { countExceptions, findMonths, findOpenTimes } from "./steps.js";
import { listed, nameOf, namesOf } from "./wording.js";

const YEAR_DAYS = 365.2425;
const LEAST_YEARS = 2.9;
const MOST_YEARS = 60;
const MOST_ROWS = 20_000;
const MOST_PARTNERS = 200;

/** Where a few scattered dates hold all rows, as paydays do, each tells of a cycle only once. */
function withoutHeaps(cells: Float64Array): Float64Array {
  const { points, codes, filled } = tally(cells);
  const span = points[points.length - 1] - points[0] + 1;
  if (points.length > 0.25 * span || filled < 3 * points.length) return cells;
  const seen = new Uint8Array(points.length);
  return cells.map((point, row) => {
    const isFirst = seen[codes[row]] === 0;
    seen[codes[row]] = 1;
    return isFirst ? point : NaN;
  });
}

class CycleTester {
  readonly #draft: Draft;
  readonly #partners: readonly { source: number; levels: Int8Array }[];

  constructor(draft: Draft) {
    const isPartner = (field: Field): boolean =>
      field.column ? field.column.kind !== "date" : field.role === "rest";
    const partners = draft.readable().filter(isPartner).slice(0, MOST_PARTNERS);
    this.#draft = draft;
    this.#partners = partners.map((field) => ({
      source: field.source,
      levels: levelsOf(draft, field, MOST_ROWS),
    }));
  }

  /** Whether the position in a cycle is unevenly spread, or tells about another column. */
  matters(field: Field, length: number, start: number, slots: number): boolean {
    const cells = withoutHeaps(this.#draft.cellsOf(field)).subarray(0, MOST_ROWS);
    const slotOf = (point: number): number =>
      Math.floor((modulo(point - start, length) / length) * slots);
    const levels = Int8Array.from(cells, (point) => (Number.isNaN(point) ? -1 : slotOf(point)));
    const { points } = tally(this.#draft.cellsOf(field));
    const span = points[points.length - 1] - points[0] + 1;

    // The slots of an unfinished cycle are covered once more than the others.
    const covered = new Float64Array(slots);
    const probes = Math.min(span, 20_011);
    for (let at = 0; at < probes; at++)
      covered[slotOf(points[0] + Math.floor((at * span) / probes))]++;
    const counts = new Float64Array(slots);
    for (const level of levels) if (level >= 0) counts[level]++;
    const rows = counts.reduce((sum, count) => sum + count);
    const statistic = counts.reduce(
      (sum, count, slot) =>
        sum +
        (count && 2 * count * Math.log((count * probes) / (rows * Math.max(1, covered[slot])))),
      0,
    );
    const bar = scoreToPass(this.#partners.length + 1);
    return (
      normalScore(statistic, slots - 1) > bar ||
      this.#partners.some(
        (other) => other.source !== field.source && dependence(levels, other.levels) > bar,
      )
    );
  }
}

async function split(draft: Draft, field: Field, settings: CycleSettings): Promise<Field> {
  const [cycles] = await draft.add({ kind: "cycle", inputs: [field.index], parents: [], settings });
  return cycles;
}

/** @param length - Of a year, in the field's points. */
function seasonsOf(draft: Draft, field: Field, length: number, role: string): CycleSettings {
  const { points } = tally(draft.cellsOf(field));
  const cycles = Math.floor((points[points.length - 1] - points[0]) / length) + 1;
  return { roles: ["year", role], length, start: points[0], cycles };
}

function hasSeasons(draft: Draft, tester: CycleTester, field: Field, length: number): boolean {
  const { points } = tally(draft.cellsOf(field));
  const years = (points[points.length - 1] - points[0] + 1) / length;
  const slots = Math.min(LEVELS, Math.floor(length));
  return (
    years >= LEAST_YEARS &&
    years <= MOST_YEARS &&
    length >= 2 &&
    tester.matters(field, length, points[0], slots)
  );
}

async function splitDate(draft: Draft, tester: CycleTester, field: Field): Promise<void> {
  const { origin, step } = gridOf(field);
  const perDay = DAY / step;
  const { points } = tally(draft.cellsOf(field));
  const days = (points[points.length - 1] - points[0]) / perDay;
  const local = origin + points[0] * step + offsetOf(draft.columns[field.source]);
  const midnight = points[0] - Math.floor(modulo(local, DAY) / step);
  const whole = Number.isInteger(perDay);
  const hourly =
    whole &&
    perDay > 1 &&
    days >= 2 &&
    tester.matters(field, perDay, midnight, Math.min(LEVELS, perDay));
  const weekly = whole && days >= 13 && tester.matters(field, 7 * perDay, midnight, 7);
  const yearly = hasSeasons(draft, tester, field, YEAR_DAYS * perDay);
  const parts = Object.entries({
    "the time of day": hourly,
    "the day of the week": weekly,
    "the season": yearly,
  });
  const named = parts.filter(([, matters]) => matters).map(([part]) => part);
  if (named.length === 0) return;

  const open = findOpenTimes(draft, field);
  const text = `${nameOf(draft, field)} follows ${listed(named)}${open ? `, and ${open.phrase}` : ""}.`;
  const exceptions = open ? countExceptions(draft, field, open.steps) : 0;
  if (!draft.claim({ kind: "calendar", columns: namesOf(draft, [field]), text, exceptions }))
    return;
  let count = field;
  let year = YEAR_DAYS * perDay;
  if (whole && perDay > 1) {
    count = await split(draft, count, {
      roles: ["day", "time of day"],
      length: perDay,
      start: midnight,
    });
    year = YEAR_DAYS;
  }
  if (weekly) {
    const start = count === field ? midnight : 0;
    count = await split(draft, count, { roles: ["week", "weekday"], length: 7, start });
    year /= 7;
  }
  if (yearly) await split(draft, count, seasonsOf(draft, count, year, "time of year"));
}

export async function find(draft: Draft, task: Task): Promise<void> {
  const isDated = (field: Field): boolean =>
    field.measure?.kind === "date" || field.role === "month";
  const dates = draft.readable().filter((field) => isDated(field) && draft.isFree(field));
  if (dates.length === 0) return;
  const tester = new CycleTester(draft);
  for (const field of dates) {
    await task.pause();
    if (field.measure) {
      await splitDate(draft, tester, field);
      continue;
    }
    const length = 12 / (findMonths(draft, draft.fields[field.source])?.steps.months ?? 1);
    if (!Number.isInteger(length) || !hasSeasons(draft, tester, field, length)) continue;
    const text = `${nameOf(draft, field)} follows the season.`;
    if (draft.claim({ kind: "calendar", columns: namesOf(draft, [field]), text, exceptions: 0 }))
      await split(draft, field, seasonsOf(draft, field, length, "month of the year"));
  }
}
