import type { Tensor } from "@tensorflow/tfjs";
import {
  checkOptionNames,
  invalidData,
  invalidModel,
  invalidOption,
  is,
  quote,
  readSettings,
} from "@tracta/core";
import { ADAM_KERNEL } from "../backend/adam.js";
import { CPU_BACKEND } from "../backend/cpu.js";
import { tensorFlow } from "../tensorflow.js";
import type { SavedState, Stateful } from "../weights/saved.js";
import { readTensor, toTensor, type Weights } from "../weights/weights.js";
import { type Schedule, valueAt } from "./schedules.js";

/** By the name of the variable. */
export type Gradients = Readonly<Record<string, Tensor>>;

/** It keeps what it knows of each variable by name, so steps may touch different ones. */
export interface Optimizer extends Stateful {
  /** Takes one step downhill. The gradients stay the caller's. */
  step(weights: Weights, gradients: Gradients): void;
  dispose(): void;
}

export interface OptimizerOptions {
  /** The default is 0.001, and 0.01 for `sgd`. */
  readonly rate?: Schedule;
  /** The decay of the running mean of gradients: 0.9, and 0 for `sgd`. */
  readonly momentum?: number;
  /** Shrinks the weights by this times the rate in each step, apart from the gradient. */
  readonly weightDecay?: number;
  /** Scales down a step's gradients whose norm, over all variables, is larger. */
  readonly clipNorm?: number;
}

export interface AdamOptions extends OptimizerOptions {
  /** The decay of the running size of gradients. The default is 0.999. */
  readonly memory?: number;
  readonly epsilon?: number;
}

const share = is.real(0, 0.9999999);
const amount = is.real(0);
const RULES = {
  momentum: share,
  weightDecay: amount,
  clipNorm: amount,
  memory: share,
  epsilon: amount,
};

interface Update {
  readonly weights: Tensor;
  readonly gradient: Tensor;
  /** The rule replaces these, or changes them in place. */
  readonly moments: Tensor[];
  readonly rate: number;
  readonly shrink: number;
  /** The steps that this variable has taken, this one included. */
  readonly count: number;
}

class Descent implements Optimizer {
  #steps = 0;
  readonly #slots = new Map<string, { count: number; moments: Tensor[] }>();

  constructor(
    readonly options: OptimizerOptions & { readonly rate: Schedule },
    readonly momentCount: number,
    readonly rule: (update: Update) => Tensor,
  ) {}

  step(weights: Weights, gradients: Gradients): void {
    const tf = tensorFlow();
    const { weightDecay = 0, clipNorm } = this.options;
    const rate = valueAt(this.options.rate, this.#steps);
    if (!(rate >= 0 && rate < Infinity))
      throw invalidOption(
        `The rate must be a number of at least 0, but is ${rate} at step ${this.#steps}.`,
      );
    const pairs = Object.entries(gradients).map(([name, gradient]) => {
      const variable = weights.variables.get(name);
      const earlier = this.#slots.get(name)?.moments ?? [];
      if (
        variable &&
        gradient.dtype === "float32" &&
        [gradient, ...earlier].every(({ shape }) => tf.util.arraysEqual(shape, variable.shape))
      )
        return { name, variable, gradient };
      throw invalidData(
        `The gradient ${quote(name)}, of shape [${gradient.shape}], fits no variable of these weights and this optimiser.`,
      );
    });
    tf.tidy(() => {
      const norm =
        clipNorm &&
        pairs.length > 0 &&
        tf.sqrt(tf.addN(pairs.map(({ gradient }) => tf.sum(tf.square(gradient)))));
      const scale = norm && tf.div(clipNorm, tf.maximum(norm, clipNorm));
      for (const { name, variable, gradient } of pairs) {
        const before = this.#slots.get(name) ?? {
          count: 0,
          moments: Array.from({ length: this.momentCount }, () => tf.zeros(variable.shape)),
        };
        const slot = { count: before.count + 1, moments: [...before.moments] };
        variable.assign(
          this.rule({
            ...slot,
            rate,
            weights: variable,
            gradient: scale ? tf.mul(gradient, scale) : gradient,
            shrink: 1 - rate * weightDecay,
          }),
        );
        tf.dispose(before.moments.filter((moment) => !slot.moments.includes(moment)));
        for (const moment of slot.moments) tf.keep(moment);
        this.#slots.set(name, slot);
      }
    });
    this.#steps++;
  }

