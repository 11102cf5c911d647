/** Parameters that an estimator learns with Adam, on plain arrays, so that black boxes need no tensors. */
import type { EstimatorState } from "../contract.js";

export const learnedState = (parameters: Float64Array): EstimatorState => ({
  parameters,
  means: new Float64Array(parameters.length),
  squares: new Float64Array(parameters.length),
  updates: new Float64Array(1),
});

export function descend(
  { parameters, means, squares, updates }: EstimatorState,
  gradient: ArrayLike<number>,
  rate: number,
): void {
  const count = ++updates[0];
  const [first, second] = [1 - 0.9 ** count, 1 - 0.999 ** count];
  for (let at = 0; at < parameters.length; at++) {
    means[at] += 0.1 * (gradient[at] - means[at]);
    squares[at] += 0.001 * (gradient[at] ** 2 - squares[at]);
    parameters[at] -= (rate * means[at]) / first / (Math.sqrt(squares[at] / second) + 1e-8);
  }
}
