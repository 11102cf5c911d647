import { meanOf } from "@tracta/numerics";

/** @param chains - The draws of one quantity. Each has at least four. */
export function mixingOf(chains: readonly (readonly number[])[]): {
  rHat: number;
  effectiveDraws: number;
} {
  const length = chains[0].length >> 1;
  const halves = chains.flatMap((chain) => [chain.slice(0, length), chain.slice(-length)]);
  const varianceOf = (values: readonly number[]): number => {
    const centre = meanOf(values);
    return (
      (meanOf(values.map((value) => (value - centre) ** 2)) * values.length) / (values.length - 1)
    );
  };
  const within = meanOf(halves.map(varianceOf));
  const pooled = (within * (length - 1)) / length + varianceOf(halves.map(meanOf));
  const all = length * halves.length;
  if (pooled === 0) return { rHat: 1, effectiveDraws: all };
  const correlation = (lag: number): number =>
    1 -
    meanOf(
      halves.map((half) => meanOf(half.slice(lag).map((value, at) => (value - half[at]) ** 2))),
    ) /
      (2 * pooled);
  let time = -1;
  for (let lag = 0; lag + 1 < length; lag += 2) {
    const pair = correlation(lag) + correlation(lag + 1);
    if (pair < 0) break;
    time += 2 * pair;
  }
  return {
    rHat: Math.min(1e6, Math.sqrt(pooled / within)),
    effectiveDraws: all / Math.max(time, 0.5),
  };
}
