import { invalidData } from "@tracta/core";

/** The Kolmogorov-Smirnov distance of a sample from a distribution function, or from another sample. */
export function ksDistance(
  sample: ArrayLike<number>,
  reference: ArrayLike<number> | ((value: number) => number),
): number {
  const [own, other] = [sample, typeof reference === "function" ? [0] : reference].map((values) =>
    Float64Array.from(values).sort(),
  );
  if ([own, other].some((values) => values.length === 0 || values.some(Number.isNaN)))
    throw invalidData("A sample is empty or has NaN. Give numbers.");
  if (typeof reference === "function")
    return own.reduce(
      (most, value, at) =>
        Math.max(
          most,
          reference(value) - at / own.length,
          (at + 1) / own.length - reference(value),
        ),
      0,
    );
  let most = 0;
  let here = 0;
  let there = 0;
  while (here < own.length && there < other.length) {
    const value = Math.min(own[here], other[there]);
    while (own[here] === value) here++;
    while (other[there] === value) there++;
    most = Math.max(most, Math.abs(here / own.length - there / other.length));
  }
  return most;
}
