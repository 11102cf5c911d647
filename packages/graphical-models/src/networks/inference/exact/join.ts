/**
 * The worst-case optimal multiway join (Veldhuizen, "Leapfrog Triejoin", 2014). It binds one
 * variable at a time in all tries that hold it, and builds no intermediate relation.
 */
import { logAddExp } from "@tracta/numerics";
import { gallop, type Trie, TrieBuilder } from "./trie.js";

/** The rows of a factor, a message or a projection. */
export interface Relation {
  readonly scope: readonly number[];
  readonly trie: Trie;
  /** One for each row. A projection has none: it only filters. */
  readonly values?: Float64Array;
  /** Collects the weight of the joined rows that use each row. */
  readonly posterior?: Float64Array;
}

export interface JoinLimits {
  readonly seeks: number;
  readonly bytes: number;
}

interface Ending {
  readonly cursor: number;
  readonly entries: Float64Array;
}

/** One run over one bag. A cursor is one level of one trie; those of a depth lie together. */
export class Join {
  rows = 0;
  seeks = 0;
  /** Whether the run stopped at a limit, with its result incomplete. */
  stopped = false;

  readonly #sizes: Int32Array;
  readonly #firstCursor: Int32Array;
  readonly #keys: Int32Array[] = [];
  readonly #starts: Int32Array[] = [];
  /** The cursor of the level above. Top levels point at a spare one that stays at 0. */
  readonly #above: Int32Array;
  readonly #position: Int32Array;
  readonly #end: Int32Array;
  readonly #weights: Ending[][];
  readonly #posteriors: Ending[][];
  readonly #row: Int32Array;
  readonly #logarithmic: boolean;

  #limits: JoinLimits = { seeks: Infinity, bytes: Infinity };
  #marginals: readonly (Float64Array | undefined)[] = [];
  #builder: TrieBuilder | undefined;
  #messageDepth = -1;
  #shared = 0;
  #maximise = false;
  #downward = false;

  constructor(
    scope: readonly number[],
    sizes: readonly number[],
    relations: readonly Relation[],
    logarithmic: boolean,
  ) {
    const cursors = relations.reduce((sum, relation) => sum + relation.scope.length, 0);
    this.#logarithmic = logarithmic;
    this.#sizes = Int32Array.from(scope, (variable) => sizes[variable]);
    this.#row = new Int32Array(scope.length);
    this.#firstCursor = new Int32Array(scope.length + 1);
    this.#above = new Int32Array(cursors);
    this.#position = new Int32Array(cursors + 1);
    this.#end = new Int32Array(cursors);
    this.#weights = scope.map(() => []);
    this.#posteriors = scope.map(() => []);
    const levels = relations.map(() => 0);
    const latest = relations.map(() => cursors);
    for (const [depth, variable] of scope.entries()) {
      for (let index = 0; index < relations.length; index++) {
        const { scope: own, trie, values, posterior } = relations[index];
        if (own[levels[index]] !== variable) continue;
        const cursor = this.#keys.push(trie.keys[levels[index]]) - 1;
        this.#starts.push(trie.starts[levels[index]]);
        this.#above[cursor] = latest[index];
        latest[index] = cursor;
        if (++levels[index] < own.length) continue;
        if (values) this.#weights[depth].push({ cursor, entries: values });
        if (posterior) this.#posteriors[depth].push({ cursor, entries: posterior });
      }
      this.#firstCursor[depth + 1] = this.#keys.length;
    }
  }

  /** Sums or maximises onto the first `depth` variables. Rows come out in order. */
  message(
    depth: number,
    maximise: boolean,
    limits: JoinLimits,
  ): { trie?: Trie; values: Float64Array } {
    this.#limits = limits;
    this.#maximise = maximise;
    this.#messageDepth = depth - 1;
    this.#builder = depth > 0 ? new TrieBuilder(depth) : undefined;
    const total = this.#descend(0, this.#logarithmic ? 0 : 1);
    return this.#builder?.finish() ?? { values: Float64Array.of(total) };
  }

  /** Adds each joined row's weight to the relations' posteriors, and to `marginals` by depth. */
  distribute(marginals: readonly (Float64Array | undefined)[]): void {
    this.#downward = true;
    this.#marginals = marginals;
    this.#descend(0, this.#logarithmic ? 0 : 1);
  }

  /** Returns the total weight of the rows that extend the current prefix. */
  #descend(depth: number, prefixWeight: number): number {
    const keys = this.#keys;
    const position = this.#position;
    const end = this.#end;
    const from = this.#firstCursor[depth];
    const to = this.#firstCursor[depth + 1];
    for (let cursor = from; cursor < to; cursor++) {
      const parent = position[this.#above[cursor]];
      const starts = this.#starts[cursor];
      position[cursor] = starts[parent];
      end[cursor] = starts[parent + 1];
    }
    const logarithmic = this.#logarithmic;
    const addsLogs = logarithmic && !this.#downward;
    const zero = addsLogs ? -Infinity : 0;
    const weights = this.#weights[depth];
    const size = this.#sizes[depth];
    const deepest = depth + 1 === this.#sizes.length;
    let total = zero;
    let seeks = 1;

    states: for (let state = 0; state < size && !this.stopped; state++) {
      for (let cursor = from, agreed = 0; agreed < to - from; seeks++) {
        const level = keys[cursor];
        let key = level[position[cursor]];
        if (key < state) {
          const found = gallop(level, position[cursor], end[cursor], state);
          if (found === end[cursor]) break states;
          position[cursor] = found;
          key = level[found];
        }
        agreed = key === state ? agreed + 1 : 1;
        state = key;
        if (++cursor === to) cursor = from;
      }

      let weight = prefixWeight;
      for (let index = 0; index < weights.length; index++) {
        const entry = weights[index].entries[position[weights[index].cursor]];
        weight = logarithmic ? weight + entry : weight * entry;
      }
      // Only the downward pass has zeros: rows that the rest of the tree ruled out.
      if (weight === (logarithmic ? -Infinity : 0)) continue;
      this.#row[depth] = state;
      if (depth < this.#shared) this.#shared = depth;
      if (deepest) {
        this.rows++;
        seeks++;
        if (logarithmic && !addsLogs) weight = Math.exp(weight);
      } else weight = this.#descend(depth + 1, weight);
      if (weight === zero) continue;

      if (this.#downward) this.#credit(depth, state, weight);
      if (depth === this.#messageDepth) this.#emit(weight);
      else if (this.#maximise) total = Math.max(total, weight);
      else total = addsLogs ? logAddExp(total, weight) : total + weight;
    }
    this.seeks += seeks;
    if (this.seeks > this.#limits.seeks) this.stopped = true;
    return total;
  }

  #emit(weight: number): void {
    const builder = this.#builder as TrieBuilder;
    builder.add(this.#row, this.#shared, weight);
    this.#shared = this.#messageDepth;
    if (builder.bytes > this.#limits.bytes) this.stopped = true;
  }

  #credit(depth: number, state: number, weight: number): void {
    const marginal = this.#marginals[depth];
    if (marginal) marginal[state] += weight;
    const posteriors = this.#posteriors[depth];
    for (let index = 0; index < posteriors.length; index++) {
      posteriors[index].entries[this.#position[posteriors[index].cursor]] += weight;
    }
  }
}
