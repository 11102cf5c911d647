/** Makes room in a number's bins for values beyond them. */
import { type Bins, chooseBins, type InputBlock } from "@tracta/circuits";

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
  };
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
