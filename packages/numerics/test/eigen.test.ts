import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { dot, dotAt, leadingEigen, symmetricEigen } from "../src/index.js";

/** Q diag(values) Qᵀ for a product Q of random reflections. */
function withSpectrum(values, seed) {
  const [size, random] = [values.length, createRandom(seed)];
  const rows = values.map((_, at) => new Float64Array(size).fill(1, at, at + 1));
  for (let turn = 0; turn < 3; turn++) {
    const mirror = new Float64Array(size).map(() => random.normal());
    for (const row of rows) {
      const share = (2 * dot(row, mirror)) / dot(mirror, mirror);
      row.set(row.map((entry, at) => entry - share * mirror[at]));
    }
  }
  return new Float64Array(size * size).map((_, cell) =>
    values.reduce(
      (sum, value, at) => sum + value * rows[at][cell % size] * rows[at][Math.floor(cell / size)],
      0,
    ),
  );
}

const SPECTRA = {
  "one entry": [3],
  zero: [0, 0, 0],
  "ties and negatives": [5, 5, 5, 1, 0, 0, -2, -7],
  "low rank": [9, 4, ...new Array(30).fill(0)],
  "wide range": Array.from({ length: 90 }, (_, at) => 1e6 * 0.7 ** at),
};

test.each(Object.entries(SPECTRA))(
  "both solvers find the eigenpairs of %s",
  async (_, spectrum) => {
    const [size, matrix] = [spectrum.length, withSpectrum(spectrum, 1)];
    const times = (vector) => vector.map((_, row) => dotAt(vector, matrix, row * size));
    const leading = await leadingEigen(
      (vector, out) => out.set(times(vector)),
      size,
      Math.min(size, 5),
    );
    const bound = 1e-10 * Math.max(1, spectrum[0]);
    for (const { values, vectors } of [symmetricEigen(matrix, size), leading]) {
      for (const [rank, value] of values.entries()) {
        const vector = vectors.slice(rank * size, (rank + 1) * size);
        expect(Math.abs(value - spectrum[rank])).toBeLessThan(bound);
        expect(
          Math.max(...times(vector).map((entry, at) => Math.abs(entry - value * vector[at]))),
        ).toBeLessThan(bound);
        for (let other = 0; other <= rank; other++)
          expect(dotAt(vector, vectors, other * size)).toBeCloseTo(Number(other === rank), 9);
      }
    }
  },
);
