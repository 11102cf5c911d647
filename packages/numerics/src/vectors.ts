/** Over the length of the first. */
export function dot(a: Float64Array, b: Float64Array): number {
  let [even, odd, at] = [0, 0, 0];
  for (; at + 1 < a.length; at += 2) {
    even += a[at] * b[at];
    odd += a[at + 1] * b[at + 1];
  }
  return at < a.length ? even + odd + a[at] * b[at] : even + odd;
}
