/** Named arrays in the model file. Nothing here needs TensorFlow.js. */
import {
  BaseModel,
  invalidModel,
  type ModelContents,
  type ModelFile,
  type ModelKind,
  type Outline,
} from "@tracta/core";

export interface SavedArray {
  readonly shape: readonly number[];
  readonly values: Float32Array | Float64Array;
}

/** By name. */
export type SavedState = Readonly<Record<string, SavedArray>>;

/** Whatever has learned something that should be saved with a model's weights. */
export interface Stateful {
  getState(): SavedState | Promise<SavedState>;
  setState(state: SavedState): void;
}

const VERSION = 1;

/** A copy of some weights, off the device. */
export class SavedWeights extends BaseModel {
  readonly kind = "weights";

  /** @param meta - Any JSON, such as what is needed to build the network again. */
  constructor(
    readonly state: SavedState,
    readonly meta?: unknown,
  ) {
    super();
  }

  /** Reads back what {@link toFile} gave. The input need not be trusted. */
  static fromFile({ meta, arrays }: Pick<ModelFile, "meta" | "arrays">): SavedWeights {
    const { shapes, own } = (meta ?? {}) as { shapes?: [string, number[]][]; own?: unknown };
    const invalid = invalidModel(
      "The saved weights do not agree with their shapes. Train and save them again.",
    );
    if (!Array.isArray(shapes) || !shapes.every(Array.isArray)) throw invalid;
    const entries = shapes.map(([name, shape]) => {
      const values = arrays[`weights.${name}`];
      const sized =
        Array.isArray(shape) && shape.every((size) => Number.isInteger(size) && size >= 0);
      const floats = values instanceof Float32Array || values instanceof Float64Array;
      if (!sized || !floats || shape.reduce((a, b) => a * b, 1) !== values.length) throw invalid;
      return [name, { shape, values }];
    });
    return new SavedWeights(Object.fromEntries(entries), own);
  }

  /** Its share of a model file, for a kind of model that holds weights among other things. */
  toFile(): ModelContents {
    const entries = Object.entries(this.state);
    return {
      version: VERSION,
      meta: { shapes: entries.map(([name, { shape }]) => [name, shape]), own: this.meta },
      arrays: Object.fromEntries(entries.map(([name, { values }]) => [`weights.${name}`, values])),
    };
  }

  protected outline(): Outline {
    const arrays = Object.values(this.state);
    const numbers = arrays.reduce((total, { values }) => total + values.length, 0);
    return { title: "The weights of a network", details: { arrays: arrays.length, numbers } };
  }
}

export const weightsKind: ModelKind<SavedWeights> = {
  version: VERSION,
  open: SavedWeights.fromFile,
};

export const withPrefix = (prefix: string, state: SavedState): SavedState =>
  Object.fromEntries(Object.entries(state).map(([name, array]) => [prefix + name, array]));

export const underPrefix = (prefix: string, state: SavedState): SavedState =>
  Object.fromEntries(
    Object.entries(state).flatMap(([name, array]) =>
      name.startsWith(prefix) ? [[name.slice(prefix.length), array]] : [],
    ),
  );
