/** The most probable parameters, by Adam on mini-batches. */
import { type Random, type Task, TractaError } from "@tracta/core";
import { Joint, type Study, startingPoint } from "./joint.js";
import { Evaluator } from "./tensor.js";

export interface Ascent {
  readonly epochs: number;
  readonly batchSize: number;
  readonly rate: number;
  /** Examples that decide when to stop. */
  readonly validation?: Int32Array;
}

const PATIENCE = 5;

/** The mean squared error, or for clicks and counts the mean negative log density. */
export function meanLoss(
  { layout, designs, targets, link, noise }: Study,
  parameters: Float64Array,
  examples: Int32Array,
): number {
  const evaluator = new Evaluator(layout, designs).embed(parameters);
  let sum = 0;
  for (const example of examples) {
    const value = evaluator.at(parameters, example);
    sum += link
      ? -link.logDensity(targets[example], value, noise)
      : (targets[example] - value) ** 2;
  }
  return sum / examples.length;
}

export async function ascend(
  study: Study,
  { epochs, batchSize, rate, validation }: Ascent,
  random: Random,
  task: Task,
): Promise<{ parameters: Float64Array; epochs: number; error: number }> {
  const [joint, parameters, { examples }] = [new Joint(study), startingPoint(study, random), study];
  joint.clearUnused(parameters);
  const [gradient, means, squares, counts] = [0, 1, 2, 3].map(
    () => new Float64Array(parameters.length),
  );
  const batches = Math.ceil(examples.length / batchSize);
  let best = { parameters, epochs, error: Infinity };
  for (let epoch = 1; epoch <= epochs; epoch++) {
    const order = random.permutation(examples.length).map((at) => examples[at]);
    for (let batch = 0; batch < batches; batch++) {
      await task.pause();
      const value = joint.gradient(
        parameters,
        order.subarray(
          Math.floor((batch * order.length) / batches),
          Math.floor(((batch + 1) * order.length) / batches),
        ),
        gradient,
      );
      if (!Number.isFinite(value))
        throw new TractaError(
          "diverged",
          `The fit diverged in epoch ${epoch}. Lower "rate", or raise "noise".`,
        );
      // The step falls to 0 over the last third, so that the noise of batches settles.
      const step = rate * Math.min(1, 3 * (1 - (epoch - 1 + batch / batches) / epochs));
      for (let stretch = 0; stretch < joint.touched.length; stretch += 2) {
        const from = joint.touched[stretch];
        if (from === joint.touched[stretch + 1]) continue;
        const count = ++counts[from];
        const scale = (step * Math.sqrt(1 - 0.99 ** count)) / (1 - 0.9 ** count);
        for (let at = from; at < joint.touched[stretch + 1]; at++) {
          means[at] += 0.1 * (gradient[at] - means[at]);
          squares[at] += 0.01 * (gradient[at] ** 2 - squares[at]);
          parameters[at] += (scale * means[at]) / (Math.sqrt(squares[at]) + 1e-8);
        }
      }
    }
    const error = validation ? meanLoss(study, parameters, validation) : Infinity;
    if (error < best.error) best = { parameters: parameters.slice(), epochs: epoch, error };
    task.report("Fitting", epoch / epochs);
    if (validation && epoch >= best.epochs + PATIENCE && epoch > epochs / 2) break;
  }
  return best;
}
