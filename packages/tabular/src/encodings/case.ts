import type { Ranges } from "@tracta/circuits";
import type { Field } from "./field.js";
import { between, EVERYTHING, intersect, weightAt } from "./ranges.js";

/** A condition on a field that can be stated once some others are known, such as `a >= b`. */
export interface Relation {
  readonly field: number;
  readonly parents: readonly number[];
  /** The field's points at which it holds, given the points of the parents. */
  rangesAt(points: readonly number[]): Ranges;
}

/**
 * A box of rows: for each field a point, some ranges, or nothing. A question is a sum over disjoint
 * cases, each with a weight.
 */
export class Case {
  readonly fields: readonly Field[];
  /** By field, with NaN where no single point is known. A typed array would cost far more to copy. */
  readonly points: number[];
  logWeight = 0;
  relations: readonly Relation[] = [];
  #ranges: (Ranges | undefined)[] | undefined;

  constructor(fields: readonly Field[], points?: number[]) {
    this.fields = fields;
    this.points = points ?? fields.map(() => NaN);
  }

  copy(): Case {
    const copy = new Case(this.fields, this.points.slice());
    copy.logWeight = this.logWeight;
    copy.relations = this.relations;
    copy.#ranges = this.#ranges?.slice();
    return copy;
  }

  /** False if every field has a point or nothing. */
  get hasRanges(): boolean {
    return this.#ranges !== undefined;
  }

  isPoint(field: number): boolean {
    return !Number.isNaN(this.points[field]);
  }

  /** Whether anything is known of the field. */
  has(field: number): boolean {
    return this.isPoint(field) || this.#ranges?.[field] !== undefined;
  }

  rangesOf(field: number): Ranges {
    const point = this.points[field];
    return Number.isNaN(point) ? (this.#ranges?.[field] ?? EVERYTHING) : between(point, point);
  }

  /** The weight of one of the field's points, which is 0 where the case rules it out. */
  weightAt(field: number, point: number): number {
    if (this.isPoint(field)) return Number(this.points[field] === point);
    const ranges = this.#ranges?.[field];
    return ranges ? weightAt(ranges, point) : 1;
  }

  /** Multiplies the weight. @returns Whether anything is left of the case. */
  weigh(factor: number): boolean {
    if (factor !== 1) this.logWeight += Math.log(factor);
    return factor > 0;
  }

  /** Narrows the field to one point. @returns Whether anything is left of the case. */
  fix(field: number, point: number): boolean {
    const weight = this.weightAt(field, point);
    this.points[field] = point;
    if (this.#ranges) this.#ranges[field] = undefined;
    return this.weigh(weight);
  }

  /** Narrows the field to some ranges. @returns Whether anything is left of the case. */
  restrict(field: number, ranges: Ranges): boolean {
    if (this.isPoint(field)) return this.weigh(weightAt(ranges, this.points[field]));
    const { states, continuous } = this.fields[field];
    const earlier = this.#ranges?.[field];
    let left = earlier ? intersect(earlier, ranges) : ranges;
    if (states !== undefined && (left[0]?.low < 0 || left[left.length - 1]?.high >= states))
      left = intersect(left, between(0, states - 1));
    if (left.length === 0) return this.weigh(0);

    const [{ low, high, weight }] = left;
    if (left.length === 1 && low === high && !continuous)
      return Number.isFinite(low) ? this.#settle(field, low, weight) : this.weigh(0);
    this.#ranges ??= new Array(this.fields.length);
    this.#ranges[field] = left;
    return true;
  }

  #settle(field: number, point: number, weight: number): boolean {
    this.points[field] = point;
    if (this.#ranges) this.#ranges[field] = undefined;
    return this.weigh(weight);
  }
}
