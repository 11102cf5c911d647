import {
  BaseModel,
  checkStored,
  createTask,
  loadKind,
  type ModelContents,
  type ModelFile,
  type ModelKind,
  type ModelSource,
  type Outline,
  storedArray,
  type TaskOptions,
} from "@tracta/core";
import type { Rows } from "@tracta/data";
import { Table, toTable } from "@tracta/data";
import { range } from "@tracta/numerics";
import { type ClassPrediction, predictClass } from "../linear/model.js";
import type { CommonOptions } from "../options.js";
import { areTexts } from "../options.js";
import { featureColumns, warnOfUnseen } from "../tables/features.js";
import type { Validation } from "../validation.js";
import { products } from "../vectors.js";
import { type Reference, squaredDistances, storedReference } from "./reference.js";

/** Outputs as functions of the squared distances to the training samples. */
export interface DistanceRule {
  /** A row for each output. */
  readonly weights: Float64Array;
  readonly offsets: Float64Array;
  /** If so, an output is minus the log of the least distance that has a weight. Otherwise it is linear. */
  readonly nearest: boolean;
}

export function applyRule(
  { weights, offsets, nearest }: DistanceRule,
  squares: Float64Array,
): Float64Array {
  if (!nearest) return products(weights, squares).map((sum, output) => sum + offsets[output]);
  return offsets.map((_, output) => {
    const least = squares.reduce(
      (best, square, at) => (weights[output * squares.length + at] ? Math.min(best, square) : best),
      Infinity,
    );
    return -Math.log(Math.max(least, 1e-300)) / 2;
  });
}

/** What both kinds of model hold. Their files contain the training samples. */
export interface KernelMap {
  readonly reference: Reference;
  readonly rule: DistanceRule;
}

type ApplyOptions = TaskOptions & Pick<CommonOptions, "onWarning">;

async function apply(
  { reference, rule }: KernelMap,
  data: Rows,
  options: ApplyOptions,
): Promise<Float64Array[]> {
  const table = toTable(data);
  if (table.rowCount > 0) warnOfUnseen(table, reference.features, options);
  return (await squaredDistances(reference, table, range(table.rowCount), createTask(options))).map(
    (squares) => applyRule(rule, squares),
  );
}

function encode(
  { reference: { arrays, ...reference }, rule: { weights, offsets, nearest } }: KernelMap,
  own: object,
): ModelContents {
  return {
    version: 2,
    meta: { reference, nearest, ...own },
    arrays: { weights, offsets, ...arrays },
  };
}

function decode({ meta, arrays }: ModelFile, outputs: number): KernelMap {
  const stored = meta as { reference: Reference; nearest: boolean };
  const reference = storedReference(stored.reference, arrays);
  return {
    reference,
    rule: {
      nearest: stored.nearest === true,
      weights: storedArray(arrays.weights, outputs * reference.size),
      offsets: storedArray(arrays.offsets, outputs),
    },
  };
}

export interface KernelSummary extends Validation {
  readonly method: string;
  readonly rows: number;
  readonly penalty?: number;
}

/** A classifier that sees samples only through a kernel, or through distances. */
export class KernelClassifier extends BaseModel {
  readonly kind = "kernel-classifier";
  readonly #map: KernelMap;

  constructor(
    map: KernelMap,
    readonly target: string,
    readonly classes: readonly string[],
    readonly summary: KernelSummary,
  ) {
    super();
    this.#map = map;
  }

  /**
   * The largest score wins. It is minus the squared distance to a centroid or medoid, minus the log
   * of the distance to the nearest neighbour, or a logit. Only `logistic` gives probabilities.
   */
  async predict(
    data: Rows,
    options: ApplyOptions = {},
  ): Promise<(ClassPrediction & { readonly scores: Record<string, number> })[]> {
    return (await apply(this.#map, data, options)).map((scores) => ({
      ...predictClass(scores, this.classes, this.summary.method === "logistic"),
      scores: Object.fromEntries(this.classes.map((label, at) => [label, scores[at]])),
    }));
  }

  protected outline(): Outline {
    const details = { target: this.target, classes: this.classes.length, ...this.summary };
    return {
      title: "A kernel classifier",
      columns: featureColumns(this.#map.reference.features),
      verbs: ["predict"],
      details,
    };
  }

  protected toFile(): ModelContents {
    return encode(this.#map, {
      target: this.target,
      classes: this.classes,
      summary: this.summary,
    });
  }
}

/** The leading principal components in a kernel's space. */
export class KernelComponents extends BaseModel {
  readonly kind = "kernel-components";
  readonly #map: KernelMap;

  /** @param variances - Of each component over the training samples, with their number as the divisor. */
  constructor(
    map: KernelMap,
    readonly variances: readonly number[],
  ) {
    super();
    this.#map = map;
  }

  /** The columns `pc1`, `pc2`, ... The sign of each is arbitrary. */
  async project(data: Rows, options: ApplyOptions = {}): Promise<Table> {
    const rows = await apply(this.#map, data, options);
    return new Table(
      this.variances.map((_, at) => ({
        name: `pc${at + 1}`,
        kind: "real",
        values: Float64Array.from(rows, (row) => row[at]),
      })),
    );
  }

  protected outline(): Outline {
    const details = { components: this.variances.length };
    return {
      title: "Kernel principal components",
      columns: featureColumns(this.#map.reference.features),
      details,
    };
  }

  protected toFile(): ModelContents {
    return encode(this.#map, { variances: this.variances });
  }
}

export const classifierKind: ModelKind<KernelClassifier> = {
  version: 2,
  open(file) {
    const { target, classes, summary } = file.meta as KernelClassifier;
    checkStored(
      areTexts(classes) && classes.length > 1 && typeof summary.method === "string",
      "its classes are damaged",
    );
    return new KernelClassifier(decode(file, classes.length), target, classes, summary);
  },
};

export const componentsKind: ModelKind<KernelComponents> = {
  version: 2,
  open(file) {
    const { variances } = file.meta as KernelComponents;
    checkStored(
      Array.isArray(variances) && variances.every(Number.isFinite),
      "its variances are damaged",
    );
    return new KernelComponents(decode(file, variances.length), variances);
  },
};

export function loadKernelClassifier(source: ModelSource): Promise<KernelClassifier> {
  return loadKind(source, "kernel-classifier", classifierKind);
}

export function loadKernelComponents(source: ModelSource): Promise<KernelComponents> {
  return loadKind(source, "kernel-components", componentsKind);
}
