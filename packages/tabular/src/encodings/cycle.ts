/** Splits a count of time into whole cycles and a position: days and hours, weeks and weekdays. */
import type { Distribution, Marginal, NumberDistribution, Ranges } from "@tracta/circuits";
import type { Case } from "./case.js";
import { asNumbers, fromMarginal } from "./distributions.js";
import { type Coder, demand, type Encoding, type Explaining } from "./encoding.js";
import { areNumbers } from "./field.js";
import { append, between } from "./ranges.js";

export interface CycleSettings {
  /** What the cycles and the positions are called, such as `week` and `weekday`. */
  readonly roles: readonly [string, string];
  /** In points. With a fraction, some cycles are one longer, and their last two share a position. */
  readonly length: number;
  /** The point at which cycle 0 starts. */
  readonly start: number;
  /** For a few long cycles, how many the training rows have. Each then gets a case of its own. */
  readonly cycles?: number;
}

/** Positions are states up to this length, and numbers beyond it. */
const MOST_STATES = 12;
/** A single question takes the time of day hour by hour. */
const MOST_PARTS = 24;

type Range = Ranges[number];

class Cycles {
  /** The last position. */
  readonly last: number;

  constructor(
    readonly length: number,
    readonly start: number,
  ) {
    this.last = Math.floor(length) - 1;
  }

  startOf(cycle: number): number {
    return this.start + Math.ceil(cycle * this.length);
  }

  cycleOf(point: number): number {
    const cycle = Math.floor((point - this.start) / this.length);
    if (this.startOf(cycle) > point) return cycle - 1;
    return this.startOf(cycle + 1) <= point ? cycle + 1 : cycle;
  }

  /** How many points share the cycle's last position. */
  lastWidth(cycle: number): number {
    return Math.max(1, this.startOf(cycle + 1) - this.startOf(cycle) - this.last);
  }

  /** Disjoint boxes of cycles and positions that together are the ranges. */
  boxes(ranges: Ranges): { cycles: Range[]; positions: Ranges }[] {
    const boxes = new Map<string, { cycles: Range[]; positions: Ranges }>();
    const add = (from: number, to: number, positions: Ranges): void => {
      if (from > to || positions.length === 0) return;
      const key = positions.map(({ low, high, weight }) => `${low},${high},${weight}`).join();
      const box = boxes.get(key) ?? { cycles: [], positions };
      boxes.set(key, box);
      append(box.cycles, from, to);
    };
    let cycle = NaN;
    let inner: Range[] = [];
    let atLast = 0;
    const flush = (): void => {
      append(inner, this.last, this.last, atLast);
      add(cycle, cycle, inner);
      inner = [];
      atLast = 0;
    };
    const cover = (own: number, { low, high, weight }: Range): void => {
      if (own !== cycle) flush();
      cycle = own;
      const start = this.startOf(own);
      const from = Math.max(0, low - start);
      const to = Math.min(high, this.startOf(own + 1) - 1) - start;
      append(inner, from, Math.min(to, this.last - 1), weight);
      atLast += (weight * Math.max(0, to + 1 - Math.max(from, this.last))) / this.lastWidth(own);
    };
    for (const range of ranges) {
      const first = Number.isFinite(range.low) ? this.cycleOf(range.low) : range.low;
      const last = Number.isFinite(range.high) ? this.cycleOf(range.high) : range.high;
      if (Number.isFinite(first)) cover(first, range);
      if (first === last) continue;
      flush();
      add(first + 1, last - 1, [{ low: 0, high: this.last, weight: range.weight }]);
      if (Number.isFinite(last)) cover(last, range);
    }
    flush();
    return [...boxes.values()];
  }

