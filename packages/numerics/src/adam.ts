/** What Adam keeps between steps. It is plain arrays, so that it can be saved. */
export type AdamState = {
  readonly parameters: Float64Array;
  readonly means: Float64Array;
  readonly squares: Float64Array;
  /** The number of steps so far, as its one element. */
  readonly updates: Float64Array;
};

export const startAdam = (parameters: Float64Array): AdamState => ({
  parameters,
  means: new Float64Array(parameters.length),
  squares: new Float64Array(parameters.length),
  updates: new Float64Array(1),
});

/**
 * Moves the parameters down a gradient, in place, by Adam (Kingma and Ba, 2015). A negative rate climbs.
 *
 * @param strides - By parameter, a factor on its step.
 */
export function adamStep(
  state: AdamState,
  gradient: ArrayLike<number>,
  rate: number,
  strides?: ArrayLike<number>,
): void {
  const { parameters, means, squares } = state;
  const count = ++state.updates[0];
  const size = rate / (1 - 0.9 ** count);
  const unbias = 1 / (1 - 0.999 ** count);
  for (let at = 0; at < parameters.length; at++) {
    const slope = gradient[at];
    means[at] += 0.1 * (slope - means[at]);
    squares[at] += 0.001 * (slope * slope - squares[at]);
    const step = (size * means[at]) / (Math.sqrt(squares[at] * unbias) + 1e-8);
    parameters[at] -= strides ? strides[at] * step : step;
  }
}
