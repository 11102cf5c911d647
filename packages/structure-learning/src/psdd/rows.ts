/** Complete rows of states, with their weights. */
export interface StateRows {
  /** By variable. */
  readonly columns: readonly Int16Array[];
  readonly weights: Float64Array;
}

export const sum = (values: Iterable<number>): number => {
  let total = 0;
  for (const value of values) total += value;
  return total;
};

/** Keeps one of each set of equal rows, with the weight of all. */
export function mergeRows({ columns, weights }: StateRows): StateRows {
  const hashes = new Int32Array(weights.length);
  for (const column of columns) {
    for (let row = 0; row < hashes.length; row++) {
      const product = Math.imul(hashes[row] + column[row] + 1, 0x9e3779b1);
      hashes[row] = product ^ (product >>> 15);
    }
  }
  const mask = 2 ** Math.ceil(Math.log2(2 * hashes.length + 1)) - 1;
  const table = new Int32Array(mask + 1).fill(-1);
  const kept: number[] = [];
  const totals: number[] = [];
  for (let row = 0; row < hashes.length; row++) {
    const equals = (other: number): boolean =>
      hashes[other] === hashes[row] && columns.every((column) => column[other] === column[row]);
    let slot = hashes[row] & mask;
    while (table[slot] >= 0 && !equals(kept[table[slot]])) slot = (slot + 1) & mask;
    if (table[slot] < 0) table[slot] = kept.push(row) - 1;
    totals[table[slot]] = (totals[table[slot]] ?? 0) + weights[row];
  }
  return {
    columns: columns.map((column) => new Int16Array(kept.length).map((_, at) => column[kept[at]])),
    weights: Float64Array.from(totals),
  };
}
