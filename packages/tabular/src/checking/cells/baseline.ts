/** What a model expects of each column by itself. */
import { createRandom } from "@tracta/core";
import type { Table } from "@tracta/data";
import { cellsOf } from "../../columns/cells.js";
import type { Layout } from "../../columns/layout.js";
import { clamp } from "../../columns/scale.js";
import type { LookupSettings } from "../../encodings/combinations.js";
import type { Context } from "../../questions/context.js";
import { sampleTables } from "../../questions/sample.js";
import { type Census, checkCensus, takeCensus } from "../drift/census.js";
import { Spread } from "./spread.js";

/** So many drawn cells show how the numbers spread. Four times as many stand in for a census. */
const DRAWN_CELLS = 50_000;

export interface Baseline {
  readonly census: Census;
  readonly drawn: Table<unknown>;
  /** By column, of its labels among the filled cells. */
  readonly shares: readonly (Float64Array | undefined)[];
  /** By column, of its points. */
  readonly spreads: readonly (Spread | undefined)[];
  /** For the numbers that are codes, such as those of flights: each point's share of the rows. */
  readonly codes: ReadonlyMap<number, ReadonlyMap<number, number>>;
}

const baselines = new WeakMap<Layout, Baseline>();

function sharesOf({ cuts, counts }: Census["columns"][number]): Float64Array | undefined {
  if (cuts) return undefined;
  // The census may be of a sample, which need not have every label.
  const rows = Float64Array.from(counts.slice(0, -1), (count) => Math.max(count, 0.5));
  const total = rows.reduce((sum, count) => sum + count);
  return rows.map((count) => count / total);
}

function codesOf({ graph, scales }: Layout): Baseline["codes"] {
  const codes = new Map<number, Map<number, number>>();
  for (const { kind, inputs, settings } of graph.uses) {
    if (kind !== "lookup" || !scales[inputs[0]]) continue;
    const { points, counts } = settings as LookupSettings;
    const total = counts.reduce((sum, count) => sum + count);
    const shares = new Map<number, number>();
    for (const [at, point] of points[0].entries())
      shares.set(point, (shares.get(point) ?? 0) + counts[at] / total);
    codes.set(inputs[0], shares);
  }
  return codes;
}

/** It depends on the model alone, so each model makes it once. */
export async function baselineOf(asking: Context): Promise<Baseline> {
  const { layout } = asking;
  const known = baselines.get(layout);
  if (known) return known;
  const context = { ...asking, task: asking.task.part(0, 0), warn(): void {} };
  const count =
    clamp(Math.floor(DRAWN_CELLS / layout.columns.length), 500, 3000) * (asking.census ? 1 : 4);
  const how = { given: {}, empties: "all", random: createRandom(0) } as const;
  const drawn = (await sampleTables(context, count, how).next()).value as Table<unknown>;
  const spreads = layout.scales.map((scale, at) => {
    const values = cellsOf(drawn.columns[at]) as Float64Array;
    return scale && new Spread(scale.encodeAll(values), scale.discrete);
  });
  const census = asking.census
    ? checkCensus(asking.census, layout.columns)
    : takeCensus(layout.columns, drawn);
  const baseline = {
    census,
    drawn,
    shares: census.columns.map(sharesOf),
    spreads,
    codes: codesOf(layout),
  };
  baselines.set(layout, baseline);
  return baseline;
}

/** The log-probability of a point, or its log-density, in a row of which nothing else is known. */
export function logMarginal(
  { shares, spreads, codes }: Baseline,
  column: number,
  point: number,
): number {
  const share = codes.get(column)?.get(point);
  if (share !== undefined) return Math.log(share);
  return spreads[column]?.logDensity(point) ?? Math.log(shares[column]?.[point] ?? 0);
}
