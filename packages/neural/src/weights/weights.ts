import type { Tensor, Variable } from "@tensorflow/tfjs";
import { invalidModel, invalidOption, loadKind, type ModelSource, quote } from "@tracta/core";
import { createNoise, type Noise } from "../noise.js";
import { tensorFlow } from "../tensorflow.js";
import {
  type SavedArray,
  type SavedState,
  SavedWeights,
  type Stateful,
  underPrefix,
  weightsKind,
  withPrefix,
} from "./saved.js";

export type WeightsSource = SavedWeights | ModelSource;

export async function loadWeights(source: WeightsSource): Promise<SavedWeights> {
  if (source instanceof SavedWeights) return source;
  return loadKind(source, "weights", weightsKind);
}

export const readTensor = async (tensor: Tensor): Promise<SavedArray> => ({
  shape: tensor.shape,
  values: Float32Array.from(await tensor.data()),
});

export const toTensor = ({ shape, values }: SavedArray): Tensor =>
  tensorFlow().tensor(Float32Array.from(values), [...shape]);

/** The variables of one model, by name. Names are its own, so any number of models can live side by side. */
export class Weights {
  /** From which layers draw their first values. */
  readonly noise: Noise;
  readonly #variables = new Map<string, Variable>();
  readonly #attached = new Map<string, Stateful>();

  constructor({ seed = 0 }: { readonly seed?: number } = {}) {
    this.noise = createNoise(seed);
  }

  /** All of them, in the order of their making. */
  get variables(): ReadonlyMap<string, Variable> {
    return this.#variables;
  }

  /** Makes a variable. One that is not `trainable` is saved, but gets no gradient. */
  add(
    name: string,
    initial: (noise: Noise) => Tensor,
    { trainable = true }: { readonly trainable?: boolean } = {},
  ): Variable {
    this.#claim(name);
    const tf = tensorFlow();
    const variable = tf.tidy(() => tf.variable(initial(this.noise), trainable));
    this.#variables.set(name, variable);
    return variable;
  }

  /** Has the state of something else, such as an estimator, saved and restored with the weights. */
  attach(name: string, owner: Stateful): void {
    this.#claim(name);
    this.#attached.set(name, owner);
  }

  async snapshot(meta?: unknown): Promise<SavedWeights> {
    const states: SavedState[] = [];
    for (const [name, variable] of this.#variables)
      states.push({ [name]: await readTensor(variable) });
    for (const [name, owner] of this.#attached)
      states.push(withPrefix(`${name}/`, await owner.getState()));
    return new SavedWeights(Object.fromEntries(states.flatMap(Object.entries)), meta);
  }

  async save(path: string, meta?: unknown): Promise<void> {
    await (await this.snapshot(meta)).save(path);
  }

  /** Takes on saved values, which must match in names and shapes. If they do not, nothing changes. */
  async restore(source: WeightsSource): Promise<void> {
    const { state } = await loadWeights(source);
    for (const name of new Set([...this.#variables.keys(), ...Object.keys(state)])) {
      if (this.#attached.has(name.split("/")[0])) continue;
      const own = this.#variables.get(name);
      const saved = Object.hasOwn(state, name) ? state[name] : undefined;
      const [here, there] = [own, saved].map((array) =>
        array ? `of shape [${array.shape}]` : "absent",
      );
      if (here === there) continue;
      throw invalidModel(
        `The variable ${quote(name)} is ${here} in this network, but ${there} in the saved weights. Build the network as it was saved.`,
      );
    }
    for (const [name, owner] of this.#attached) owner.setState(underPrefix(`${name}/`, state));
    for (const [name, variable] of this.#variables)
      tensorFlow().tidy(() => variable.assign(toTensor(state[name])));
  }

  /** Frees the variables, which the garbage collector cannot. */
  dispose(): void {
    for (const variable of this.#variables.values()) variable.dispose();
    this.#variables.clear();
  }

  #claim(name: string): void {
    const taken = this.#variables.has(name) || this.#attached.has(name);
    if (!taken && !name.includes("/")) return;
    throw invalidOption(
      `The name ${quote(name)} ${taken ? "is taken in these weights" : "has a slash"}. Choose another.`,
    );
  }
}
