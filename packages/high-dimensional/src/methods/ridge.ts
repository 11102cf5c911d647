/** Models with an L2 penalty, fitted on the reduced columns. The penalty is on the mean loss, and halved. */

import type { Task } from "@tracta/core";
import { invalidOption } from "@tracta/core";
import { addScaled, dot, meanOf, range, softmax, sumOf } from "@tracta/numerics";
import type { Method } from "../linear/method.js";
import { expand, type Reduction, reduce } from "../linear/sample.js";
import { classSizes, type Outcome } from "../tables/outcomes.js";
import { logSpaced, products } from "../vectors.js";

export interface ReducedFit {
  readonly thetas: Float64Array[];
  readonly intercepts: number[];
  readonly converged: boolean;
}

/** Solves H d = `target` by preconditioned conjugate gradients, to a relative `accuracy`. */
function conjugateGradients(
  times: (vector: Float64Array) => Float64Array,
  diagonal: Float64Array,
  target: Float64Array,
  accuracy: number,
): Float64Array {
  const solution = new Float64Array(target.length);
  const residual = target.slice();
  let direction = residual.map((entry, at) => entry / diagonal[at]);
  const first = dot(residual, direction);
  for (
    let [step, size] = [0, first];
    step < 2 * target.length && size > accuracy ** 2 * first;
    step++
  ) {
    const image = times(direction);
    const length = size / dot(direction, image);
    if (!(length > 0 && length < Infinity)) break;
    addScaled(solution, direction, length);
    addScaled(residual, image, -length);
    const scaled = residual.map((entry, at) => entry / diagonal[at]);
    const next = dot(residual, scaled);
    addScaled(scaled, direction, next / size);
    direction = scaled;
    size = next;
  }
  return solution;
}

/** Multinomial regression by truncated Newton steps. Every class has its own weights, and they sum to zero. */
export async function* multinomialPath(
  { scores, values }: Reduction,
  outcome: Outcome,
  penalties: readonly number[],
  task: Task,
): AsyncGenerator<ReducedFit> {
  if (penalties.includes(0))
    throw invalidOption(
      "Without a penalty, the weights of separable classes grow for ever. Give one above 0.",
    );
  const { y } = outcome;
  const sizes = classSizes(outcome);
  const rows = y.length;
  const classes = sizes.length;
  const width = values.length + 1;
  // The intercept is a last column of ones.
  const columns = new Float64Array(width * rows).fill(1);
  columns.set(scores);
  const forward = (point: Float64Array): Float64Array[] =>
    range(classes).map((label) => {
      const sums = new Float64Array(rows);
      for (let at = 0; at < width; at++)
        addScaled(sums, columns, point[label * width + at], at * rows);
      return sums;
    });
  const penalised = (at: number): boolean => at % width < width - 1;
  let point = new Float64Array(classes * width).map((_, at) =>
    penalised(at) ? 0 : Math.log(sizes[Math.floor(at / width)]) - meanOf(sizes.map(Math.log)),
  );

  for (const penalty of penalties) {
    const backward = (byClass: readonly Float64Array[], own: Float64Array): Float64Array => {
      const sums = byClass.map((errors) => products(columns, errors));
      return own.map(
        (entry, at) =>
          sums[Math.floor(at / width)][at % width] / rows + (penalised(at) ? penalty * entry : 0),
      );
    };
    const evaluate = (own: Float64Array): { value: number; shares: Float64Array[] } => {
      const shares = forward(own);
      const row = new Float64Array(classes);
      let value =
        (penalty * sumOf(own.map((entry, at) => (penalised(at) ? entry * entry : 0)))) / 2;
      for (let at = 0; at < rows; at++) {
        for (let label = 0; label < classes; label++) row[label] = shares[label][at];
        value += (softmax(row) - shares[y[at]][at]) / rows;
        for (let label = 0; label < classes; label++) shares[label][at] = row[label];
      }
      return { value, shares };
    };
    let now = evaluate(point);
    let converged = false;
    for (let iteration = 0; iteration < 100 && !converged; iteration++) {
      await task.pause();
      const { shares } = now;
      const descent = backward(
        shares.map((own, label) => own.map((share, row) => share - Number(y[row] === label))),
        point,
      ).map((slope) => -slope);
      const curvature =
        meanOf(shares.map((own) => meanOf(own.map((share) => share * (1 - share))))) + 1e-12;
      const diagonal = point.map((_, at) =>
        penalised(at) ? (curvature * values[at % width]) / rows + penalty : curvature,
      );
      const times = (vector: Float64Array): Float64Array => {
        const moves = forward(vector);
        const means = y.map((_, row) =>
          moves.reduce((sum, own, label) => sum + own[row] * shares[label][row], 0),
        );
        return backward(
          moves.map((own, label) =>
            own.map((move, row) => shares[label][row] * (move - means[row])),
          ),
          vector,
        );
      };
      const step = conjugateGradients(times, diagonal, descent, 1e-3);
      converged = dot(step, descent) <= 1e-15 * now.value;
      for (let share = 1; share > 1e-9; share /= 2) {
        const moved = point.map((entry, at) => entry + share * step[at]);
        const next = evaluate(moved);
        if (!(next.value <= now.value + 1e-13)) continue;
        point = moved;
        now = next;
        break;
      }
    }
    yield {
      converged,
      thetas: range(classes).map((label) => point.slice(label * width, (label + 1) * width - 1)),
      intercepts: range(classes).map((label) => point[(label + 1) * width - 1]),
    };
  }
}

/** From where little is fitted to where nearly all is, given the sum of the rows' squared lengths. */
export const ridgeGrid = (squares: number, rows: number): number[] =>
  logSpaced((10 * (squares || 1)) / rows, (1e-6 * (squares || 1)) / rows, 22);

export const ridge: Method = {
  settings: ["penalty"],
  standardize: true,
  tiesByLikelihood: true,
  grid: ({ x, rows }) => ridgeGrid(dot(x, x), rows),
  async *path(sample, penalties, { dense, task }) {
    const reduction = reduce(sample, dense);
    if (sample.classes) {
      for await (const { thetas, ...rest } of multinomialPath(reduction, sample, penalties, task))
        yield { ...rest, weights: thetas.map((theta) => expand(sample, reduction, theta)) };
      return;
    }
    const pulls = products(reduction.scores, sample.y);
    for (const penalty of penalties) {
      const theta = pulls.map((pull, at) => pull / (reduction.values[at] + sample.rows * penalty));
      yield { weights: [expand(sample, reduction, theta)], intercepts: [meanOf(sample.y)] };
    }
  },
};
