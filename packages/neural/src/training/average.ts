import type { Tensor, Variable } from "@tensorflow/tfjs";
import { is, readSettings } from "@tracta/core";
import { tensorFlow } from "../tensorflow.js";
import type { SavedArray } from "../weights/saved.js";
import { readTensor, toTensor, type Weights } from "../weights/weights.js";

/** A running mean of the trainable variables. It is part of their snapshots and checkpoints. */
export interface WeightAverage {
  /** Takes in the present values. Call it after each step. */
  update(): void;
  /** Runs `work` on the means, and then puts the live values back. */
  use<Result>(work: () => Result | Promise<Result>): Promise<Result>;
  /** Gives the variables their means for good. */
  commit(): void;
  dispose(): void;
}

const RULES = { decay: is.real(0, 0.9999999) } as const;

/** Its means are corrected for their start, so that of a constant is the constant from the first step. */
export function averageWeights(
  weights: Weights,
  options: { readonly decay?: number } = {},
): WeightAverage {
  const { decay = 0.999 } = readSettings("averageWeights", RULES, { ...options });
  const tf = tensorFlow();
  const tracked = [...weights.variables].filter(([, variable]) => variable.trainable);
  const copy = (): Variable[] => tracked.map(([, variable]) => tf.variable(variable, false));
  const assign = (values: readonly Tensor[]): void => {
    for (const [at, [, variable]] of tracked.entries()) variable.assign(values[at]);
  };
  const means = copy();
  let count = 0;

  weights.attach("average", {
    async getState() {
      const state: Record<string, SavedArray> = {
        count: { shape: [], values: Float64Array.of(count) },
      };
      for (const [at, [name]] of tracked.entries())
        state[`of/${name}`] = await readTensor(means[at]);
      return state;
    },
    setState(state) {
      count = state.count?.values[0] ?? 0;
      for (const [at, [name]] of count > 0 ? tracked.entries() : [])
        tf.tidy(() => means[at].assign(toTensor(state[`of/${name}`])));
    },
  });

  return {
    update() {
      const share = (1 - decay) / (1 - decay ** ++count);
      tf.tidy(() => {
        const factor = tf.scalar(share);
        for (const [at, [, variable]] of tracked.entries())
          means[at].assign(tf.add(means[at], tf.mul(tf.sub(variable, means[at]), factor)));
      });
    },
    async use(work) {
      const live = copy();
      try {
        if (count > 0) assign(means);
        return await work();
      } finally {
        assign(live);
        tf.dispose(live);
      }
    },
    commit() {
      if (count > 0) assign(means);
    },
    dispose: () => tf.dispose(means),
  };
}