  async getState(): Promise<SavedState> {
    const scalar = (value: number) => ({ shape: [], values: Float64Array.of(value) });
    const state: [string, SavedState[string]][] = [["steps", scalar(this.#steps)]];
    for (const [name, { count, moments }] of this.#slots) {
      state.push([`count/${name}`, scalar(count)]);
      for (const [at, moment] of moments.entries())
        state.push([`${at}/${name}`, await readTensor(moment)]);
    }
    return Object.fromEntries(state);
  }

  setState(state: SavedState): void {
    const names = Object.keys(state).flatMap((key) => /^count\/(.*)/s.exec(key)?.[1] ?? []);
    const saved = names.map((name) =>
      Array.from({ length: this.momentCount }, (_, at) => state[`${at}/${name}`]),
    );
    if (
      !state.steps ||
      !saved.flat().every(Boolean) ||
      Object.keys(state).length !== 1 + names.length * (1 + this.momentCount)
    ) {
      throw invalidModel("This state is that of another optimiser. Use the one that saved it.");
    }
    this.dispose();
    this.#steps = state.steps.values[0];
    for (const [at, name] of names.entries()) {
      this.#slots.set(name, {
        count: state[`count/${name}`].values[0],
        moments: saved[at].map((array) => tensorFlow().keep(toTensor(array))),
      });
    }
  }

  dispose(): void {
    for (const { moments } of this.#slots.values()) tensorFlow().dispose(moments);
    this.#slots.clear();
  }
}

function settle(
  name: string,
  options: AdamOptions,
  known: readonly string[],
): Required<Pick<AdamOptions, "momentum" | "memory" | "epsilon">> {
  checkOptionNames(name, options, ["rate", ...known]);
  const { rate, ...numbers } = options;
  const {
    momentum = name === "sgd" ? 0 : 0.9,
    memory = 0.999,
    epsilon = 1e-8,
  } = readSettings(name, RULES, numbers);
  return { momentum, memory, epsilon };
}

const blend = (old: Tensor, latest: Tensor, decay: number): Tensor => {
  const tf = tensorFlow();
  return tf.add(tf.mul(old, decay), tf.mul(latest, 1 - decay));
};

function descend({ weights, shrink }: Update, direction: Tensor, rate: number): Tensor {
  const tf = tensorFlow();
  return tf.sub(shrink === 1 ? weights : tf.mul(weights, shrink), tf.mul(direction, rate));
}

/** Plain gradient descent, with optional heavy-ball momentum. */
export function sgd(options: OptimizerOptions = {}): Optimizer {
  const { momentum } = settle("sgd", options, ["momentum", "weightDecay", "clipNorm"]);
  return new Descent({ ...options, rate: options.rate ?? 0.01 }, momentum > 0 ? 1 : 0, (update) => {
    const tf = tensorFlow();
    const { gradient, moments, rate } = update;
    if (momentum > 0) moments[0] = tf.add(tf.mul(moments[0], momentum), gradient);
    return descend(update, moments[0] ?? gradient, rate);
  });
}

/** Adam (Kingma and Ba, "Adam: A Method for Stochastic Optimization", 2015). */
export function adam(options: AdamOptions = {}): Optimizer {
  const { momentum, memory, epsilon } = settle("adam", options, Object.keys(RULES));
  return new Descent({ ...options, rate: options.rate ?? 0.001 }, 2, (update) => {
    const tf = tensorFlow();
    const { weights, gradient, moments, count, shrink } = update;
    const rate = update.rate / (1 - momentum ** count);
    const correction = 1 / (1 - memory ** count);
    if (tf.getBackend() === CPU_BACKEND && weights.size > 0) {
      const factors = [rate, correction, 1 - momentum, 1 - memory, epsilon, shrink];
      return tf
        .engine()
        .runKernel(
          ADAM_KERNEL,
          { weights, gradient, means: moments[0], squares: moments[1] },
          { factors },
        );
    }
    moments[0] = blend(moments[0], gradient, momentum);
    moments[1] = blend(moments[1], tf.square(gradient), memory);
    return descend(
      update,
      tf.div(moments[0], tf.add(tf.sqrt(tf.mul(moments[1], correction)), epsilon)),
      rate,
    );
  });
}

/** Adam's variant that scales by the largest recent gradient. */
export function adamax(options: AdamOptions = {}): Optimizer {
  const { momentum, memory, epsilon } = settle("adamax", options, Object.keys(RULES));
  return new Descent({ ...options, rate: options.rate ?? 0.001 }, 2, (update) => {
    const tf = tensorFlow();
    const { gradient, moments, rate, count } = update;
    moments[0] = blend(moments[0], gradient, momentum);
    moments[1] = tf.maximum(tf.mul(moments[1], memory), tf.add(tf.abs(gradient), epsilon));
    return descend(update, tf.div(moments[0], moments[1]), rate / (1 - momentum ** count));
  });
}

/** Moves each weight by the rate, against the sign of its gradient, however small that is. */
export function signDescent(options: Pick<OptimizerOptions, "rate"> = {}): Optimizer {
  settle("signDescent", options, []);
  return new Descent({ rate: options.rate ?? 0.001 }, 0, (update) => {
    const tf = tensorFlow();
    const { gradient, rate } = update;
    // The WebAssembly backend's own sign is 0 for tiny values.
    return descend(update, tf.sub(tf.step(gradient), tf.step(tf.neg(gradient))), rate);
  });
}
