import type { Bins, NumberDistribution, Ranges } from "@tracta/circuits";
import type { MeasuredColumn } from "../columns/model-column.js";
import { clamp, Scale } from "../columns/scale.js";
import { append } from "../encodings/ranges.js";
import { type Cut, zoneAmong } from "./zones.js";

/** A threshold farther away counts as this many steps away, where half steps are still exact. */
const FARTHEST = 2 ** 50;
/** More points than this never round to one value. */
const MOST_NUDGES = 64;

/** A scale on which no rounding carries a value across a rule's threshold. */
export class RuledScale extends Scale {
  /** The first point of each zone, and then infinity. A zone between two points has none. */
  readonly starts: readonly number[];
  readonly #cuts: readonly Cut[];

  constructor(column: MeasuredColumn, cuts: readonly Cut[]) {
    super(column, true);
    this.#cuts = cuts;
    const starts = cuts.map(({ bound, strict }, zone) => {
      let point = this.from(bound, strict);
      if (Math.abs(point) >= FARTHEST) return Math.sign(point) * FARTHEST;
      for (let nudge = 0; nudge < MOST_NUDGES; nudge++) {
        if (zoneAmong(cuts, this.decode(point)) <= zone) point++;
        else if (zoneAmong(cuts, this.decode(point - 1)) > zone) point--;
        else break;
      }
      return point;
    });
    this.starts = [-Infinity, ...starts, Infinity];
  }

  /** Runs of neighbouring zones in which a verdict holds, as ranges of points. */
  rangesOf(verdict: ArrayLike<number>): Ranges {
    const ranges: Ranges[number][] = [];
    for (let zone = 0; zone < verdict.length; zone++)
      append(ranges, this.starts[zone], this.starts[zone + 1] - 1, verdict[zone]);
    return ranges;
  }

  hasPoints(zone: number): boolean {
    return this.starts[zone] < this.starts[zone + 1];
  }

  override encode(value: number): number {
    return this.#into(zoneAmong(this.#cuts, value), super.encode(value));
  }

  /** The mean of values on both sides of a forbidden stretch may lie in it. The median cannot. */
  override centre(distribution: NumberDistribution): number {
    const { mean } = distribution;
    const nearest = Math.round(mean);
    if (!(distribution.density(nearest) > 0)) return distribution.quantile(0.5);
    return zoneAmong(this.#cuts, this.toUnits(mean)) === zoneAmong(this.#cuts, this.decode(nearest))
      ? mean
      : nearest;
  }

  #into(zone: number, point: number): number {
    return this.hasPoints(zone)
      ? clamp(point, this.starts[zone], this.starts[zone + 1] - 1)
      : point;
  }
}

/** Keeps the share of a far bin above zero in single precision too. */
const LEAST_SHARE = 1e-25;
/** A tail is cut at 1, 2, 4 and so on times its scale, so that flat bins still decay as it does. */
const TAIL_CUTS = 7;

/** The same distribution on bins that have an edge below each of the points. */
export function cutBins({ edges, tailScales, marginal }: Bins, points: readonly number[]): Bins {
  const wanted = points.filter(Number.isFinite).map((point) => point - 0.5);
  const [first, last] = [edges[0], edges[edges.length - 1]];
  const [lowest, highest] = [Math.min(first, wanted[0]), Math.max(last, wanted[wanted.length - 1])];
  const steps = Array.from({ length: TAIL_CUTS }, (_, power) => [
    first - Math.ceil(tailScales[0] * 2 ** power),
    last + Math.ceil(tailScales[1] * 2 ** power),
  ]);
  const between = steps.flat().filter((edge) => edge > lowest && edge < highest);
  const all = [...new Set([...edges, ...wanted, ...between])].sort((a, b) => a - b);
  const shares = [-Infinity, ...all].map((low, cell) => {
    const high = all[cell] ?? Infinity;
    const old = edges.findLastIndex((edge) => edge <= low) + 1;
    if (old > 0 && old < edges.length)
      return (marginal[old] * (high - low)) / (edges[old] - edges[old - 1]);
    const [near, scale] = old === 0 ? [first - high, tailScales[0]] : [low - last, tailScales[1]];
    return Math.max(
      LEAST_SHARE,
      marginal[old] * Math.exp(-near / scale) * -Math.expm1((low - high) / scale),
    );
  });
  return { edges: all, tailScales, marginal: shares };
}
