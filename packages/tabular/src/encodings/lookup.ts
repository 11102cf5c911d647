/**
 * Several fields as one list of the combinations that occur. The circuit holds a state, which is one
 * combination or a group of like ones with fixed shares. The first input is the key. With a small
 * chance, each of the others is an exception, and follows only its own marginal.
 */

import type { CategoryDistribution, Distribution, Ranges } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import type { Case } from "./case.js";
import { type LookupSettings, learnCombinations } from "./combinations.js";
import { atoms } from "./distributions.js";
import {
  type Coder,
  demand,
  type Encoding,
  EXCEPTION_MASS,
  type Explaining,
  isPointOf,
  type Wiring,
} from "./encoding.js";
import { areNumbers, type Field } from "./field.js";
import { fromWeights } from "./ranges.js";

/** One input's values. */
interface Values {
  /** Ascending. */
  readonly points: readonly number[];
  readonly places: ReadonlyMap<number, number>;
  /** By combination, the place of its value. */
  readonly ofCombination: Int32Array;
  readonly marginal: Float64Array;
}

/** The combinations that fit what is known of the inputs. */
interface Match {
  readonly combinations: readonly number[];
  /** For each, its share of its state times the likelihood of what is known. */
  readonly masses: Float64Array;
  /** By input, the marginal probability of what is known. */
  readonly marginals: readonly number[];
  readonly byState: Float64Array;
  readonly ranges: Ranges;
  /** By state, filled as draws need it. */
  readonly draws: Map<number, { places: number[]; totals: number[] }>;
}

const MOST_STATES = 32_767;
/** How many masses the matches that are kept for later rows may hold. */
const MOST_KEPT = 2 ** 22;

function valuesOf(field: Field, own: readonly number[], counts: readonly number[]): Values {
  const points =
    field.states === undefined
      ? [...new Set(own)].sort((a, b) => a - b)
      : [...new Array(field.states).keys()];
  const places = new Map(points.map((point, at) => [point, at]));
  const ofCombination = Int32Array.from(own, (point) => places.get(point) as number);
  const rows = new Float64Array(points.length).fill(0.5);
  for (const [at, place] of ofCombination.entries()) rows[place] += counts[at];
  const total = rows.reduce((sum, count) => sum + count);
  return { points, places, ofCombination, marginal: rows.map((count) => count / total) };
}

class Lookup implements Coder<LookupSettings> {
  readonly outputs: Coder["outputs"];
  readonly #settings: LookupSettings;
  readonly #inputs: readonly Field[];
  readonly #output: number;
  readonly #states: number;
  readonly #values: readonly Values[];
  readonly #shares: readonly number[];
  readonly #all: readonly number[];
  /** By the place of a key, its combinations. */
  readonly #ofKey: number[][];
  readonly #matches = new Map<string | number, Match>();
  readonly #ofCase = new WeakMap<Case, Match>();
  #kept = 0;

