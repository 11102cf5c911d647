/**
 * The softmax of all columns' logits together, over only the rows that keep the rules. Causal rules
 * care only whether a column rises, so a group of linked columns is solved exactly by listing its
 * legal patterns of rising. That holds for chains, shared causes and several causes alike.
 */
import { limitExceeded } from "@tracta/core";
import type { Link } from "./limits.js";

/** What taking a state would mean for a row. Falling counts as staying. */
export const Move = { forbidden: 0, stays: 1, rises: 2 } as const;

const MOST_LINKED = 12;

interface Group {
  readonly columns: readonly number[];
  /** For each legal pattern, the part that each column takes: 2 * column, plus 1 if it rises. */
  readonly patterns: readonly Int32Array[];
  /** The probability of each, as of the last call of `marginals`. */
  readonly shares: Float64Array;
}

function groupsOf(count: number, links: readonly Link[]): Group[] {
  let sets = Array.from({ length: count }, (_, column) => [column]);
  for (const { cause, effect } of links) {
    const touched = sets.filter((set) => set.includes(cause) || set.includes(effect));
    sets = [...sets.filter((set) => !touched.includes(set)), touched.flat()];
  }
  return sets.map((columns) => {
    if (columns.length > MOST_LINKED) {
      throw limitExceeded(
        `The causal rules link ${columns.length} columns, and at most ${MOST_LINKED} can be. Leave some out.`,
      );
    }
    const patterns = Array.from({ length: 2 ** columns.length }, (_, bits) =>
      Int32Array.from(columns, (column, at) => 2 * column + ((bits >> at) & 1)),
    ).filter((parts) =>
      links.every(
        ({ cause, effect }) => !parts.includes(2 * effect + 1) || parts.includes(2 * cause + 1),
      ),
    );
    return { columns, patterns, shares: new Float64Array(patterns.length) };
  });
}

/** Vectors run over the states of all columns. A column with no permitted state stays as it is. */
export class Joint {
  readonly #offsets: readonly number[];
  readonly #groups: readonly Group[];
  /** By part: its best state and that one's logit, the log of its mass, and its probability. */
  readonly #bests: Int32Array;
  readonly #peaks: Float64Array;
  readonly #masses: Float64Array;
  readonly #shares: Float64Array;
  readonly #means: Float64Array;
  readonly #pulls: Float64Array;

  constructor(offsets: readonly number[], links: readonly Link[]) {
    const parts = 2 * (offsets.length - 1);
    this.#offsets = offsets;
    this.#groups = groupsOf(offsets.length - 1, links);
    this.#bests = new Int32Array(parts);
    [this.#peaks, this.#masses, this.#shares, this.#means, this.#pulls] = [0, 0, 0, 0, 0].map(
      () => new Float64Array(parts),
    );
  }

  /** The most probable legal states, with -1 for a column that stays as it is. */
  decode(logits: ArrayLike<number>, moves: Uint8Array): Int32Array | undefined {
    this.#findPeaks(logits, moves);
    const states = new Int32Array(this.#offsets.length - 1);
    for (const { patterns } of this.#groups) {
      const totals = patterns.map((parts) =>
        parts.reduce((all, part) => all + this.#peaks[part], 0),
      );
      const best = Math.max(...totals);
      if (!(best > -Infinity)) return undefined;
      for (const part of patterns[totals.indexOf(best)]) states[part >> 1] = this.#bests[part];
    }
    return states;
  }

  /** Fills `q` with each state's probability. Some legal row must exist. */
  marginals(logits: ArrayLike<number>, moves: Uint8Array, q: Float64Array): void {
    const peaks = this.#peaks;
    const masses = this.#masses;
    const partShares = this.#shares;
    this.#findPeaks(logits, moves);
    masses.fill(0);
    q.fill(0);
    this.#forEach(moves, (state, part) => {
      q[state] = Math.exp(logits[state] - peaks[part]);
      masses[part] += q[state];
    });
    this.#forEach(moves, (state, part) => {
      q[state] /= masses[part];
    });
    for (let part = 0; part < masses.length; part++) {
      masses[part] = peaks[part] + Math.log(masses[part] || 1);
    }
    // Both parts of a column are summed up, as one minus the other can round below zero.
    partShares.fill(0);
    for (const { patterns, shares } of this.#groups) {
      let peak = -Infinity;
      let total = 0;
      for (let at = 0; at < shares.length; at++) {
        shares[at] = 0;
        for (const part of patterns[at]) shares[at] += masses[part];
        peak = Math.max(peak, shares[at]);
      }
      for (let at = 0; at < shares.length; at++) {
        shares[at] = Math.exp(shares[at] - peak);
        total += shares[at];
      }
      for (let at = 0; at < shares.length; at++) {
        shares[at] /= total;
        for (const part of patterns[at]) partShares[part] += shares[at];
      }
    }
    this.#forEach(moves, (state, part) => {
      q[state] *= partShares[part];
    });
  }

  /**
   * Turns a gradient by the `q` of the last call of `marginals` into one by the logits, in place.
   * That is the covariance of each state with the gradient's total over a drawn row.
   */
  backward(moves: Uint8Array, q: Float64Array, gradient: Float64Array): void {
    const means = this.#means.fill(0);
    const pulls = this.#pulls.fill(0);
    const partShares = this.#shares;
    this.#forEach(moves, (state, part) => {
      if (q[state] > 0) means[part] += (q[state] / partShares[part]) * gradient[state];
    });
    for (const { columns, patterns, shares } of this.#groups) {
      let expected = 0;
      for (const column of columns) {
        expected += partShares[2 * column] * means[2 * column];
        expected += partShares[2 * column + 1] * means[2 * column + 1];
      }
      for (let at = 0; at < shares.length; at++) {
        if (shares[at] === 0) continue;
        let excess = -expected;
        for (const part of patterns[at]) excess += means[part];
        for (const part of patterns[at]) pulls[part] += (shares[at] / partShares[part]) * excess;
      }
    }
    this.#forEach(moves, (state, part) => {
      gradient[state] = q[state] * (gradient[state] - means[part] + pulls[part]);
    });
    for (let state = 0; state < q.length; state++) if (q[state] === 0) gradient[state] = 0;
  }

  #findPeaks(logits: ArrayLike<number>, moves: Uint8Array): void {
    const peaks = this.#peaks.fill(-Infinity);
    const bests = this.#bests.fill(-1);
    this.#forEach(moves, (state, part) => {
      if (!(logits[state] > peaks[part])) return;
      peaks[part] = logits[state];
      bests[part] = state - this.#offsets[part >> 1];
    });
    for (let part = 0; part < peaks.length; part += 2) {
      if (bests[part] < 0 && bests[part + 1] < 0) peaks[part] = 0;
    }
  }

  #forEach(moves: Uint8Array, visit: (state: number, part: number) => void): void {
    const offsets = this.#offsets;
    for (let column = 0; column + 1 < offsets.length; column++) {
      for (let state = offsets[column]; state < offsets[column + 1]; state++) {
        if (moves[state] !== Move.forbidden) visit(state, 2 * column + moves[state] - Move.stays);
      }
    }
  }
}
