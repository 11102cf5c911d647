import { TractaError } from "@tracta/core";
import type { Bins } from "../structure/circuit.js";
import { findHeaps } from "./heaps.js";

/** Sorted distinct values, and how often each occurs. */
function tally(values: Float64Array): { distinct: number[]; counts: number[] } {
  const distinct: number[] = [];
  const counts: number[] = [];
  for (const value of values.filter(Number.isFinite).sort()) {
    if (value === distinct.at(-1)) counts[counts.length - 1]++;
    else counts[distinct.push(value) - 1] = 1;
  }
  return { distinct, counts };
}

/** Marks the values that are too frequent to be spread over a bin. */
function findAtoms(distinct: number[], counts: number[], rows: number, bins: number): boolean[] {
  const excess = counts.map((count, at) => {
    if (count >= rows / bins && count >= 4) return Infinity;
    // What the neighbours predict for one step of the grid.
    const [from, to] = [Math.max(0, at - 5), Math.min(counts.length - 1, at + 5)];
    const around = counts.slice(from, to + 1).reduce((total, other) => total + other, -count);
    const expected = around / Math.max(1, distinct[to] - distinct[from]);
    return count >= 5 && count > 4 * expected + 4 ? count : 0;
  });
  const cutoff = excess.toSorted((a, b) => (a > b ? -1 : a < b ? 1 : 0))[2 * bins] ?? 0;
  return excess.map((value) => value > cutoff);
}

/** A stretch without values is a void if it is this many times the usual gap on both its sides. */
const VOID_RATIO = 12;

/**
 * If a void follows the value at `at`, how far its neighbouring bins should reach into it. An
 * atom is no sign of values near it, so only the other side then counts.
 */
function voidMargin(
  distinct: readonly number[],
  atoms: readonly boolean[],
  at: number,
): number | undefined {
  const last = distinct.length - 1;
  const usualGap = (from: number, to: number): number =>
    to - from < 3 ? Infinity : (distinct[to] - distinct[from]) / (to - from);
  const usual = Math.max(
    atoms[at] ? 0 : usualGap(Math.max(0, at - 6), at),
    atoms[at + 1] ? 0 : usualGap(at + 1, Math.min(last, at + 7)),
  );
  return usual > 0 && distinct[at + 1] - distinct[at] > VOID_RATIO * usual ? usual : undefined;
}

/** The scale of a tail, from how the outermost rows spread. */
function tailScale(outward: number[], counts: number[], rows: number, fallback: number): number {
  const wanted = Math.max(3, Math.min(Math.sqrt(rows), rows / 10));
  let [inner, seen] = [0, 0];
  while (inner < outward.length - 1 && seen < wanted) seen += counts[inner++];
  let excess = 0;
  for (let at = 0; at < inner; at++) excess += counts[at] * Math.abs(outward[at] - outward[inner]);
  return seen > 0 ? excess / seen : fallback;
}

/**
 * Chooses the basis for a number's histogram leaves: an atom for each frequent integer, bins of
 * about equal count between them, an empty bin for a void, and a decaying tail on each side.
 * Bins follow the values under any change of unit.
 *
 * @param values - The training values; NaN is ignored.
 * @param options.bins - About how many bins to make, besides atoms. By default it grows with the
 * number of values.
 * @param options.heaps - Whether an integer's values keep their shares within the bins.
 */
export function chooseBins(
  values: Float64Array,
  kind: "integer" | "real",
  options: { bins?: number; heaps?: boolean } = {},
): Bins {
  const { distinct, counts } = tally(values);
  if (distinct.length === 0) {
    throw new TractaError("invalid-data", "Bins need at least one value that is not missing.");
  }
  const rows = counts.reduce((total, count) => total + count);
  const bins = options.bins ?? Math.round(Math.min(96, Math.max(4, 1.1 * rows ** 0.45)));
  const discrete = kind === "integer";
  const last = distinct.length - 1;
  const span = distinct[last] - distinct[0] || 1;
  const atoms = discrete ? findAtoms(distinct, counts, rows, bins) : [];
  const spreadRows = counts.reduce((total, count, at) => total + (atoms[at] ? 0 : count), 0);
  const rowsPerBin = Math.max(spreadRows / bins, rows / (4 * bins));

  const margin = discrete ? 0.5 : span / (2 * distinct.length);
  const edges = [distinct[0] - margin];
  const filled: number[] = [];
  let open = 0;
  const close = (edge: number): void => {
    if (edge <= edges[edges.length - 1]) return;
    edges.push(edge);
    filled.push(open);
    open = 0;
  };
  let [below, voids] = [0, 0];
  for (const [at, value] of distinct.entries()) {
    if (atoms[at]) close(value - 0.5);
    open += counts[at];
    below += counts[at];
    // Bins hold ever fewer rows towards the ends, where equal counts would make them very wide.
    const room = Math.min(
      rowsPerBin,
      Math.max(3, Math.min(below - open, (rows - below + open) / 2)),
    );
    const snap = (edge: number): number => (discrete ? Math.floor(edge) + 0.5 : edge);
    const reach = voids < bins ? voidMargin(distinct, atoms, at) : undefined;
    if (atoms[at] || at === last) close(value + margin);
    else if (reach !== undefined) close(snap(value + reach));
    else if (open >= room) close(snap((value + distinct[at + 1]) / 2));
    if (reach === undefined) continue;
    voids++;
    if (!atoms[at + 1]) close(snap(distinct[at + 1] - reach));
  }

  // A new row beats all earlier ones with chance 1 / (rows + 1), unless they pile up at a bound.
  const tail = (at: number): number => (counts[at] >= 5 ? 0.01 / counts[at] : 1 / counts[at]);
  // Values seen once tell how often a new one comes, which is all that an empty bin can hold.
  const once = counts.filter((count) => count === 1).length;
  const gaps = filled.filter((count) => count === 0).length;
  const gapMass = options.heaps ? Math.min(0.5, (once + 0.5) / gaps) : 0.5;
  const inner = filled.map((count) => (count > 0 ? count + 0.5 : gapMass));
  const masses = [tail(0), ...inner, tail(last)];
  const heaps = options.heaps && discrete ? findHeaps(edges, distinct, counts) : undefined;
  const total = masses.reduce((sum, mass) => sum + mass);
  return {
    edges,
    tailScales: [
      tailScale(distinct, counts, rows, span),
      tailScale(distinct.toReversed(), counts.toReversed(), rows, span),
    ],
    marginal: masses.map((mass) => mass / total),
    ...(heaps && { heaps }),
  };
}
