/** Whether a share has changed by more than chance, and by enough to matter. */
import { chiSquareTail } from "@tracta/numerics";

/** A share of so many rows. */
export interface Share {
  readonly share: number;
  readonly rows: number;
}

export interface Tolerance {
  /** The chance of a false alarm that one comparison may have. */
  readonly level: number;
  /** The least change of a share that matters. */
  readonly change: number;
}

/** The G-test of two shares. With infinitely many rows, the expected one is exact. */
export function isBeyondChance(expected: Share, found: Share, level: number): boolean {
  const weight = found.rows / (expected.rows + found.rows);
  const pooled = expected.share + weight * (found.share - expected.share);
  const term = (own: number, usual: number): number => (own > 0 ? own * Math.log(own / usual) : 0);
  const divergence = ({ share, rows }: Share): number =>
    rows < Infinity ? 2 * rows * (term(share, pooled) + term(1 - share, 1 - pooled)) : 0;
  const statistic = divergence(expected) + divergence(found);
  return statistic === Infinity || (statistic > 0 && chiSquareTail(statistic, 1) < level);
}

/** A small share matters long before it moves as far as a large one must: by default, at 1.6 times itself. */
export function hasChanged(expected: Share, found: Share, { level, change }: Tolerance): boolean {
  const gap = Math.abs(found.share - expected.share);
  const smaller = Math.min(expected.share, found.share, 1 - expected.share, 1 - found.share);
  const matters = gap > change || (gap > change / 10 && gap > 6 * change * smaller);
  return matters && isBeyondChance(expected, found, level);
}

export const percent = (share: number): string =>
  `${Number((100 * share).toPrecision(share > 0.995 && share < 1 ? 4 : 2))}%`;
