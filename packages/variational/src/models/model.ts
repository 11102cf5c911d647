/** What all models share once fitted: the model file, and their end. */
import {
  baseModel,
  encodeModelFile,
  invalidOption,
  type Model,
  type ModelContents,
  type ModelFile,
  type ModelKind,
  messageOf,
  type Outline,
  type Registry,
  type SavableModel,
  TractaError,
} from "@tracta/core";
import type { ColumnSchema } from "@tracta/data";
import { SavedWeights, setUpTensorFlow, type TrainingCheck, Weights } from "@tracta/neural";

export interface VariationalModel<Kind extends string = string> extends Model {
  readonly kind: Kind;
  /** Of a model of a table: how to read further rows, as the option `schema` of `readTable`. */
  readonly schema?: readonly ColumnSchema[];
  /** What was done to the training data that its owner should know. */
  readonly notices: readonly string[];
  /** The objective in the course of training. It is no likelihood. */
  readonly history: readonly TrainingCheck[];
  /** Frees its tensors, which the garbage collector cannot. It can still be saved. */
  dispose(): void;
}

export type ModelOutline = Outline & Pick<VariationalModel, "schema">;

export interface Description<Spec> {
  readonly kind: string;
  /** All that is needed to build the networks again, as JSON. */
  readonly spec: Spec;
  readonly notices: readonly string[];
  /** Other models' files that this one holds. */
  readonly parts?: Readonly<Record<string, Uint8Array>>;
}

export interface Stored<Spec> extends Description<Spec> {
  readonly history: readonly TrainingCheck[];
  readonly weights: SavedWeights;
}

export const versionOf = (kind: string): number =>
  ["posterior", "neural-process"].includes(kind) ? 1 : 2;

function contentsOf({
  kind,
  spec,
  notices,
  history,
  weights,
  parts = {},
}: Stored<unknown>): ModelContents {
  const { meta, arrays } = new SavedWeights(weights.state, { spec, notices, history }).toFile();
  const held = Object.entries(parts).map(([name, bytes]) => [`part.${name}`, bytes]);
  return { version: versionOf(kind), meta, arrays: { ...arrays, ...Object.fromEntries(held) } };
}

export const encodeModel = (stored: Stored<unknown>): Uint8Array =>
  encodeModelFile({ kind: stored.kind, ...contentsOf(stored) });

/** Adds what all models have to one's `own` members, whose methods must all be asynchronous. */
export function assemble<Fitted extends VariationalModel>(
  stored: Stored<unknown>,
  weights: Weights,
  outline: ModelOutline,
  own: Omit<Fitted, keyof VariationalModel>,
  alsoDispose?: () => void,
): Fitted {
  const guard =
    (method: (...given: unknown[]) => unknown) =>
    async (...given: unknown[]): Promise<unknown> => {
      if (weights.variables.size > 0) return method(...given);
      throw invalidOption("This model was disposed of. Load it again from its toBytes().");
    };
  const details = { ...outline.details, ...stored.history.at(-1) };
  const members = Object.entries(own).map(([name, member]) => [
    name,
    typeof member === "function" ? guard(member as () => unknown) : member,
  ]);
  return {
    ...Object.fromEntries(members),
    ...baseModel(stored.kind, { ...outline, details }, () => contentsOf(stored)),
    schema: outline.schema,
    notices: stored.notices,
    history: stored.history,
    dispose() {
      if (weights.variables.size > 0) alsoDispose?.();
      weights.dispose();
    },
  };
}

function decodeModel<Spec>(file: ModelFile): Stored<Spec> {
  const weights = SavedWeights.fromFile(file);
  const { spec, notices, history } = weights.meta as Stored<Spec>;
  const finite = Object.values(weights.state).every(({ values }) => values.every(Number.isFinite));
  if (!Array.isArray(notices) || !Array.isArray(history) || !finite)
    throw new Error("its weights or its records are damaged");
  const parts = Object.entries(file.arrays).flatMap(([name, bytes]) =>
    name.startsWith("part.") ? [[name.slice("part.".length), bytes]] : [],
  );
  return { kind: file.kind, spec, notices, history, weights, parts: Object.fromEntries(parts) };
}

/** These say what to install or register, so they are not reported as damage. */
const PASSED_ON = ["unavailable", "unknown-name", "plugin-error", "invalid-model"];

/** @param build - Makes the networks in fresh weights. It checks the description as a fit checks options. */
export function modelKind<Spec>(
  build: (
    weights: Weights,
    stored: Stored<Spec>,
    registry: Registry,
  ) => SavableModel | Promise<SavableModel>,
  version = 1,
): ModelKind {
  return {
    version,
    async open(file, { registry, backend }) {
      await setUpTensorFlow({ backend });
      const weights = new Weights();
      try {
        const stored = decodeModel<Spec>(file);
        const model = await build(weights, stored, registry);
        await weights.restore(stored.weights);
        return model;
      } catch (cause) {
        weights.dispose();
        if (cause instanceof TractaError && PASSED_ON.includes(cause.code)) throw cause;
        throw new TractaError(
          "invalid-model",
          `The saved ${file.kind} cannot be built (${messageOf(cause)}). Fit it again.`,
          { cause },
        );
      }
    },
  };
}
