/** Sets as the bits of a number. They hold candidates or at most 20 variables, never all columns. */

export function bitCount(mask: number): number {
  let count = 0;
  for (let rest = mask; rest !== 0; rest &= rest - 1) count++;
  return count;
}

/** The position of the lowest bit that is set. */
export const lowestBit = (mask: number): number => 31 - Math.clz32(mask & -mask);

export const membersOf = <Item>(mask: number, items: readonly Item[]): Item[] =>
  items.filter((_, bit) => mask & (1 << bit));

export function binomial(n: number, k: number): number {
  let ways = 1;
  for (let at = 1; at <= k; at++) ways = (ways * (n - k + at)) / at;
  return ways;
}
