/** A density proportional to exp(concentration · cos(angle - direction)), on reals or on whole numbers. */
import type { LeafCell, LeafFamily, Ranges } from "@tracta/circuits";
import { TractaError } from "@tracta/core";

/** A standard deviation of 2.6 degrees. The panels below resolve it. */
const MOST_CONCENTRATED = 500;
const PANELS = 128;
const GAUSS = [
  [-Math.sqrt(0.6), 5 / 18],
  [0, 8 / 18],
  [Math.sqrt(0.6), 5 / 18],
];

/** A value, with its weight in a sum or an integral. */
interface Node {
  readonly value: number;
  readonly weight: number;
}

class Circle {
  readonly everything: readonly Node[];
  readonly mostConcentrated: number;

  constructor(
    readonly period: number,
    readonly whole: boolean,
  ) {
    this.everything = this.#within([{ low: 0, high: period, weight: 1 }]);
    // A curve much narrower than a step would fall between the whole numbers.
    this.mostConcentrated = Math.min(MOST_CONCENTRATED, whole ? (period / Math.PI) ** 2 : Infinity);
  }

  angle(value: number): number {
    return (2 * Math.PI * value) / this.period;
  }

  holds(value: number): boolean {
    return value >= 0 && (this.whole ? value < this.period : value <= this.period);
  }

  nodes(cell: LeafCell): readonly Node[] {
    if (typeof cell !== "number") return cell ? this.#within(cell) : this.everything;
    return this.holds(cell) ? [{ value: cell, weight: 1 }] : [];
  }

  #within(ranges: Ranges): Node[] {
    const nodes: Node[] = [];
    for (const { weight, ...range } of ranges) {
      const [low, high] = [Math.max(0, range.low), Math.min(this.period, range.high)];
      for (let value = Math.ceil(low); this.whole && value <= high && this.holds(value); value++)
        nodes.push({ value, weight });
      const panels = this.whole ? 0 : Math.ceil((PANELS * (high - low)) / this.period);
      const width = (high - low) / panels;
      for (let panel = 0; panel < panels; panel++)
        for (const [offset, share] of GAUSS)
          nodes.push({
            value: low + width * (panel + 0.5 + offset / 2),
            weight: weight * share * width,
          });
    }
    return nodes;
  }

  /** The log of the curve's sum over some nodes, and the mean cosine and sine under it. */
  integrate(
    nodes: readonly Node[],
    direction: number,
    concentration: number,
  ): [number, number, number] {
    let [peak, total, cosine, sine] = [-1, 0, 0, 0];
    for (const { value } of nodes) peak = Math.max(peak, Math.cos(this.angle(value) - direction));
    for (const { value, weight } of nodes) {
      const angle = this.angle(value);
      const mass = weight * Math.exp(concentration * (Math.cos(angle - direction) - peak));
      total += mass;
      cosine += mass * Math.cos(angle);
      sine += mass * Math.sin(angle);
    }
    return [concentration * peak + Math.log(total), cosine / total, sine / total];
  }

  /** By bisection, the concentration at which the mean vector has this length along the direction. */
  concentrationFor(direction: number, length: number): number {
    let [low, high] = [1e-4, this.mostConcentrated];
    while (high > low * 1.0001) {
      const middle = Math.sqrt(low * high);
      const [, cosine, sine] = this.integrate(this.everything, direction, middle);
      if (cosine * Math.cos(direction) + sine * Math.sin(direction) < length) low = middle;
      else high = middle;
    }
    return low;
  }
}

/** Parameters: each unit's direction in radians, and its concentration. */
export const vonMises = (period: number): LeafFamily => ({
  bind({ parameters, units }, variables) {
    const [{ kind }] = variables;
    const valid =
      parameters.length === 2 * units &&
      parameters.every((value, at) =>
        at % 2 === 0 ? Number.isFinite(value) : value >= 0 && value <= MOST_CONCENTRATED,
      );
    if (
      variables.length !== 1 ||
      kind === "category" ||
      (kind === "integer" && !Number.isInteger(period)) ||
      !valid
    ) {
      throw new TractaError(
        "invalid-model",
        `A von Mises leaf takes one column of numbers (reals, for radians), and for each unit a direction and a concentration up to ${MOST_CONCENTRATED}.`,
      );
    }
    const circle = new Circle(period, kind === "integer");
    const over = (nodes: readonly Node[], unit: number): [number, number, number] =>
      circle.integrate(nodes, parameters[2 * unit], parameters[2 * unit + 1]);
    const wholes = Array.from({ length: units }, (_, unit) => over(circle.everything, unit));
    const heightOf = (value: number, unit: number): number =>
      parameters[2 * unit + 1] * Math.cos(circle.angle(value) - parameters[2 * unit]);
    return {
      logMass([cell], out) {
        const nodes = circle.nodes(cell);
        for (let unit = 0; unit < units; unit++)
          out[unit] = cell === null ? 0 : over(nodes, unit)[0] - wholes[unit][0];
      },
      mode([cell], unit) {
        const score = ({ value }: Node): number => heightOf(value, unit);
        return [
          circle.nodes(cell).reduce((best, node) => (score(node) > score(best) ? node : best))
            .value,
        ];
      },
      training: {
        size: 3 * units,
        accumulate([cell], flows, statistics) {
          const nodes = circle.nodes(cell);
          for (let unit = 0; unit < units; unit++) {
            if (flows[unit] === 0) continue;
            // Where the value is not known, its expectation stands in.
            const [, cosine, sine] = cell === null ? wholes[unit] : over(nodes, unit);
            statistics[3 * unit] += flows[unit];
            statistics[3 * unit + 1] += flows[unit] * cosine;
            statistics[3 * unit + 2] += flows[unit] * sine;
          }
        },
        estimate(statistics, smoothing, estimated) {
          for (let unit = 0; unit < units; unit++) {
            const [rows, cosine, sine] = statistics.subarray(3 * unit);
            if (!(rows > 0)) continue;
            // The prior's rows are spread evenly, so they only shorten the mean vector.
            const direction = Math.atan2(sine, cosine);
            estimated.set(
              [
                direction,
                circle.concentrationFor(direction, Math.hypot(cosine, sine) / (rows + smoothing)),
              ],
              2 * unit,
            );
          }
        },
      },
    };
  },

  initialize({ variables, values, units, random }) {
    const circle = new Circle(period, variables[0].kind === "integer");
    const seen = values[0].filter(Number.isFinite);
    const outside = seen.find((value) => !circle.holds(value));
    if (outside !== undefined)
      throw new TractaError(
        "invalid-data",
        `The value ${outside} is not on a circle from 0 up to ${period}. Reduce the column modulo that.`,
      );
    const starts = Array.from({ length: units }, () => [
      circle.angle(seen[random.integer(seen.length || 1)] ?? 0) + 0.1 * random.normal(),
      2,
    ]);
    return { parameters: Float64Array.from(starts.flat()) };
  },
});