  constructor(settings: LookupSettings, { inputs, firstOutput }: Wiring) {
    const { points, counts, states, exceptions } = settings;
    demand(areNumbers(counts) && counts.length > 0 && counts.every((count) => count > 0));
    demand(areNumbers(states, counts.length) && exceptions >= 0 && exceptions < 1);
    demand(states.every((state) => Number.isInteger(state) && state >= 0 && state < MOST_STATES));
    demand(
      points.length === inputs.length && points.every((own) => areNumbers(own, counts.length)),
    );
    demand(inputs.every((field, at) => points[at].every((point) => isPointOf(field, point))));
    this.#settings = settings;
    this.#inputs = inputs;
    this.#output = firstOutput;
    this.#states = new Set(states).size;
    demand(states.every((state) => state < this.#states));
    const grouped = this.#states < counts.length;
    this.outputs = [{ role: grouped ? "group" : "combination", states: this.#states }];

    this.#values = inputs.map((field, at) => valuesOf(field, points[at], counts));
    const totals = new Float64Array(this.#states);
    for (const [at, state] of states.entries()) totals[state] += counts[at];
    this.#shares = counts.map((count, at) => count / totals[states[at]]);
    this.#all = [...counts.keys()];
    this.#ofKey = this.#values[0].points.map(() => []);
    for (const [at, place] of this.#values[0].ofCombination.entries()) this.#ofKey[place].push(at);
  }

  encode(row: Float64Array): boolean {
    const { points, states, counts } = this.#settings;
    const key = row[this.#inputs[0].index];
    if (Number.isNaN(key)) return true;
    const own = this.#ofKey[this.#values[0].places.get(key) ?? -1] ?? [];
    const fitting = own.filter((combination) =>
      this.#inputs.every(({ index }, at) => !(Math.abs(row[index] - points[at][combination]) > 0)),
    );
    // A key whose other cells are always empty must still be learned, so the commonest stands for all.
    const [commonest] = fitting.sort((a, b) => counts[b] - counts[a]);
    row[this.#output] = states[commonest] ?? NaN;
    return fitting.length > 0;
  }

  decode(row: Float64Array, known: Case, random: Random): void {
    const { points, states } = this.#settings;
    const { combinations, masses, draws } = this.#matchOf(known);
    if (draws.size === 0) {
      for (const [place, combination] of combinations.entries()) {
        const draw = draws.get(states[combination]) ?? { places: [], totals: [] };
        draws.set(states[combination], draw);
        draw.places.push(place);
        draw.totals.push((draw.totals.at(-1) ?? 0) + masses[place]);
      }
    }
    const { places, totals } = draws.get(row[this.#output]) as {
      places: number[];
      totals: number[];
    };
    const target = random.uniform() * totals[totals.length - 1];
    let low = 0;
    for (let high = totals.length - 1; low < high; ) {
      const middle = (low + high) >>> 1;
      if (totals[middle] > target) high = middle;
      else low = middle + 1;
    }
    for (const [at, { index }] of this.#inputs.entries()) {
      row[index] = points[at][combinations[places[low]]];
      if (known.isPoint(index) || known.weightAt(index, row[index]) > 0) continue;
      const values = this.#values[at];
      const fitting = values.marginal.map(
        (share, place) => share * known.weightAt(index, values.points[place]),
      );
      row[index] = fitting.some(Boolean) ? values.points[random.choose(fitting)] : NaN;
    }
  }

  explain(known: Case, { lenient }: Explaining): Case[] {
    if (!this.#inputs.some(({ index }) => known.has(index))) return [known];
    const { marginals, ranges } = this.#match(known);
    // A number that no combination has is an exception even to its own marginal.
    let unseen = 0;
    for (const marginal of marginals) if (marginal === 0) unseen++;
    if (unseen > 0 && !lenient) return [];
    return known.weigh(EXCEPTION_MASS ** unseen) && known.restrict(this.#output, ranges)
      ? [known]
      : [];
  }

  distribution(input: number, known: Case, of: (output: number) => Distribution): Distribution {
    const { states, exceptions } = this.#settings;
    const at = this.#inputs.findIndex(({ index }) => index === input);
    const { points, ofCombination, marginal } = this.#values[at];
    const { combinations, masses, marginals, byState } = this.#match(known);
    const { probabilities } = of(this.#output) as CategoryDistribution;
    const chance = at === 0 ? 0 : exceptions;
    const posterior = new Float64Array(points.length);
    let excepted = 0;
    for (const [place, combination] of combinations.entries()) {
      const state = states[combination];
      if (masses[place] === 0) continue;
      const mass = (probabilities[state] * masses[place]) / byState[state];
      const kept = (1 - chance) * known.weightAt(input, points[ofCombination[combination]]);
      const share = kept / (kept + chance * marginals[at]);
      posterior[ofCombination[combination]] += mass * (marginals[at] > 0 ? share : 1);
      if (marginals[at] > 0) excepted += mass * (1 - share);
    }
    for (let place = 0; excepted > 0 && place < points.length; place++) {
      const own = marginal[place] * known.weightAt(input, points[place]);
      posterior[place] += (excepted * own) / marginals[at];
    }
    return atoms(this.#inputs[at], points, posterior);
  }

  mend(row: Float64Array, isHeld: (input: number) => boolean): boolean {
    const { points, counts } = this.#settings;
    const fields = this.#inputs.map(({ index }) => index);
    const differences = (combination: number): number[] =>
      fields.filter((field, at) => Math.abs(row[field] - points[at][combination]) > 0);
    const [nearest] = (isHeld(fields[0]) ? this.#withKey(row[fields[0]]) : this.#all)
      .map((combination) => ({ combination, moved: differences(combination) }))
      .filter(({ moved }) => !moved.some(isHeld))
      .sort(
        (a, b) => a.moved.length - b.moved.length || counts[b.combination] - counts[a.combination],
      );
    if (!nearest) return false;
    for (const field of nearest.moved)
      row[field] = points[fields.indexOf(field)][nearest.combination];
    return true;
  }

  learn(cells: readonly Float64Array[], keep: number): LookupSettings {
    return learnCombinations(this.#settings, cells, keep);
  }

  /** For a case that no longer changes. */
  #matchOf(known: Case): Match {
    const match = this.#ofCase.get(known) ?? this.#match(known);
    this.#ofCase.set(known, match);
    return match;
  }

  #match(known: Case): Match {
    const inputs = this.#inputs;
    if (known.hasRanges && inputs.some(({ index }) => known.has(index) && !known.isPoint(index)))
      return this.#findMatch(known);
    const signature = this.#signatureOf(known);
    let match = this.#matches.get(signature);
    if (!match) {
      match = this.#findMatch(known);
      this.#kept += match.masses.length + this.#states;
      if (this.#kept > MOST_KEPT) {
        this.#matches.clear();
        this.#kept = 0;
      }
      this.#matches.set(signature, match);
    }
    return match;
  }

  /** Tells cases apart by the points of the inputs. A number is much quicker to look up, where one suffices. */
  #signatureOf({ points }: Case): string | number {
    let signature = 0;
    for (let at = 0; at < this.#inputs.length; at++) {
      const point = points[this.#inputs[at].index];
      const { places } = this.#values[at];
      const place = Number.isNaN(point) ? -1 : (places.get(point) ?? Infinity);
      signature = signature * (places.size + 1) + place + 1;
    }
    return signature < 2 ** 52 ? signature : this.#inputs.map(({ index }) => points[index]).join();
  }

  /** The combinations of a known key, or of the number nearest to one that training has not seen. */
  #withKey(key: number): readonly number[] {
    const { places, points } = this.#values[0];
    const above = places.get(key) ?? points.findIndex((point) => point > key);
    const nearer = above < 0 || key - points[above - 1] < points[above] - key;
    return this.#ofKey.at(above < 0 ? -1 : nearer ? above - 1 : above) as number[];
  }

  #findMatch(known: Case): Match {
    const { states, exceptions } = this.#settings;
    const key = this.#inputs[0].index;
    const combinations = known.isPoint(key) ? this.#withKey(known.points[key]) : this.#all;
    const masses = Float64Array.from(combinations, (combination) => this.#shares[combination]);
    const marginals = this.#inputs.map(({ index }, at) => {
      if (!known.has(index)) return 1;
      const { points, places, marginal, ofCombination } = this.#values[at];
      const total = known.isPoint(index)
        ? (marginal[places.get(known.points[index]) ?? -1] ?? 0)
        : marginal.reduce(
            (sum, share, place) => sum + share * known.weightAt(index, points[place]),
            0,
          );
      const chance = at === 0 ? 0 : exceptions;
      for (let place = 0; total > 0 && place < masses.length; place++) {
        const weight = known.weightAt(index, points[ofCombination[combinations[place]]]);
        masses[place] *= (1 - chance) * weight + chance * total;
      }
      return total;
    });
    const byState = new Float64Array(this.#states);
    for (const [place, combination] of combinations.entries())
      byState[states[combination]] += masses[place];
    return {
      combinations,
      masses,
      marginals,
      byState,
      ranges: fromWeights(byState),
      draws: new Map(),
    };
  }
}

export const lookup: Encoding<LookupSettings> = {
  bind: (settings, wiring) => new Lookup(settings, wiring),
};
