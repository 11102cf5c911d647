/** Evaluates one PSD node, unnormalised, under evidence. */
import type { LeafCell, Marginal, Ranges } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import { type Pairing, productDown, productUp, sumDown, sumUp } from "./inner-layers.js";
import { Kind, type Layout } from "./layout.js";
import { Kernels, type LeafLayer, Table } from "./leaf-layers.js";
import { Values } from "./values.js";

export class PsdPass {
  /** By layer. */
  readonly values: readonly Values[];
  readonly #layers: Layout["layers"];
  readonly #weights: readonly Float64Array[];
  readonly #pairings: readonly Pairing[];
  readonly #changed: Uint8Array;
  /** By position. `undefined` is a cell that no evidence equals. */
  readonly #cells: (LeafCell | undefined)[];
  readonly #leaves: LeafLayer[] = [];
  readonly #leafLayers: number[] = [];
  readonly #scratch: Float64Array;
  #hasSlopes = false;
  #log = 0;

  /** @param smooth - Whether to treat integers as reals, as training does. */
  constructor(
    { layers, variables, shifts, scales }: Layout,
    parameters: Float64Array,
    smooth = false,
  ) {
    this.#layers = layers;
    this.values = layers.map(
      ({ kind, width, left }) => new Values(width, kind === Kind.sum ? layers[left].width : 0),
    );
    this.#weights = layers.map(({ offset }, at) =>
      parameters.subarray(offset, layers[at + 1]?.offset),
    );
    this.#pairings = layers.map(({ kind, width, right }) => {
      const units = Int32Array.from({ length: width }, (_, unit) => unit);
      if (kind !== Kind.kronecker) return [units, units];
      const inner = layers[right].width;
      return [units.map((unit) => Math.floor(unit / inner)), units.map((unit) => unit % inner)];
    });
    for (const [at, { kind, width, left }] of layers.entries()) {
      if (kind > Kind.table) continue;
      const rounded = !smooth && variables[left].kind === "integer";
      this.#leafLayers[left] = at;
      this.#leaves[left] =
        kind === Kind.table
          ? new Table(this.#weights[at], width)
          : new Kernels(this.#weights[at], shifts[left], scales[left], rounded);
    }
    this.#changed = new Uint8Array(layers.length);
    this.#cells = variables.map(() => undefined);
    this.#scratch = new Float64Array(
      this.values.reduce((most, { width, ratios }) => Math.max(most, width * ratios.length), 0),
    );
    this.refresh();
  }

  /** Takes up changed parameters. */
  refresh(): void {
    for (const leaf of this.#leaves) leaf.refresh();
    this.#cells.fill(undefined);
  }

  /** The log of the node's integral over the evidence. Subtrees whose cells did not change are kept. */
  logValue(cells: readonly LeafCell[]): number {
    const layers = this.#layers;
    const changed = this.#changed;
    for (let at = 0; at < layers.length; at++) {
      const { kind, left, right } = layers[at];
      if (kind <= Kind.table) {
        changed[at] = Number(cells[left] !== this.#cells[left]);
        this.#cells[left] = cells[left];
      } else changed[at] = changed[left] | (kind === Kind.sum ? 0 : changed[right]);
      if (changed[at]) this.#up(at);
    }
    const root = this.values[layers.length - 1];
    let top = -Infinity;
    for (let unit = 0; unit < root.width; unit++)
      if (root.magnitude(unit) !== 0) top = Math.max(top, root.logs[unit]);
    let total = 0;
    for (let unit = 0; unit < root.width; unit++) {
      const size = root.magnitude(unit);
      if (size !== 0)
        total +=
          size * size * (root.logs[unit] === top ? 1 : Math.exp(2 * (root.logs[unit] - top)));
    }
    this.#log = 2 * top + Math.log(total);
    return this.#log;
  }

  /** Sends the slopes of `weight` times the last `logValue` down, and adds the parameters' to `gradient`. */
  down(weight = 1, gradient?: Float64Array): void {
    this.#startDown(weight);
    for (let at = this.#layers.length - 1; at >= 0; at--) {
      const { kind, left, right, offset } = this.#layers[at];
      const own = this.values[at];
      if (kind <= Kind.table) {
        if (gradient)
          this.#leaves[left].addGradient(this.#cells[left] as LeafCell, own, gradient, offset);
        continue;
      }
      own.unscaleSlopes();
      if (kind === Kind.sum) {
        sumDown(this.#weights[at], this.values[left], own, this.#scratch, gradient, offset);
        continue;
      }
      const pairing = this.#pairings[at];
      productDown(pairing[0], pairing[1], this.values[left], this.values[right], own);
      productDown(pairing[1], pairing[0], this.values[right], this.values[left], own);
    }
    this.#hasSlopes = true;
  }

  /** The posterior of a variable that has no value. One downward pass serves them all. */
  marginal(cells: readonly LeafCell[], position: number): Marginal {
    this.logValue(cells);
    if (!this.#hasSlopes) this.down();
    return this.#leaves[position].marginal(
      cells[position] as Ranges | null,
      this.values[this.#leafLayers[position]],
    );
  }

  /** Draws each open variable given those before it, in one walk over the tree. */
  sample(cells: readonly LeafCell[], random: Random): number[] {
    this.logValue(cells);
    this.#startDown(1);
    this.#visit(this.#layers.length - 1, random);
    return [...this.#cells] as number[];
  }

  #up(at: number): void {
    const { kind, left, right } = this.#layers[at];
    const own = this.values[at];
    this.#hasSlopes = false;
    if (kind <= Kind.table) {
      this.#leaves[left].up(this.#cells[left] as LeafCell, own);
      return;
    }
    if (kind === Kind.sum) sumUp(this.#weights[at], this.values[left], own, this.#scratch);
    else productUp(this.#pairings[at], this.values[left], this.values[right], own);
    own.rescale();
  }

  #startDown(weight: number): void {
    const root = this.values[this.#layers.length - 1];
    if (!root.isVector) root.matrixSlopes.fill(0);
    for (let unit = 0; unit < root.width; unit++) {
      const slope = weight * Math.exp(Math.min(600, 2 * root.logs[unit] - this.#log));
      root.matrixSlopes[unit * root.width + unit] = slope;
      root.vectorSlopes[unit] = 2 * slope * root.vector[unit];
    }
  }

  #visit(at: number, random: Random): void {
    const { kind, left, right } = this.#layers[at];
    const own = this.values[at];
    if (own.isVector) return;
    if (kind <= Kind.table) {
      const cell = this.#cells[left] as LeafCell;
      if (typeof cell === "number") return;
      this.#cells[left] = this.#leaves[left].draw(cell, own, random);
    } else if (kind === Kind.sum) {
      own.unscaleSlopes();
      sumDown(this.#weights[at], this.values[left], own, this.#scratch);
      this.#visit(left, random);
    } else {
      const [lefts, rights] = this.#pairings[at];
      const first = this.values[left];
      const second = this.values[right];
      own.unscaleSlopes();
      productDown(lefts, rights, first, second, own);
      const before = first.logs.slice();
      this.#visit(left, random);
      rebase(
        own,
        Float64Array.from(lefts, (unit) =>
          first.magnitude(unit) === 0 ? -Infinity : first.logs[unit] - before[unit],
        ),
      );
      productDown(rights, lefts, second, first, own);
      // Only proportions matter to a draw, and a long walk would otherwise overflow.
      const largest = second.matrixSlopes.reduce(
        (most, slope) => Math.max(most, Math.abs(slope)),
        Number.MIN_VALUE,
      );
      for (let entry = 0; entry < second.matrixSlopes.length; entry++)
        second.matrixSlopes[entry] /= largest;
      this.#visit(right, random);
    }
    this.#up(at);
  }
}

/** Adjusts a product's slopes to the change that draws made in the logs of its units. */
function rebase({ width, matrixSlopes }: Values, changes: Float64Array): void {
  const live = changes.map((change, unit) =>
    matrixSlopes[unit * width + unit] > 0 ? change : -Infinity,
  );
  const top = Math.max(...live);
  const factors = live.map((change) => Math.exp(change - top));
  for (let a = 0; a < width; a++)
    for (let b = 0; b < width; b++) matrixSlopes[a * width + b] *= factors[a] * factors[b];
}
