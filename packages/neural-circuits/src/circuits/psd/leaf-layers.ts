/** Gaussian kernels and tables: their values, gradients, and posteriors given the slopes from above. */
import type { LeafCell, Marginal, Ranges } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import { logMassIn, type Normal, NormalMixture } from "../normals.js";
import type { Values } from "./values.js";

export interface LeafLayer {
  /** Takes up changed parameters. */
  refresh(): void;
  up(cell: LeafCell, own: Values): void;
  /** For a value, or for a missing cell. */
  addGradient(cell: LeafCell, own: Values, gradient: Float64Array, offset: number): void;
  marginal(cell: Ranges | null, own: Values): Marginal;
  draw(cell: Ranges | null, own: Values, random: Random): number;
}

/** The log of the integral of a product of kernels exp(-precision (x - centre)²). */
export function logKernelIntegral(
  precisions: readonly number[],
  centres: readonly number[],
): number {
  let total = 0;
  let spread = 0;
  for (let a = 0; a < precisions.length; a++) {
    total += precisions[a];
    for (let b = 0; b < a; b++)
      spread += precisions[a] * precisions[b] * (centres[a] - centres[b]) ** 2;
  }
  return 0.5 * Math.log(Math.PI / total) - spread / total;
}

export class Kernels implements LeafLayer {
  readonly #precisions: Float64Array;
  /** The log of G over the whole line. */
  readonly #logWhole: Float64Array;
  /** Of G on the diagonal's scale, and of that scale. */
  readonly #whole: { matrix: Float64Array; logs: Float64Array };
  readonly #halfLogScale: number;

  /** @param rounded - Whether a value stands for all that round to it, and so has a mass. */
  constructor(
    readonly parameters: Float64Array,
    readonly shift: number,
    readonly scale: number,
    readonly rounded: boolean,
  ) {
    const width = parameters.length / 2;
    this.#precisions = new Float64Array(width);
    this.#logWhole = new Float64Array(width * width);
    this.#whole = { matrix: new Float64Array(width * width), logs: new Float64Array(width) };
    this.#halfLogScale = Math.log(scale) / 2;
  }

  refresh(): void {
    const precisions = this.#precisions;
    const centres = this.parameters;
    const width = precisions.length;
    for (let a = 0; a < width; a++) {
      precisions[a] = Math.exp(this.parameters[width + a]);
      for (let b = 0; b <= a; b++)
        this.#logWhole[a * width + b] = logKernelIntegral(
          [precisions[a], precisions[b]],
          [centres[a], centres[b]],
        );
    }
    this.#integrate(null, this.#whole);
  }

  up(cell: LeafCell, own: Values): void {
    own.isVector = typeof cell === "number" && !this.rounded;
    if (cell === null) {
      own.matrix.set(this.#whole.matrix);
      own.logs.set(this.#whole.logs);
    } else if (own.isVector) {
      const value = ((cell as number) - this.shift) / this.scale;
      for (let a = 0; a < own.width; a++) {
        const gap = value - this.parameters[a];
        own.vector[a] = 1;
        own.logs[a] = -this.#precisions[a] * gap * gap - this.#halfLogScale;
      }
    } else
      this.#integrate(
        this.#widen(typeof cell === "number" ? [{ low: cell, high: cell, weight: 1 }] : cell),
        own,
      );
  }

  addGradient(cell: LeafCell, own: Values, gradient: Float64Array, offset: number): void {
    const { width } = own;
    const precisions = this.#precisions;
    for (let a = 0; a < width; a++) {
      if (own.isVector) {
        const gap = ((cell as number) - this.shift) / this.scale - this.parameters[a];
        gradient[offset + a] += own.vectorSlopes[a] * 2 * precisions[a] * gap;
        gradient[offset + width + a] -= own.vectorSlopes[a] * precisions[a] * gap * gap;
        continue;
      }
      for (let b = 0; b < width; b++) {
        const total = precisions[a] + precisions[b];
        const pull = (precisions[b] * (this.parameters[a] - this.parameters[b])) / total;
        const weight =
          2 * own.matrixSlopes[a * width + b] * own.matrix[a * width + b] * precisions[a];
        gradient[offset + a] -= 2 * weight * pull;
        gradient[offset + width + a] -= weight * (0.5 / total + pull * pull);
      }
    }
  }

  marginal(cell: Ranges | null, own: Values): Marginal {
    const mixture = this.#posterior(cell, own);
    return this.rounded ? mixture.rounded() : mixture;
  }

  draw(cell: Ranges | null, own: Values, random: Random): number {
    const value = this.#posterior(cell, own).draw(random);
    return this.rounded ? Math.ceil(value - 0.5) + 0 : value;
  }

  #widen(ranges: Ranges | null): Ranges | null {
    if (!ranges || !this.rounded) return ranges;
    return ranges.map(({ low, high, weight }) => ({ low: low - 0.5, high: high + 0.5, weight }));
  }

  /** The normal to which the product of two kernels is proportional, in the variable's units. */
  #pair(a: number, b: number, weight = 1): Normal {
    const precisions = this.#precisions;
    const total = precisions[a] + precisions[b];
    const centre =
      (precisions[a] * this.parameters[a] + precisions[b] * this.parameters[b]) / total;
    return {
      mean: this.shift + this.scale * centre,
      sd: this.scale / Math.sqrt(2 * total),
      weight,
    };
  }

  #integrate(
    ranges: Ranges | null,
    { matrix, logs }: { matrix: Float64Array; logs: Float64Array },
  ): void {
    const width = logs.length;
    for (let a = 0; a < width; a++) {
      for (let b = a; b >= 0; b--) {
        let log = this.#logWhole[a * width + b];
        if (ranges) {
          const { mean, sd } = this.#pair(a, b);
          log += logMassIn(mean, sd, ranges);
        }
        if (a === b) logs[a] = log === -Infinity ? 0 : log / 2;
        // By Cauchy and Schwarz it is at most 1, which rounding far out in a tail could break.
        matrix[a * width + b] = Math.exp(Math.min(0, log - logs[a] - logs[b]));
        matrix[b * width + a] = matrix[a * width + b];
      }
    }
  }

  #posterior(cell: Ranges | null, { width, matrix, matrixSlopes }: Values): NormalMixture {
    const parts: Normal[] = [];
    for (let a = 0; a < width; a++)
      for (let b = 0; b <= a; b++)
        parts.push(
          this.#pair(a, b, (a === b ? 1 : 2) * matrixSlopes[a * width + b] * matrix[a * width + b]),
        );
    return new NormalMixture(parts, this.#widen(cell));
  }
}

