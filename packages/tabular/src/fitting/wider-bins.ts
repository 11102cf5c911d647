/** Makes room in a number's bins for values beyond them. */
import { type Bins, chooseBins, type InputBlock } from "@tracta/circuits";
import { countBelow, tally } from "../facts/statistics.js";

/** Repeated updates stop adding bins here. */
const MOST_EDGES = 1000;

/** The same bins with more on either side, and their shares among the earlier and the new rows. */
export function widenBins(bins: Bins, points: Float64Array, priorRows: number): Bins {
  const [first, last] = [bins.edges[0], bins.edges[bins.edges.length - 1]];
  const [lower, upper] = [(at: number) => at < first, (at: number) => at > last].map((isBeyond) => {
    const beyond = bins.edges.length < MOST_EDGES ? points.filter(isBeyond) : points.subarray(0, 0);
    const own = beyond.length > 0 ? chooseBins(beyond, "integer") : undefined;
    return { edges: own?.edges.filter(isBeyond) ?? [], scales: own?.tailScales ?? [0, 0] };
  });
  const edges = [...lower.edges, ...bins.edges, ...upper.edges];
  const counts = Array.from(
    splitTails(Float64Array.from(bins.marginal), 1, lower.edges.length, upper.edges.length),
    (share) => share * priorRows,
  );
  for (const point of points) {
    if (!Number.isNaN(point)) counts[edges.findLastIndex((edge) => edge <= point) + 1]++;
  }
  const total = counts.reduce((sum, count) => sum + count);
  return {
    edges,
    tailScales: [
      Math.max(bins.tailScales[0], lower.scales[0]),
      Math.max(bins.tailScales[1], upper.scales[1]),
    ],
    marginal: counts.map((count) => count / total),
    ...heapsAfter(bins, points, priorRows),
  };
}

/**
 * The heaps within the earlier bins, once the new rows are counted in. A value that the new rows
 * have far more often than its bin would give it becomes one.
 */
function heapsAfter(
  { edges, marginal, heaps }: Bins,
  points: Float64Array,
  priorRows: number,
): Pick<Bins, "heaps"> {
  const cellOf = (point: number): number => countBelow(edges, point);
  const rows = marginal.map((share) => share * priorRows);
  const heaped = new Map(
    heaps?.points.map((point, at) => [point, heaps.shares[at] * rows[cellOf(point)]]),
  );
  const even = [...rows];
  const room = edges.map((edge, cell) => edge - edges[cell - 1]);
  for (const [point, count] of heaped) {
    even[cellOf(point)] -= count;
    room[cellOf(point)]--;
  }
  const added = tally(points);
  for (const [at, point] of added.points.entries()) {
    const cell = cellOf(point);
    const count = added.counts[at];
    const earlier = heaped.get(point);
    const usual = even[cell] / room[cell];
    rows[cell] += count;
    if (earlier !== undefined) heaped.set(point, earlier + count);
    else if (
      room[cell] > 1 &&
      heaped.size < MOST_EDGES &&
      count >= 3 + (10 * usual * added.filled) / priorRows
    ) {
      heaped.set(point, usual + count);
      even[cell] -= usual;
      room[cell]--;
    }
  }
  const sorted = [...heaped.keys()].sort((a, b) => a - b);
  const shares = sorted.map((point) => (heaped.get(point) as number) / rows[cellOf(point)]);
  return sorted.length > 0 ? { heaps: { points: sorted, shares } } : {};
}

/** Shares out each tail's probability evenly among its new bins and what remains of it. */
function splitTails(
  table: Float64Array,
  units: number,
  below: number,
  above: number,
): Float64Array {
  const last = table.length / units - 1;
  return new Float64Array(table.length + (below + above) * units).map((_, at) => {
    const cell = Math.min(last, Math.max(0, Math.floor(at / units) - below));
    const parts = cell === 0 ? below + 1 : cell === last ? above + 1 : 1;
    return table[cell * units + (at % units)] / parts;
  });
}

/** A histogram leaf over the wider bins. */
export function widenHistogram(block: InputBlock, before: Bins, after: Bins): InputBlock {
  const below = after.edges.indexOf(before.edges[0]);
  const above = after.edges.length - before.edges.length - below;
  return { ...block, parameters: splitTails(block.parameters, block.units, below, above) };
}
