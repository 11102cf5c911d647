/** The driver for several layers of choices, as an operation. */
import type { Tensor } from "@tensorflow/tfjs";
import { tensorFlow } from "@tracta/neural";
import { checkProgramOptions, type ProgramOptions } from "../black-box/program.js";
import { type Attempt, ChosenEstimator, type Estimator } from "../estimator.js";
import { checkLayers, layerChecker } from "../layers.js";
import { draw, expectationOf, pathwiseSample, refuseWithoutGradient } from "./expectation.js";
import { checkTensor, type Expand, expander, reaches, readChoices, readValues } from "./tape.js";

export interface TensorRun {
  /** Takes logits for each row of this run, and gives bits or one-hot vectors of the same shape. */
  sample(name: string, logits: Tensor): Tensor;
  readonly expand: Expand;
}

/** Gives one value for each row. Every input goes through `expand`. */
export type TensorProgram = (run: TensorRun) => Tensor;

/**
 * Like `expectation`, for a program with any number of layers. A pathwise estimator runs it once. The
 * others run it once more for each layer: with the first run's earlier choices, their own points, and
 * fresh later choices.
 */
export function programExpectation(
  estimator: Estimator,
  program: TensorProgram,
  options: ProgramOptions,
): Tensor {
  const examples = checkProgramOptions("programExpectation", options);
  const [tf, chosen] = [tensorFlow(), ChosenEstimator.of(estimator)];
  const noise = { random: options.random ?? chosen.random };
  function run(copies: number, sample: TensorRun["sample"]): Tensor {
    const check = layerChecker(copies * examples);
    return program({
      expand: expander(examples, copies),
      sample(name, logits) {
        check(name, checkTensor(logits).shape);
        return sample(name, logits);
      },
    });
  }

  return tf.tidy(() => {
    const trunk = new Map<string, { logits: Tensor; attempt: Attempt; x: Tensor }>();
    // A layer may be sampled inside the program's own `tidy`, and must outlive it.
    const held: Tensor[] = [];
    const hold = (tensor: Tensor): Tensor => held[held.push(tf.keep(tf.clone(tensor))) - 1];
    try {
      const first = run(1, (layer, logits) => {
        const attempt = chosen.attempt(
          readChoices(logits),
          { gradient: true },
          { ...options, layer },
        );
        const x = attempt.kind.pathwise ? pathwiseSample(attempt, logits) : draw(logits, noise);
        trunk.set(
          layer,
          attempt.kind.pathwise
            ? { logits, attempt, x }
            : { logits: hold(logits), attempt, x: hold(x) },
        );
        return x;
      });
      readValues(first, examples, examples);
      checkLayers(trunk.size);
      const layers = [...trunk];
      if (layers.every(([, { attempt }]) => attempt.kind.pathwise)) {
        const flat = layers.find(([, { x }]) => !reaches(first, x));
        return flat ? refuseWithoutGradient(chosen, flat[1].attempt) : first;
      }
      // A relaxed point would steer the later draws, and no gradient comes back through those.
      if (layers.length > 1 && layers.some(([, { attempt }]) => attempt.kind.needs === "relaxed"))
        chosen.refuse('would be biased by the later layers of a program. Use "disarm" or "rloo"');
      const means = layers.map(([layer, { logits, attempt }], depth) => {
        const earlier = new Map(layers.slice(0, depth));
        const rerun = (x: Tensor, expand: Expand): Tensor =>
          run(attempt.proposal.count, (name, own) => {
            const kept = earlier.get(name);
            return kept ? tf.clone(expand(kept.x)) : name === layer ? x : draw(own, noise);
          });
        // Every layer's runs estimate the same mean, but only its own gradient.
        return expectationOf(chosen, attempt, logits, rerun, {
          boost: layers.length,
          mayBeFlat: true,
        });
      });
      return tf.div(tf.addN(means), layers.length);
    } finally {
      tf.dispose(held);
    }
  });
}