export class Table implements LeafLayer {
  readonly #all: Ranges;
  readonly #whole: Float64Array;

  constructor(
    readonly parameters: Float64Array,
    readonly width: number,
  ) {
    this.#all = [{ low: 0, high: parameters.length / width - 1, weight: 1 }];
    this.#whole = new Float64Array(width * width);
  }

  refresh(): void {
    this.#integrate(this.#all, this.#whole);
  }

  up(cell: LeafCell, own: Values): void {
    const { width } = this;
    own.isVector = typeof cell === "number";
    for (let a = 0; a < width; a++) own.logs[a] = 0;
    if (typeof cell === "number")
      for (let a = 0; a < width; a++) own.vector[a] = this.parameters[cell * width + a];
    else if (cell === null) own.matrix.set(this.#whole);
    else this.#integrate(cell, own.matrix);
  }

  addGradient(cell: LeafCell, own: Values, gradient: Float64Array, offset: number): void {
    const { width, parameters } = this;
    if (typeof cell === "number") {
      for (let a = 0; a < width; a++) gradient[offset + cell * width + a] += own.vectorSlopes[a];
      return;
    }
    for (let start = 0; start < parameters.length; start += width) {
      for (let a = 0; a < width; a++)
        for (let b = 0; b < width; b++)
          gradient[offset + start + a] +=
            2 * own.matrixSlopes[a * width + b] * parameters[start + b];
    }
  }

  marginal(cell: Ranges | null, own: Values): Marginal {
    const masses = this.#posterior(cell, own);
    const below = (value: number): number =>
      masses.reduce((sum, mass, state) => sum + (state <= value ? mass : 0), 0);
    const total = below(Infinity);
    return {
      cdf: (value) => below(value) / total,
      density: (state) => (masses[state] ?? 0) / total,
    };
  }

  draw(cell: Ranges | null, own: Values, random: Random): number {
    return random.choose(this.#posterior(cell, own));
  }

  #integrate(ranges: Ranges, matrix: Float64Array): void {
    const { width, parameters } = this;
    matrix.fill(0);
    for (const { low, high, weight } of ranges) {
      for (
        let start = Math.max(0, low) * width;
        start <= high * width && start < parameters.length;
        start += width
      ) {
        for (let a = 0; a < width; a++)
          for (let b = 0; b < width; b++)
            matrix[a * width + b] += weight * parameters[start + a] * parameters[start + b];
      }
    }
  }

  #posterior(cell: Ranges | null, { matrixSlopes }: Values): Float64Array {
    const { width, parameters } = this;
    const masses = new Float64Array(parameters.length / width);
    for (const { low, high, weight } of cell ?? this.#all) {
      for (let state = Math.max(0, low); state <= high && state < masses.length; state++) {
        let total = 0;
        for (let a = 0; a < width; a++)
          for (let b = 0; b < width; b++)
            total +=
              matrixSlopes[a * width + b] *
              parameters[state * width + a] *
              parameters[state * width + b];
        masses[state] = weight * Math.max(0, total);
      }
    }
    return masses;
  }
}
