/** What the rules leave open to one row. */
import type { Follow } from "@tracta/tabular";
import { distance, type Feature, stateCells, stateOf } from "../space/features.js";
import { isListed, roundUp, unitOf } from "../space/round-values.js";
import type { Facts } from "./facts.js";
import { Move } from "./joint.js";
import type { Limits, Link } from "./limits.js";

/** Sums of decimals may miss their bound by this many spreads. */
const TOLERANCE = 1e-9;
const MOST_RAISES = 100;

/** A candidate holds the cells that are changed on purpose. Its outcome also has those that follow. */
export class Domain {
  /** By column, the values that it may take, the nearest first. So its own comes first. */
  readonly choices: readonly (readonly number[])[];
  /** The same without the extremes of training. */
  readonly usualChoices: readonly (readonly number[])[];
  /** By state of all columns, its permitted value, or NaN. The row's own states keep its cells. */
  readonly byState: Float64Array;
  readonly moves: Uint8Array;
  readonly #follow?: Follow;
  readonly #outcomes = new WeakMap<Float64Array, (Float64Array | undefined)[]>();

  constructor(
    readonly features: readonly Feature[],
    readonly limits: Limits,
    readonly row: Float64Array,
    readonly facts?: Facts,
  ) {
    this.#follow = facts?.from(
      row,
      limits.columns.map(({ fixed }) => fixed),
    );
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

  /** Whether one cell may be given a value. An empty cell stays empty. */
  allows(column: number, value: number): boolean {
    const cell = this.row[column];
    if (this.limits.columns[column].follows || Number.isNaN(cell + value))
      return Object.is(cell, value);
    return this.#admits(column, value);
  }

  /** Whether one cell may end up with a value. A fact may empty it, or fill it. */
  #admits(column: number, value: number): boolean {
    const { fixed, canRise, canFall, low, high, labels } = this.limits.columns[column];
    const [feature, cell] = [this.features[column], this.row[column]];
    if (Number.isNaN(value)) return true;
    if (labels && !labels.includes(value)) return false;
    if (!feature.bins && cell >= feature.values.length && feature.ordered) {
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
    return Number.isNaN(cell) || (value > cell ? canRise : canFall);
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

  /** The first effect that has risen without its cause, or further than that. */
  brokenLink(candidate: Float64Array): Link | undefined {
    const { row, limits, features } = this;
    return limits.links.find(({ cause, effect, rate = 0 }) => {
      const rise = candidate[effect] - row[effect];
      const least = rate * rise - TOLERANCE * features[cause].spreads[0];
      return rise > 0 && !(candidate[cause] - row[cause] > Math.max(0, least));
    });
  }

  /** The candidate with the cells that follow from its changes, or nothing if they break a fact. */
  outcome(candidate: Float64Array): Float64Array | undefined {
    if (!this.#follow) return candidate;
    // A method may write to a candidate again, so an outcome is kept with the cells that it is of.
    const [cells, known] = this.#outcomes.get(candidate) ?? [];
    if (cells?.every((cell, at) => Object.is(cell, candidate[at]))) return known;
    const copy = candidate.slice();
    const followed = this.#follow(copy);
    const outcome = followed && !this.#writesCode(copy, followed) ? followed : undefined;
    this.#outcomes.set(candidate, [copy, outcome]);
    return outcome;
  }

  /** A number other than 0 that empties another cell is a code for "unknown", which nobody can bring about. */
  #writesCode(candidate: Float64Array, outcome: Float64Array): boolean {
    const { features, row } = this;
    const isEmptied = (cell: number, at: number): boolean =>
      Number.isNaN(cell) && !Number.isNaN(row[at]);
    if (!outcome.some(isEmptied)) return false;
    const bare = candidate.map((cell, at) => (features[at].bins && cell !== 0 ? row[at] : cell));
    const without = this.#follow?.(bare) ?? row;
    return outcome.some((cell, at) => isEmptied(cell, at) && !Number.isNaN(without[at]));
  }

  /** By how many spreads a whole row misses the rules that no single change of a cell decides. */
  excess(outcome: Float64Array): number {
    const { features, limits } = this;
    let total = 0;
    for (const { column, other, times, plus, sign } of limits.bounds) {
      const over = sign * (outcome[column] - times * outcome[other] - plus);
      const spreads = over / features[column].spreads[0];
      if (spreads > TOLERANCE) total += spreads;
    }
    for (let at = 0; this.#follow && at < outcome.length; at++) {
      if (this.#admits(at, outcome[at])) continue;
      const { low, high } = limits.columns[at];
      const outside = Math.max(low - outcome[at], outcome[at] - high);
      total += outside > 0 ? outside / features[at].spreads[0] : 1;
    }
    return total;
  }

  /** Whether its own changes keep the rules, whatever follows from them. */
  isLawful(candidate: Float64Array): boolean {
    return (
      this.changed(candidate).length <= this.limits.maxChanges &&
      !this.brokenLink(candidate) &&
      this.isActionable(candidate)
    );
  }

  permits(candidate: Float64Array): boolean {
    const outcome = this.isLawful(candidate) ? this.outcome(candidate) : undefined;
    return outcome !== undefined && !this.brokenLink(outcome) && this.excess(outcome) === 0;
  }

  /** A whole row without the changes that follow from its others. */
  essential(whole: Float64Array): Float64Array {
    if (!this.#follow) return whole;
    const { row, limits } = this;
    const isWhole = (candidate: Float64Array): boolean =>
      this.outcome(candidate)?.every((cell, at) => Object.is(cell, whole[at])) ?? false;
    const emptiedOrDerived = (at: number): boolean =>
      limits.columns[at].follows || Number.isNaN(whole[at] + row[at]);
    const bare = whole.map((cell, at) => (emptiedOrDerived(at) ? row[at] : cell));
    let candidate = isWhole(bare) ? bare : whole;
    for (const at of this.changed(candidate)) {
      const without = candidate.with(at, row[at]);
      if (isWhole(without)) candidate = without;
    }
    return candidate;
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
    let raises = 0;
    for (let link = this.brokenLink(candidate); link; link = this.brokenLink(candidate)) {
      const { cause, effect, rate = 0 } = link;
      const raised = this.#raised(cause, rate * (candidate[effect] - this.row[effect]));
      // Rates that feed each other in a circle would raise their columns for ever.
      if (raised === undefined || ++raises > MOST_RAISES) return undefined;
      candidate[cause] = raised;
    }
    return candidate;
  }

  /** The least value that lies above the row's, and by at least `rise`. */
  #raised(column: number, rise: number): number | undefined {
    const feature = this.features[column];
    const cell = this.row[column];
    const unit = isListed(feature) ? NaN : unitOf(feature, 0);
    const values = [roundUp(cell + Math.max(rise, unit / 2), unit), ...this.choices[column]];
    return values.find(
      (value) => value > cell && value >= cell + rise && this.allows(column, value),
    );
  }

  /** The row with only the changes that the rules force on it, if it can keep them at all. */
  leastChanged(): Float64Array | undefined {
    if (this.choices.some((values) => values.length === 0)) return undefined;
    const least = this.addCauses(Float64Array.from(this.choices, ([nearest]) => nearest));
    return least && this.isLawful(least) ? least : undefined;
  }
}
