/** Over the length of the first. */
export function dot(a: Float64Array, b: Float64Array): number {
  let [even, odd, at] = [0, 0, 0];
  for (; at + 1 < a.length; at += 2) {
    even += a[at] * b[at];
    odd += a[at + 1] * b[at + 1];
  }
  return at < a.length ? even + odd + a[at] * b[at] : even + odd;
}

/** The product of `vector` with as many entries of `matrix` as it has, from `start` on. */
export function dotAt(vector: Float64Array, matrix: Float64Array, start: number): number {
  const { length } = vector;
  let a = 0;
  let b = 0;
  let c = 0;
  let d = 0;
  let at = 0;
  for (; at + 3 < length; at += 4) {
    a += vector[at] * matrix[start + at];
    b += vector[at + 1] * matrix[start + at + 1];
    c += vector[at + 2] * matrix[start + at + 2];
    d += vector[at + 3] * matrix[start + at + 3];
  }
  for (; at < length; at++) a += vector[at] * matrix[start + at];
  return a + b + (c + d);
}

/** Adds to `target` a multiple of as many entries of `source`, from `start` on. */
export function addScaled(
  target: Float64Array,
  source: Float64Array,
  scale: number,
  start = 0,
): void {
  const { length } = target;
  let at = 0;
  for (; at + 3 < length; at += 4) {
    target[at] += scale * source[start + at];
    target[at + 1] += scale * source[start + at + 1];
    target[at + 2] += scale * source[start + at + 2];
    target[at + 3] += scale * source[start + at + 3];
  }
  for (; at < length; at++) target[at] += scale * source[start + at];
}
