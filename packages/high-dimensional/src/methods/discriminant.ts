import { dot } from "@tracta/numerics";
import type { ClassMoments } from "../linear/class-moments.js";
import type { Method, Sample } from "../linear/method.js";
import { expand, gramOf, reduce } from "../linear/sample.js";
import { classSizes } from "../tables/outcomes.js";
import { products } from "../vectors.js";

function describe(sample: Sample): ClassMoments {
  const { rows, columns, x, y } = sample;
  const sizes = classSizes(sample);
  const sums = new Float64Array(sizes.length);
  const freedom = Math.max(1, rows - sizes.length);
  const means = Array.from(sizes, () => new Float64Array(columns));
  const spreads = new Float64Array(columns);
  const labels = Int32Array.from(y);
  for (let column = 0; column < columns; column++) {
    sums.fill(0);
    let squares = 0;
    for (let row = 0; row < rows; row++) {
      const value = x[column * rows + row];
      sums[labels[row]] += value;
      squares += value * value;
    }
    let within = squares;
    for (let label = 0; label < sizes.length; label++) {
      means[label][column] = sums[label] / sizes[label];
      within -= sums[label] * means[label][column];
    }
    // A feature that is constant within each class must have a large weight, but not an infinite one.
    spreads[column] = Math.sqrt(Math.max(within, 1e-10 * squares) / freedom);
  }
  return { sizes, means, spreads, freedom };
}

/** The covariance is `gamma` times the pooled one, and the rest its diagonal. It is inverted through the SVD of the residuals. */
export const regularisedDiscriminant: Method = {
  settings: ["gamma"],
  grid: () => [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99],
  *path(sample, gammas, { dense }) {
    const { rows, columns, x, y } = sample;
    const { sizes, means, spreads, freedom } = describe(sample);
    const inverses = spreads.map((spread) => (spread > 0 ? 1 / spread : 0));
    const centroids = means.map((own) => own.map((mean, column) => mean * inverses[column]));
    const images = centroids.map(() => new Float64Array(rows));
    for (let column = 0; column < columns; column++) {
      for (let row = 0, cell = column * rows; row < rows; row++, cell++) {
        x[cell] = ((x[cell] - means[y[row]][column]) * inverses[column]) / Math.sqrt(freedom);
        for (let label = 0; label < images.length; label++)
          images[label][row] += x[cell] * centroids[label][column];
      }
    }
    const reduction = reduce({ rows, columns, x, gram: () => gramOf(x, rows, dense) }, dense);
    for (const gamma of gammas) {
      const solved = centroids.map((centroid, label) => {
        const theta = products(reduction.scores, images[label]).map(
          (entry, at) => (entry * gamma) / (gamma * reduction.values[at] + 1 - gamma),
        );
        return expand(sample, reduction, theta).map(
          (entry, column) => (centroid[column] - entry) / (1 - gamma),
        );
      });
      yield {
        weights: solved.map((own) => own.map((entry, column) => entry * inverses[column])),
        intercepts: solved.map(
          (own, label) => Math.log(sizes[label] / rows) - dot(own, centroids[label]) / 2,
        ),
      };
    }
  },
};
