/** What the rules leave open to one row. */
import { distance, type Feature, stateCells, stateOf } from "../space/features.js";
import { Move } from "./joint.js";
import type { Limits } from "./limits.js";

export class Domain {
  /** By column, the values that it may take, the nearest first. So its own comes first. */
  readonly choices: readonly (readonly number[])[];
  /** The same without the extremes of training. */
  readonly usualChoices: readonly (readonly number[])[];
  /** By state of all columns, its permitted value, or NaN. The row's own states keep its cells. */
  readonly byState: Float64Array;
  readonly moves: Uint8Array;

  constructor(
    readonly features: readonly Feature[],
    readonly limits: Limits,
    readonly row: Float64Array,
  ) {
    const [byState, moves]: number[][] = [[], []];
    const usual: Set<number>[] = [];
    this.choices = features.map((feature, at) => {
      const { low, high } = limits.columns[at];
      const cell = row[at];
      const own = stateOf(feature, cell);
      const clamp = (value: number): number =>
        feature.bins ? Math.min(high, Math.max(low, value)) : value;
      const values = stateCells(feature).map((value, state) => clamp(state === own ? cell : value));
      // A cell without a state stays out of the generator's hands, if it may stay at all.
      const held = own < 0 && this.allows(at, cell);
      for (const [state, value] of values.entries()) {
        const open = !held && stateOf(feature, value) === state && this.allows(at, value);
        byState.push(open ? value : NaN);
        moves.push(open ? (value > cell ? Move.rises : Move.stays) : Move.forbidden);
      }
      const further = feature.bins ? [...feature.values, ...feature.bins.extremes] : [];
      usual.push(new Set([cell, ...values, ...feature.values.map(clamp)]));
      const far = (value: number): number =>
        feature.ordered ? Math.abs(value - cell) : distance(feature, cell, value);
      return [...new Set([cell, ...values, ...further.map(clamp)])]
        .filter((value) => this.allows(at, value))
        .sort((a, b) => far(a) - far(b));
    });
    this.usualChoices = this.choices.map((values, at) =>
      values.filter((value) => usual[at].has(value)),
    );
    this.byState = Float64Array.from(byState);
    this.moves = Uint8Array.from(moves);
  }

  /** Whether one cell may end up with a value. An empty cell stays empty. */
  allows(column: number, value: number): boolean {
    const { fixed, canRise, canFall, low, high, labels } = this.limits.columns[column];
    const [feature, cell] = [this.features[column], this.row[column]];
    if (Number.isNaN(cell) || Number.isNaN(value)) return Object.is(cell, value);
    if (labels && !labels.includes(value)) return false;
    if (!feature.bins && stateOf(feature, cell) < 0 && feature.ordered) {
      // An unseen label has no place in the order, so nothing can be said to lie above it.
      const bounded = low > -Infinity || high < Infinity;
      if (value === cell) return !bounded;
      const linked = this.limits.links.some(
        (link) => link.cause === column || link.effect === column,
      );
      if (linked || !canRise || !canFall) return false;
    }
    if (!(value >= low && value <= high)) return false;
    if (value === cell) return true;
    if (fixed || !(feature.bins ? Number.isFinite(value) : value in feature.values)) return false;
    return value > cell ? canRise : canFall;
  }

  changed(candidate: Float64Array): number[] {
    const columns = [];
    for (let at = 0; at < candidate.length; at++) {
      if (!Object.is(candidate[at], this.row[at])) columns.push(at);
    }
    return columns;
  }

  isActionable(candidate: Float64Array): boolean {
    return this.features.every((_, at) => this.allows(at, candidate[at]));
  }

  /** The first effect that has risen without its cause. */
  brokenLink(candidate: Float64Array): Limits["links"][number] | undefined {
    const { row, limits } = this;
    return limits.links.find(
      ({ cause, effect }) => candidate[effect] > row[effect] && !(candidate[cause] > row[cause]),
    );
  }

  permits(candidate: Float64Array): boolean {
    return (
      this.changed(candidate).length <= this.limits.maxChanges &&
      !this.brokenLink(candidate) &&
      this.isActionable(candidate)
    );
  }

  /** Takes back, in place, each effect that has risen without its cause. */
  dropEffects(candidate: Float64Array): Float64Array {
    for (let link = this.brokenLink(candidate); link; link = this.brokenLink(candidate)) {
      candidate[link.effect] = this.row[link.effect];
    }
    return candidate;
  }

  /** Raises, in place and as little as will do, the cause of each effect that has risen. */
  addCauses(candidate: Float64Array): Float64Array | undefined {
    for (let link = this.brokenLink(candidate); link; link = this.brokenLink(candidate)) {
      const { cause } = link;
      const raised = this.choices[cause].find((value) => value > this.row[cause]);
      if (raised === undefined) return undefined;
      candidate[cause] = raised;
    }
    return candidate;
  }

  /** The row with only the changes that the rules force on it, if it can keep them at all. */
  leastChanged(): Float64Array | undefined {
    if (this.choices.some((values) => values.length === 0)) return undefined;
    const least = this.addCauses(Float64Array.from(this.choices, ([nearest]) => nearest));
    return least && this.permits(least) ? least : undefined;
  }
}
