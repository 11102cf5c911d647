/** Takes cases of a table's fields down to the circuit's variables, and distributions back up. */
import type { Cell, Distribution, Evidence } from "@tracta/circuits";
import type { Layout } from "../columns/layout.js";
import type { Case } from "../encodings/case.js";
import { certain } from "../encodings/distributions.js";
import type { Explaining } from "../encodings/encoding.js";
import type { Link } from "../encodings/graph.js";

/** Exceptions multiply the cases, of which only the likeliest then matter. */
const MOST_LENIENT_CASES = 256;

function arePoints(known: Case, fields: readonly number[]): boolean {
  for (const field of fields) if (!known.isPoint(field)) return false;
  return true;
}

function hasAny(known: Case, fields: readonly number[]): boolean {
  for (const field of fields) if (known.has(field)) return true;
  return false;
}

/**
 * The parent to fix next where a known result rests on another formula's unknown result. That is
 * solved for first: if its own parents were drawn blind, next to no draw would hit it.
 */
function pinOfChain({ links, fields, graph }: Layout, known: Case): number | undefined {
  const isComputed = (field: number): boolean => {
    const link = graph.explainerOf(field);
    return !!link?.coder.needsParents && !arePoints(known, link.parents);
  };
  const hasGuide = (field: number): boolean =>
    !!graph.explainerOf(field)?.outputs.some((output) => fields[output].role === "guide");
  for (const { inputs, parents, coder } of links.toReversed()) {
    if (!coder.foresee || coder.ties === "never" || !arePoints(known, inputs)) continue;
    const unknown = parents.filter((parent) => !known.isPoint(parent));
    const computed = unknown.filter(isComputed);
    if (computed.length > 0 && computed.every(hasGuide))
      return unknown.find((parent) => !computed.includes(parent)) ?? computed[0];
  }
  return undefined;
}

/** The first field, in the order of drawing, that needs a point before the case can be explained. */
export function nextPin(
  layout: Layout,
  known: Case,
  wanted: readonly number[],
): number | undefined {
  const { links } = layout;
  let isClosed = known.relations.length === 0;
  for (let at = 1; isClosed && at < links.length; at++)
    isClosed = !links[at].coder.needsParents || arePoints(known, links[at].parents);
  if (isClosed) return undefined;

  const touched = new Set(wanted);
  let pin: number | undefined;
  const need = (parents: readonly number[]): void => {
    pin = parents.find((parent) => !known.isPoint(parent)) ?? pin;
  };
  for (const { field, parents } of known.relations) {
    for (const own of [field, ...parents]) touched.add(own);
    need(parents);
  }
  // The first link holds only flags that depend on nothing.
  for (let at = links.length - 1; at > 0; at--) {
    const { inputs, parents, outputs, coder } = links[at];
    if (!inputs.some((input) => known.has(input) || touched.has(input))) continue;
    for (const output of outputs) touched.add(output);
    for (const parent of parents) if (!known.isPoint(parent)) touched.add(parent);
    if (coder.needsParents) need(parents);
  }
  return pin === undefined ? undefined : (pinOfChain(layout, known) ?? pin);
}

/** The fields whose distributions those of `wanted` are made from, and `wanted` itself. */
export function fieldsBehind(layout: Layout, wanted: readonly number[]): Set<number> {
  const fields = new Set(wanted);
  for (const field of fields) {
    for (const output of layout.graph.explainerOf(field)?.outputs ?? []) fields.add(output);
  }
  return fields;
}

export interface Explanation {
  /** From {@link fieldsBehind}. */
  readonly wanted: ReadonlySet<number>;
  readonly lenient: boolean;
  readonly detail?: Explaining["detail"];
  /** Whether a link that lacks a parent should steer the sampling. Either way it is passed over. */
  guides?(link: Link): boolean;
}

/** The terms of a case, which it may change: disjoint cases that need only their variables. */
export function explain(
  { links }: Layout,
  known: Case,
  { wanted, lenient, detail, guides }: Explanation,
): Case[] {
  for (const { field, parents, rangesAt } of known.relations) {
    if (arePoints(known, parents) && !known.restrict(field, rangesAt(known.points))) return [];
  }
  const unwanted = { wanted: false, lenient, detail };
  let cases = [known];
  for (let at = links.length - 1; at >= 0; at--) {
    const link = links[at];
    const { inputs, parents, coder } = link;
    let how = unwanted;
    for (const input of inputs) if (wanted.has(input)) how = { wanted: true, lenient, detail };
    const next: Case[] = [];
    for (const own of cases) {
      if (!how.wanted && !hasAny(own, inputs)) next.push(own);
      else if (coder.needsParents && !arePoints(own, parents)) {
        if (guides?.(link)) coder.guide?.(own);
        next.push(own);
      } else for (const part of coder.explain(own, how)) next.push(part);
    }
    cases = next;
    if (lenient && cases.length > MOST_LENIENT_CASES)
      cases = cases.sort((a, b) => b.logWeight - a.logWeight).slice(0, MOST_LENIENT_CASES);
  }
  return cases;
}

function cellOf(term: Case, field: number): Cell {
  if (term.isPoint(field)) return term.points[field];
  return term.has(field) ? { ranges: term.rangesOf(field) } : null;
}

/** By variable, what one term knows. */
export const cellsOf = ({ variableFields }: Layout, term: Case): Cell[] =>
  variableFields.map(({ index }) => cellOf(term, index));

/** One row of evidence for each term. */
export function evidenceOf({ variableFields }: Layout, terms: readonly Case[]): Evidence {
  const columns = variableFields.map(({ index }) => {
    const points = new Float64Array(terms.length);
    for (let at = 0; at < terms.length; at++) {
      points[at] = terms[at].points[index];
      if (Number.isNaN(points[at]) && terms[at].has(index))
        return terms.map((term) => cellOf(term, index));
    }
    return points;
  });
  return { rows: terms.length, columns };
}

/** A field's distribution in a term, from those of the variables. */
export function distributionOf(
  layout: Layout,
  term: Case,
  field: number,
  ofVariable: (variable: number) => Distribution,
): Distribution {
  if (term.isPoint(field)) return certain(layout.fields[field], term.points[field]);
  const variable = layout.variableOf(field);
  if (variable !== undefined) return ofVariable(variable);
  const { coder } = layout.explainerOf(field);
  return coder.distribution(field, term, (output) =>
    distributionOf(layout, term, output, ofVariable),
  );
}
