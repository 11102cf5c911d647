import { TractaError } from "@tracta/core";
import { logAddExp, logGamma, regularizedGammaP, regularizedGammaQ } from "@tracta/numerics";
import {
  EVERYTHING,
  intersectRanges,
  isRanges,
  type LeafCell,
  type Ranges,
  weightAt,
} from "../evidence/cell.js";
import { invalidLeaf } from "./categorical.js";
import { mixMoments } from "./cut.js";
import type { LeafFamily } from "./leaf.js";

const MIN_RATE = 1e-9;

function logPoint(rate: number, count: number): number {
  return count < 0 ? -Infinity : count * Math.log(rate) - rate - logGamma(count + 1);
}

function logBetween(rate: number, from: number, high: number): number {
  const low = Math.max(0, from);
  if (high < low) return -Infinity;
  const atLeast = (count: number): number =>
    count === 0 ? 1 : count === Infinity ? 0 : regularizedGammaP(count, rate);
  const below = (count: number): number =>
    count === 0 ? 0 : count === Infinity ? 1 : regularizedGammaQ(count, rate);
  const mass = low > rate ? atLeast(low) - atLeast(high + 1) : below(high + 1) - below(low);
  if (mass > 1e-4) return Math.log(mass);
  // A small difference has lost digits, so add up the terms outwards from the largest.
  const peak = Math.min(high, Math.max(low, Math.floor(rate)));
  let total = 1;
  for (let [count, term] = [peak + 1, 1]; count <= high && term > 1e-17; count++) {
    term *= rate / count;
    total += term;
  }
  for (let [count, term] = [peak, 1]; count > low && term > 1e-17; count--) {
    term *= count / rate;
    total += term;
  }
  return logPoint(rate, peak) + Math.log(total);
}

function logRanges(rate: number, ranges: Ranges, shift = 0): number {
  return ranges.reduce(
    (total, { low, high, weight }) =>
      logAddExp(total, Math.log(weight) + logBetween(rate, low - shift, high - shift)),
    -Infinity,
  );
}

function expectedCount(rate: number, cell: LeafCell): number {
  if (!isRanges(cell)) return cell ?? rate;
  // k P(k) = rate P(k - 1).
  return rate * Math.exp(logRanges(rate, cell, 1) - logRanges(rate, cell));
}

/** Parameters: each unit's rate. */
export const poisson: LeafFamily = {
  bind(block, variables) {
    const { parameters: rates, units } = block;
    const fits = variables.length === 1 && variables[0].kind === "integer";
    if (!fits || rates.length !== units || rates.some((rate) => rate <= 0 || rate > 1e12)) {
      throw invalidLeaf(block, "one integer variable, and per unit a rate above 0 and up to 1e12");
    }
    const unitMoments = Array.from(rates, (rate) => ({ mean: rate, variance: rate }));
    const logRates = rates.map(Math.log);
    return {
      logMass([cell], out) {
        if (cell === null) out.fill(0, 0, units);
        else if (isRanges(cell)) out.set(rates.map((rate) => logRanges(rate, cell)));
        else if (cell < 0) out.fill(-Infinity, 0, units);
        else {
          const logFactorial = logGamma(cell + 1);
          for (let unit = 0; unit < units; unit++)
            out[unit] = cell * logRates[unit] - rates[unit] - logFactorial;
        }
      },
      marginal([cell], _, weights) {
        const ranges = (cell as Ranges | null) ?? EVERYTHING;
        const mix = (logMassOf: (rate: number) => number): number =>
          rates.reduce((total, rate, unit) => {
            const whole = weights[unit] > 0 && cell !== null ? logRanges(rate, ranges) : 0;
            return weights[unit] > 0
              ? total + weights[unit] * Math.exp(logMassOf(rate) - whole)
              : total;
          }, 0);
        return {
          cdf(value) {
            const upTo = intersectRanges(
              ranges,
              [{ low: -Infinity, high: Math.floor(value), weight: 1 }],
              true,
            );
            return mix((rate) => logRanges(rate, upTo));
          },
          density: (value) => weightAt(ranges, value) * mix((rate) => logPoint(rate, value)),
          moments: cell === null ? mixMoments(unitMoments, weights) : undefined,
        };
      },
      mode([cell], unit) {
        if (typeof cell === "number") return [cell];
        const ranges = cell ?? EVERYTHING;
        const score = (count: number): number =>
          logPoint(rates[unit], count) + Math.log(weightAt(ranges, count));
        const peaks = ranges.map(({ low, high }) =>
          Math.min(high, Math.max(low, Math.floor(rates[unit]))),
        );
        return [peaks.reduce((best, peak) => (score(peak) > score(best) ? peak : best))];
      },
      training: {
        size: 2 * units,
        accumulate([cell], flows, statistics) {
          for (let unit = 0; unit < units; unit++) {
            if (flows[unit] === 0) continue;
            statistics[unit] += flows[unit];
            statistics[units + unit] += flows[unit] * expectedCount(rates[unit], cell);
          }
        },
        estimate(statistics, smoothing, estimated) {
          const [rows, sums] = [statistics.subarray(0, units), statistics.subarray(units)];
          const pooled = sums.reduce((a, b) => a + b) / rows.reduce((a, b) => a + b);
          for (let unit = 0; unit < units; unit++) {
            const rate = (sums[unit] + smoothing * pooled) / (rows[unit] + smoothing);
            if (Number.isFinite(rate)) estimated[unit] = Math.max(MIN_RATE, rate);
          }
        },
      },
    };
  },

  initialize({ values, units, random }) {
    const counts = values[0].filter(Number.isFinite);
    if (counts.some((count) => count < 0)) {
      throw new TractaError(
        "invalid-data",
        "A Poisson leaf cannot take negative values. Choose another leaf.",
      );
    }
    const draw = (): number =>
      (counts[random.integer(counts.length)] ?? 0) + 0.1 + random.uniform();
    return { parameters: Float64Array.from({ length: units }, draw) };
  },
};
