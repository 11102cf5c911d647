import { writeAtomically } from "#files";
import { encodeModelFile, type ModelFile } from "./container.js";
import type { SavableModel } from "./model-kind.js";

/**
 * A question that has one form in every model that lists it:
 *
 * - `logLikelihood(rows)` gives a `Float64Array`, with a natural logarithm for each row.
 * - `predict(rows)` gives one prediction for each row.
 * - `encode(rows)` gives a list of numbers for each row, all of one length.
 * - `impute(rows)` gives the rows with their empty cells filled.
 * - `sample(count, { seed })` gives that many draws, the same for the same seed.
 */
export type Verb = "logLikelihood" | "predict" | "encode" | "impute" | "sample";

/** What a model is, as plain JSON. */
export interface ModelDescription {
  readonly kind: string;
  /** In a few words, such as `An Ising model`. */
  readonly title: string;
  /** The names of the columns, nodes or variables that it covers, if they have names. */
  readonly columns: readonly string[];
  readonly verbs: readonly Verb[];
  /** Its sizes, and what its fit found. */
  readonly details: Readonly<Record<string, string | number | boolean>>;
}

/** What every fitted model offers. */
export interface Model extends SavableModel {
  describe(): ModelDescription;
}

/** A description in the making. Of its `details`, only texts, booleans and finite numbers are kept. */
export interface Outline extends Partial<Pick<ModelDescription, "columns" | "verbs">> {
  readonly title: string;
  readonly details?: object;
}

export function describeModel(kind: string, outline: Outline): ModelDescription {
  const { title, columns = [], verbs = [], details = {} } = outline;
  const plain = Object.entries(details).filter(
    ([, value]) =>
      typeof value === "string" || typeof value === "boolean" || Number.isFinite(value),
  );
  return { kind, title, columns, verbs, details: Object.fromEntries(plain) };
}

/** A model's share of its file. */
export type ModelContents = Omit<ModelFile, "kind">;

/** Gives a class of models `describe`, `toBytes` and `save`. */
export abstract class BaseModel implements Model {
  abstract readonly kind: string;
  protected abstract outline(): Outline;
  protected abstract toFile(): ModelContents;

  describe(): ModelDescription {
    return describeModel(this.kind, this.outline());
  }

  toBytes(): Uint8Array {
    return encodeModelFile({ ...this.toFile(), kind: this.kind });
  }

  save(path: string): Promise<void> {
    return writeAtomically(path, this.toBytes());
  }
}

/** The same for a model that is a plain object, to spread into it. */
export function baseModel<Kind extends string>(
  kind: Kind,
  outline: Outline,
  toFile: () => ModelContents,
): Model & { readonly kind: Kind } {
  const toBytes = (): Uint8Array => encodeModelFile({ ...toFile(), kind });
  return {
    kind,
    describe: () => describeModel(kind, outline),
    toBytes,
    save: (path) => writeAtomically(path, toBytes()),
  };
}
