/** Sorted rows as flat arrays. Level `l` holds the states of the `l`th variable. */
export interface Trie {
  /** Each node's state, ascending among siblings. The last level has one node for each row. */
  readonly keys: readonly Int32Array[];
  /** Node `i` of the level above has the nodes from `starts[l][i]` up to `starts[l][i + 1]`. */
  readonly starts: readonly Int32Array[];
}

function doubled<Items extends Int32Array | Float64Array>(items: Items): Items {
  const larger = new (items.constructor as new (length: number) => Items)(items.length * 2);
  larger.set(items);
  return larger;
}

/** Collects rows that arrive in ascending order. */
export class TrieBuilder {
  bytes = 0;
  readonly #keys: Int32Array[] = [];
  readonly #starts: Int32Array[] = [];
  readonly #counts: Int32Array;
  #values = new Float64Array(8);

  constructor(levels: number) {
    this.#counts = new Int32Array(levels);
    for (let level = 0; level < levels; level++) {
      this.#keys.push(new Int32Array(16));
      this.#starts.push(new Int32Array(16));
    }
  }

  /** @param shared - How many leading states this row shares with the one before. */
  add(row: Int32Array, shared: number, value: number): void {
    const counts = this.#counts;
    const last = counts.length - 1;
    for (let level = shared; level <= last; level++) {
      const node = counts[level]++;
      if (node + 1 === this.#keys[level].length) {
        this.#keys[level] = doubled(this.#keys[level]);
        if (level < last) this.#starts[level + 1] = doubled(this.#starts[level + 1]);
      }
      this.#keys[level][node] = row[level];
      if (level < last) this.#starts[level + 1][node] = counts[level + 1];
    }
    if (counts[last] > this.#values.length) this.#values = doubled(this.#values);
    this.#values[counts[last] - 1] = value;
    // The arrays are up to twice as long as what they hold.
    this.bytes += 12 * (last - shared + 2);
  }

  finish(): { trie: Trie; values: Float64Array } {
    const counts = this.#counts;
    const starts = this.#starts.map((level, depth) => {
      const parents = depth === 0 ? 1 : counts[depth - 1];
      level[parents] = counts[depth];
      return level.subarray(0, parents + 1);
    });
    const keys = this.#keys.map((level, depth) => level.subarray(0, counts[depth]));
    return { trie: { keys, starts }, values: this.#values.subarray(0, counts[counts.length - 1]) };
  }
}

/** The entries of a dense table that differ from `zero`. */
export function trieOfTable(
  table: Float64Array,
  shape: readonly number[],
  zero: number,
): { trie: Trie; values: Float64Array } {
  const builder = new TrieBuilder(shape.length);
  const row = new Int32Array(shape.length);
  const last = shape.length - 1;
  const run = shape[last];
  let shared = 0;
  for (let start = 0; start < table.length; start += run) {
    for (let state = 0; state < run; state++) {
      if (table[start + state] === zero) continue;
      row[last] = state;
      builder.add(row, shared, table[start + state]);
      shared = last;
    }
    let level = last - 1;
    while (level > 0 && row[level] + 1 === shape[level]) row[level--] = 0;
    if (level >= 0) row[level]++;
    if (level < shared) shared = level;
  }
  return builder.finish();
}

/** For each row, the sum of its states times these strides: its cell in some dense table. */
export function cellsOfRows({ keys, starts }: Trie, strides: readonly number[]): Int32Array {
  let above = new Int32Array(1);
  for (const [level, states] of keys.entries()) {
    const cells = new Int32Array(states.length);
    const bounds = starts[level];
    const stride = strides[level];
    for (let parent = 0, node = 0; parent < above.length; parent++) {
      for (const end = bounds[parent + 1]; node < end; node++) {
        cells[node] = above[parent] + states[node] * stride;
      }
    }
    above = cells;
  }
  return above;
}

/** The first position after `from` whose key is at least `target`, or else `end`. */
export function gallop(keys: Int32Array, from: number, end: number, target: number): number {
  let low = from;
  let step = 1;
  while (low + step < end && keys[low + step] < target) {
    low += step;
    step *= 2;
  }
  let high = Math.min(low + step, end);
  while (high - low > 1) {
    const middle = (low + high) >>> 1;
    if (keys[middle] < target) low = middle;
    else high = middle;
  }
  return high;
}
