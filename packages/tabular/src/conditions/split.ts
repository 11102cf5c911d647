/** Cuts a case into the disjoint cases in which a statement holds. */
import type { Ranges } from "@tracta/circuits";
import { TractaError } from "@tracta/core";
import type { Case, Relation } from "../encodings/case.js";
import { complement, intersect, weightAt } from "../encodings/ranges.js";
import { type Logic, leavesOf } from "./logic.js";

/** A field lies in some ranges, or stands in a relation to others. */
export type Test = { readonly field: number; readonly ranges: Ranges } | Relation;

export const MOST_CASES = 4096;

const gapOf = (known: Case, field: number): number => (known.fields[field].continuous ? 0 : 1);

/** Narrows a case to where a test has a verdict. @returns Whether anything is left of it. */
export function impose(known: Case, test: Test, holds = true): boolean {
  const gap = gapOf(known, test.field);
  if ("ranges" in test)
    return known.restrict(test.field, holds ? test.ranges : complement(test.ranges, gap));
  const denied: Relation = {
    ...test,
    rangesAt: (points) => complement(test.rangesAt(points), gap),
  };
  known.relations = [...known.relations, holds ? test : denied];
  return true;
}

function verdictOf(test: Test, known: Case): boolean | undefined {
  const { field } = test;
  if (!("ranges" in test) && !test.parents.every((parent) => known.isPoint(parent)))
    return undefined;
  const ranges = "ranges" in test ? test.ranges : test.rangesAt(known.points);
  if (known.isPoint(field)) return weightAt(ranges, known.points[field]) > 0;
  if (!known.has(field)) return undefined;
  const own = known.rangesOf(field);
  if (intersect(own, ranges).length === 0) return false;
  return intersect(own, complement(ranges, gapOf(known, field))).length === 0 ? true : undefined;
}

/** What is left of a statement once the tests that have a verdict are taken out. */
function reduce(
  logic: Logic<Test>,
  judge: (test: Test) => boolean | undefined,
): Logic<Test> | boolean {
  if ("field" in logic) return judge(logic) ?? logic;
  if ("not" in logic) {
    const inner = reduce(logic.not, judge);
    return typeof inner === "boolean" ? !inner : { not: inner };
  }
  const decisive = "any" in logic;
  const open: Logic<Test>[] = [];
  for (const part of "any" in logic ? logic.any : logic.all) {
    const own = reduce(part, judge);
    if (own === decisive) return decisive;
    if (typeof own !== "boolean") open.push(own);
  }
  if (open.length <= 1) return open[0] ?? !decisive;
  return decisive ? { any: open } : { all: open };
}

/** A test from the shortest part that must hold, as that part is the first to rule a branch out. */
function nextTest(logic: Logic<Test>): Test {
  const parts = ("all" in logic ? logic.all : [logic]).map((part) => leavesOf(part));
  return parts.reduce((shortest, own) => (own.length < shortest.length ? own : shortest))[0];
}

/** It may change `known` and return it. Undefined if that takes more than `most` cases. */
export function trySplit(known: Case, logic: Logic<Test>, most: number): Case[] | undefined {
  const cases: Case[] = [];
  const pending = [{ known, left: reduce(logic, (test) => verdictOf(test, known)) }];
  for (let steps = 0; pending.length > 0; steps++) {
    if (cases.length > most || steps > 16 * most) return undefined;
    const { known: parent, left } = pending.pop() as (typeof pending)[number];
    if (left === true) cases.push(parent);
    if (typeof left === "boolean") continue;
    const chosen = nextTest(left);
    for (const holds of [false, true]) {
      const branch = parent.copy();
      if (!impose(branch, chosen, holds)) continue;
      const judge = (test: Test): boolean | undefined =>
        test === chosen ? holds : verdictOf(test, branch);
      pending.push({ known: branch, left: reduce(left, judge) });
    }
  }
  return cases;
}

export function split(known: Case, logic: Logic<Test>): Case[] {
  const cases = trySplit(known, logic, MOST_CASES);
  if (cases) return cases;
  throw new TractaError(
    "limit-exceeded",
    `The alternatives and rules of this question make more than ${MOST_CASES} cases. Ask about fewer at a time.`,
  );
}
