import { createRandom } from "@tracta/core";
import { BaseKernel, FeatureMap, fitTucker, loadTucker } from "@tracta/gaussian-processes";
import { cholesky, sumOf } from "@tracta/numerics";
import { demand, demandClose, demandSame, suite } from "../suite.js";

const POINTS = Float64Array.of(-1.6, -0.9, -0.2, 0.1, 0.7, 1.5);
const settingOf = ({ parameters }: BaseKernel): number[] =>
  parameters.map((_, at) => 0.8 + 0.3 * at);

function matrixOf(
  kernel: BaseKernel,
  setting: readonly number[],
  points: Float64Array = POINTS,
): Float64Array {
  const bound = kernel.bind(setting, points);
  const matrix = new Float64Array(points.length ** 2);
  for (const [row, x] of points.entries())
    bound.row(x, matrix.subarray(row * points.length, (row + 1) * points.length));
  return matrix;
}

export const baseKernels = suite(BaseKernel, {
  "is a covariance, and stationary if it says so"({ implementation: kernel }) {
    const matrix = matrixOf(kernel, settingOf(kernel));
    const size = POINTS.length;
    demandClose(
      "The transposed matrix",
      matrix.map((_, at) => matrix[(at % size) * size + Math.floor(at / size)]),
      matrix,
      1e-12,
    );
    demand(
      cholesky(
        matrix.map((entry, at) => entry + (at % (size + 1) ? 0 : 1e-9)),
        size,
      ),
      "Its matrix has a negative eigenvalue.",
    );
    if (kernel.stationary)
      demandClose(
        "The matrix of shifted points",
        matrixOf(
          kernel,
          settingOf(kernel),
          POINTS.map((x) => x + 0.37),
        ),
        matrix,
        1e-9,
      );
  },

  "has the slopes of its values"({ implementation: kernel }) {
    const setting = settingOf(kernel);
    const weights = Float64Array.of(1, -2, 0.5, 3);
    const firstValues = (numbers: readonly number[]): Float64Array =>
      matrixOf(kernel, numbers).slice(0, weights.length);
    const gradient = new Float64Array(setting.length).fill(1);
    kernel.bind(setting, POINTS).addSlopes(POINTS[0], firstValues(setting), weights, gradient);
    const shifted = (index: number, by: number): number =>
      sumOf(
        firstValues(setting.with(index, setting[index] + by)).map(
          (value, at) => value * weights[at],
        ),
      );
    demandClose(
      "The slopes, added to 1",
      gradient,
      setting.map((_, index) => 1 + (shifted(index, 1e-6) - shifted(index, -1e-6)) / 2e-6),
      1e-5,
    );
  },
});

export const featureMaps = suite(FeatureMap, {
  async "serves a fit, and gives the same after saving"({ name, registry }) {
    const random = createRandom(1);
    const rows = Array.from({ length: 120 }, (_, at) => ({
      x: (at % 12) + 0.5,
      y: Math.sin((at % 12) / 3) + 0.05 * random.normal(),
    }));
    const model = await fitTucker(rows, {
      target: "y",
      modes: [{ columns: ["x"], features: name }],
      method: "full-rank",
      noise: 0.01,
      registry,
    });
    const asked = [...rows.slice(0, 12), { x: 3.7 }];
    const predictions = await model.predict(asked);
    demandSame(
      "The predictions after saving",
      await (await loadTucker(model.toBytes(), { registry })).predict(asked),
      predictions,
    );
    demandClose(
      "The fit of a smooth curve",
      predictions.slice(0, 12).map(({ predicted }) => predicted),
      rows.slice(0, 12).map(({ y }) => y),
      0.3,
    );
  },
});
