/** Discriminants from class means and pooled spreads. */
import { dot, largestMagnitude, range, sumOf } from "@tracta/numerics";
import { softThreshold } from "@tracta/numerics/lasso";
import type { Calibration } from "../linear/calibration.js";
import type { Fit, Method, Sample } from "../linear/method.js";
import { expand, gramOf, reduce } from "../linear/sample.js";
import { classSizes } from "../tables/outcomes.js";
import { products } from "../vectors.js";

interface Classes {
  readonly sizes: Float64Array;
  /** Of each class, from the overall mean. */
  readonly means: readonly Float64Array[];
  /** Pooled within classes. It is 0 only for a constant feature. */
  readonly spreads: Float64Array;
  readonly freedom: number;
}

function describe(sample: Sample): Classes {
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

/** Each class's standardised differences from the overall mean, with `offset` times the median spread added to every spread. */
function differences(
  sample: Sample,
  offset: number,
): {
  sizes: Float64Array;
  units: Float64Array;
  factors: Float64Array;
  distances: Float64Array[];
  spreads: Float64Array;
} {
  const { sizes, means, spreads } = describe(sample);
  const sorted = spreads.filter((spread) => spread > 0).sort();
  const median = (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  const units = spreads.map((spread) => (spread > 0 ? spread + offset * median : Infinity));
  const factors = sizes.map((size) => Math.sqrt(1 / size - 1 / sample.rows));
  for (const [label, own] of means.entries())
    for (let column = 0; column < own.length; column++)
      own[column] /= factors[label] * units[column];
  return { sizes, spreads, units, factors, distances: [...means] };
}

/**
 * The scale and intercepts that make a discriminant of these weights. Shrinking leaves it so flat
 * that the classes' shares would decide, and a rare class would never be predicted.
 */
function rescalingOf(
  { sizes, spreads, units, factors, distances }: ReturnType<typeof differences>,
  { weights, intercepts }: Fit,
  rows: number,
): Calibration | undefined {
  let variance = 0;
  const heights = weights.map((own, label) => {
    let height = 0;
    for (let column = 0; column < own.length; column++) {
      if (own[column] === 0) continue;
      height += own[column] * distances[label][column] * factors[label] * units[column];
      variance += (own[column] * spreads[column]) ** 2;
    }
    return height;
  });
  if (variance === 0) return undefined;
  const slope = sumOf(heights) / variance;
  const shifts = heights.map(
    (height, label) => Math.log(sizes[label] / rows) - slope * (intercepts[label] + height / 2),
  );
  return { slope, shifts };
}

function* shrink(
  sample: Sample,
  offset: number,
  thresholds: readonly number[],
  hard: boolean,
): Generator<Fit> {
  const classes = differences(sample, offset);
  const { sizes, units, factors, distances } = classes;
  const weights = distances.map(({ length }) => new Float64Array(length));
  for (const threshold of thresholds) {
    const intercepts = distances.map((own, label) => {
      const out = weights[label];
      const factor = factors[label];
      let squares = 0;
      for (let column = 0; column < own.length; column++) {
        const soft = softThreshold(own[column], threshold);
        const shift = factor * (hard && soft !== 0 ? own[column] : soft);
        out[column] = shift === 0 ? 0 : shift / units[column];
        squares += shift * shift;
      }
      return Math.log(sizes[label] / sample.rows) - squares / 2;
    });
    const fit = { weights, intercepts };
    yield { ...fit, rescaling: rescalingOf(classes, fit, sample.rows) };
  }
}

/** Tibshirani, Hastie, Narasimhan and Chu, "Diagnosis of multiple cancer types by shrunken centroids of gene expression", 2002. */
export const shrunkenCentroids: Method = {
  settings: ["threshold"],
  options: ["thresholding"],
  standardize: true,
  grid(sample) {
    const largest = Math.max(...differences(sample, 1).distances.map(largestMagnitude));
    return range(30).map((step) => largest * (1 - step / 29));
  },
  path: (sample, thresholds, { options }) =>
    shrink(sample, 1, thresholds, options.thresholding === "hard"),
};

export const diagonalLda: Method = {
  settings: [],
  grid: () => [0],
  path: (sample) => shrink(sample, 0, [0], false),
};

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