  /** The points' distribution, if cycle and position are independent. */
  join(cycles: NumberDistribution, positions: NumberDistribution): NumberDistribution {
    const { last, length } = this;
    const atLast = positions.density(last);
    const moments = (): Marginal["moments"] => {
      const only = cycles.variance < 1e-9 ? Math.round(cycles.mean) : undefined;
      const start = only === undefined ? this.start + length * cycles.mean : this.startOf(only);
      const extra = only === undefined ? length % 1 : this.lastWidth(only) - 1;
      return {
        mean: start + positions.mean + (atLast * extra) / 2,
        variance: length ** 2 * cycles.variance + positions.variance,
      };
    };
    return fromMarginal({
      cdf: (value) => {
        const cycle = this.cycleOf(value);
        const position = Math.floor(value) - this.startOf(cycle);
        const beyond = position < last ? 0 : 1 - (position - last + 1) / this.lastWidth(cycle);
        const within = positions.cdf(Math.min(position, last)) - atLast * beyond;
        return cycles.cdf(cycle - 1) + cycles.density(cycle) * within;
      },
      density: (value) => {
        const cycle = this.cycleOf(value);
        const position = value - this.startOf(cycle);
        const own = position < last ? positions.density(position) : atLast / this.lastWidth(cycle);
        return cycles.density(cycle) * own;
      },
      get moments() {
        return moments();
      },
    });
  }
}

function splitOn(known: Case, field: number, parts: readonly Ranges[]): Case[] {
  return parts.flatMap((ranges) => {
    const part = known.copy();
    return part.restrict(field, ranges) ? part : [];
  });
}

export const cycle: Encoding<CycleSettings> = {
  bind({ roles, length, start, cycles: count = 0 }, { inputs, firstOutput }): Coder<CycleSettings> {
    demand(inputs.length === 1 && inputs[0].states === undefined);
    demand(areNumbers([length, start, count]) && length >= 2 && Number.isInteger(start));
    demand(count >= 0 && count <= 1000 && roles.length === 2);
    const input = inputs[0].index;
    const whole = firstOutput;
    const position = firstOutput + 1;
    const cycles = new Cycles(length, start);
    const { last } = cycles;
    const states = length <= MOST_STATES ? last + 1 : undefined;

    // Cycle and position depend on each other, so a distribution is mixed from cases that fix one.
    const singles = Array.from({ length: count }, (_, at) => between(at, at));
    const outer = [between(-Infinity, -1), between(count, Infinity)];
    const parts = Math.min(last + 1, MOST_PARTS);
    const edgeOf = (part: number): number => Math.round((part * (last + 1)) / parts);
    const stretches = Array.from({ length: parts }, (_, at) =>
      between(edgeOf(at), edgeOf(at + 1) - 1),
    );
    const split = (known: Case, detail: Explaining["detail"]): Case[] => {
      if (detail === "rough") return [known];
      if (count > 0) return splitOn(known, whole, [...singles, ...outer]);
      return states || detail === "fine" ? splitOn(known, position, stretches) : [known];
    };

    return {
      splits: true,
      outputs: [
        { role: String(roles[0]), ranged: true },
        { role: String(roles[1]), ranged: true, ...(states ? { states } : { bounds: [0, last] }) },
      ],
      encode(row) {
        row[whole] = cycles.cycleOf(row[input]);
        row[position] = Math.min(last, row[input] - cycles.startOf(row[whole]));
        return true;
      },
      decode(row, known, random) {
        const point = cycles.startOf(row[whole]) + row[position];
        row[input] = point;
        if (row[position] !== last || cycles.lastWidth(row[whole]) === 1) return;
        row[input] += random.choose([
          known.weightAt(input, point),
          known.weightAt(input, point + 1),
        ]);
      },
      explain(known, { wanted, detail }) {
        if (!known.has(input)) return wanted ? split(known, detail) : [known];
        if (known.isPoint(input)) {
          const own = cycles.cycleOf(known.points[input]);
          // So far out that doubles skip points, any position will do.
          const at = Math.max(0, Math.min(last, known.points[input] - cycles.startOf(own)));
          const share = at === last ? 1 / cycles.lastWidth(own) : 1;
          return known.fix(whole, own) && known.fix(position, at) && known.weigh(share)
            ? [known]
            : [];
        }
        return cycles.boxes(known.rangesOf(input)).flatMap((box) => {
          const part = known.copy();
          if (!part.restrict(whole, box.cycles) || !part.restrict(position, box.positions))
            return [];
          return wanted ? split(part, detail) : part;
        });
      },
      distribution: (_, __, of): Distribution =>
        cycles.join(of(whole) as NumberDistribution, asNumbers(of(position))),
    };
  },
};
