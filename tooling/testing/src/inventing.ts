/** What invented tables share. */

const DAY = 86_400_000;

/** The same whole numbers below `count` on every run (Park and Miller, 1988). */
export function drawer(seed = 20_260_101): (count: number) => number {
  let state = seed;
  return (count) => {
    state = (state * 48_271) % 2_147_483_647;
    return Math.floor((state / 2_147_483_647) * count);
  };
}

/** Counts only Monday to Friday, from Monday 5 January 2026. */
export const workday = (count: number): Date =>
  new Date(Date.UTC(2026, 0, 5) + (count + 2 * Math.floor(count / 5)) * DAY);
