/**
 * Which columns act on which along a curve. Straight effects whose noise is not Gaussian look curved
 * when they are read backwards, and a score that believed those curves would turn their edges round.
 */
import { dot, range } from "@tracta/numerics";
import type { AdditiveModel } from "./additive-model.js";
import { normalize } from "./terms.js";

/** A curve counts if it explains about 5% of what a straight line leaves. */
const LEAST_GAIN = 0.05;
/** A curve is beyond doubt if a line explains less than this share of what it does. */
const MOST_STRAIGHT = 0.4;
/** Noise is independent of some terms if they explain less than this share of it, and of its size. */
const MOST_DEPENDENT = 0.015;
/** The most straight terms that a regression on all other columns takes. */
const MOST_GIVEN = 48;
const LEAST_ROWS_PER_TERM = 10;

type Group = readonly number[];

export class Curves {
  readonly #model: AdditiveModel;
  readonly #known = new Map<number, boolean>();
  readonly #mostGiven: number;
  /** The columns that straight effects do not account for. */
  readonly #open: readonly number[];

  constructor(model: AdditiveModel) {
    this.#model = model;
    this.#mostGiven = Math.min(MOST_GIVEN, model.rows / LEAST_ROWS_PER_TERM);
    this.#open = this.#peel(range(model.straight.length));
  }

  has(parent: number, child: number): boolean {
    const key = parent * this.#model.straight.length + child;
    const known = this.#known.get(key) ?? this.#judge(parent, child);
    this.#known.set(key, known);
    return known;
  }

  #linesOf(columns: readonly number[]): Group {
    return columns.flatMap((column) => this.#model.straight[column]);
  }

  /** Takes away, one after another, each number that is a line in the others plus independent noise. */
  #peel(columns: readonly number[]): readonly number[] {
    if (this.#linesOf(columns).length > this.#mostGiven) return columns;
    const model = this.#model;
    const last = columns.find((child) => {
      if (!model.isNumber(child)) return false;
      const others = columns.filter((column) => column !== child);
      const lines = this.#linesOf(others);
      const bends = others.map((other) => model.curves(other));
      const isStraight = (bend: Group): boolean =>
        this.#isSlight(model.gain(child, bend, lines), bend);
      if (!bends.every(isStraight)) return false;
      const sizes = this.#sizesOfNoise(child, lines);
      return [lines, ...bends].every((group) => this.#isEven(sizes, group));
    });
    return last === undefined ? columns : this.#peel(columns.filter((column) => column !== last));
  }

  /** The absolute residuals, normalised. */
  #sizesOfNoise(child: number, given: Group): Float64Array {
    const { terms, straight } = this.#model;
    const [target] = straight[child];
    if (target === undefined) return new Float64Array(terms.rows);
    const fitted = terms.fitted(target, given);
    const sizes = terms.vector(target).map((value, row) => Math.abs(value - fitted[row]));
    normalize(sizes);
    return sizes;
  }

  /** Whether a share that some terms explain is too small to matter, or to tell from chance. */
  #isSlight(share: number, group: Group): boolean {
    return share < MOST_DEPENDENT + (2 * group.length + 4) / this.#model.rows;
  }

  #isEven(sizes: Float64Array, group: Group): boolean {
    const { terms } = this.#model;
    const products = Float64Array.from(group, (term) => dot(terms.vector(term), sizes));
    return this.#isSlight(dot(terms.solve(group, products), products), group);
  }

  /** A curve is sought by itself, and behind the straight effects of the other columns. */
  #judge(parent: number, child: number): boolean {
    const open = this.#open;
    if (!open.includes(parent) || !open.includes(child)) return false;
    if (this.#isCurved(parent, child, [])) return true;
    if (open.length > this.#mostGiven) return false;
    const others = this.#linesOf(open.filter((column) => column !== child && column !== parent));
    return others.length <= this.#mostGiven && this.#isCurved(parent, child, others);
  }

  #bends(parent: number, child: number, given: Group): boolean {
    const model = this.#model;
    const { rows, straight } = model;
    const curves = model.curves(parent);
    if (curves.length === 0 || rows < LEAST_ROWS_PER_TERM * curves.length) return false;
    const weights = curves.length * straight[child].length;
    const price = weights * Math.log(rows) + 4 * Math.log(straight.length);
    const gain = model.gain(child, curves, [...given, ...straight[parent]]);
    return gain > Math.max(LEAST_GAIN, price / (rows - given.length - curves.length));
  }

  /** A curve that mostly follows a line must also leave noise of an even size. */
  #isCurved(parent: number, child: number, given: Group): boolean {
    if (!this.#bends(parent, child, given)) return false;
    const model = this.#model;
    const line = model.straight[parent];
    const whole = [...line, ...model.curves(parent)];
    const explained = (added: Group): number => 1 - Math.exp(-model.gain(child, added, given));
    if (explained(line) < MOST_STRAIGHT * explained(whole)) return true;
    return (
      model.isNumber(child) && this.#isEven(this.#sizesOfNoise(child, [...given, ...whole]), whole)
    );
  }
}
