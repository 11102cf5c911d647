import {
  BaseModel,
  checkStored,
  createRandom,
  createTask,
  invalidData,
  invalidOption,
  is,
  limitExceeded,
  type ModelContents,
  type ModelKind,
  type Outline,
  readOptions,
  storedArray,
  type Task,
  type TaskOptions,
} from "@tracta/core";
import type { Rows } from "@tracta/data";
import { dot } from "@tracta/numerics";
import { type Dense, loadDense } from "@tracta/numerics/dense";
import { Block, Kernel, type Points, slicePoints } from "../kernels/covariance.js";
import {
  checkExpression,
  componentsOf,
  countParameters,
  type Library,
  leavesOf,
  loadLibrary,
} from "../kernels/expression.js";
import { printKernel } from "../kernels/syntax.js";
import {
  isScaling,
  levelOf,
  type Moments,
  type Prediction,
  type PredictOptions,
  scalingOf,
  toPredictions,
} from "../predictions.js";
import type {
  Bounds,
  BoundsOptions,
  Candidate,
  Component,
  GaussianProcess,
  MeanFunction,
  ProcessSummary,
} from "./api.js";
import { type Parameters, posteriorOf } from "./optimize.js";
import {
  checkExactSize,
  factorWithJitter,
  type Posterior,
  type Problem,
  singular,
} from "./problem.js";
import { type Frame, meansOf, readPoints } from "./rows.js";
import { describe } from "./sentences.js";
import type { SparsePosterior } from "./sparse.js";
import { type Preconditioner, upperBound } from "./upper-bound.js";

/** The header of a saved model. The posterior follows from it and the rows, and is computed again. */
export interface Description extends Frame, Parameters {
  readonly hasMean: boolean;
  readonly candidates?: readonly Candidate[];
}

export const MOST_INDUCING = 4000;
const MOST_JOINT = 4000;
/** What a saved file may ask for. */
const MOST_MEBIBYTES = 8192;
const VERSION = 2;
const TILE = 512;
const TASK_OPTIONS = ["onProgress", "signal"];

export class Process extends BaseModel implements GaussianProcess {
  readonly kind = "gaussian-process";
  readonly target: string;
  readonly inputs: readonly string[];
  readonly kernel: string;
  readonly noise: number;
  readonly centre: number;
  readonly summary: ProcessSummary;
  mean: MeanFunction | undefined;
  readonly #kernel: Kernel;
  readonly #posterior: Posterior;

  constructor(
    readonly description: Description,
    readonly problem: Problem,
    readonly library: Library,
    readonly dense: Dense,
  ) {
    super();
    const { inputs, target, expression, noise, candidates } = description;
    const posterior = posteriorOf({ dense, problem, library }, description);
    if (!posterior || !Number.isFinite(posterior.value)) throw singular();
    this.#kernel = new Kernel(expression, library);
    this.#posterior = posterior;
    this.target = target.name;
    this.inputs = [...new Set(inputs.map(({ name, coding }) => coding?.column ?? name))];
    this.noise = noise;
    this.centre = target.centre;
    this.kernel = printKernel(expression, inputs, library, 8);
    const rows = problem.targets.length;
    this.summary = {
      rows,
      method: problem.inducing ? "sparse" : "exact",
      logMarginalLikelihood: posterior.value,
      bic: posterior.value - (countParameters(expression) * Math.log(rows)) / 2,
      ...(candidates && { candidates }),
    };
  }

  async predict(rows: Rows, options: PredictOptions = {}): Promise<Prediction[]> {
    const level = levelOf(options);
    const { target, inputs } = this.description;
    if (Array.isArray(rows) && rows.length === 0) return [];
    const offsets = this.#offsets(rows);
    const { means, variances } = await momentsOf(
      this.#kernel,
      this.#posterior,
      readPoints(rows, inputs),
      createTask(options),
    );
    return toPredictions(
      { variances, means: means.map((mean, at) => mean + offsets[at] / target.spread) },
      this.noise,
      target,
      level,
    );
  }

  async covariance(rows: Rows): Promise<Float64Array> {
    const points = readPoints(rows, this.description.inputs);
    const count = points[0].length;
    if (count > MOST_JOINT)
      throw limitExceeded(
        `A joint distribution takes at most ${MOST_JOINT} rows, not ${count}. Ask for fewer.`,
      );
    const matrix = new Block(this.#kernel, points, points).matrix();
    for (const [sign, half] of this.#posterior.corrections(
      new Block(this.#kernel, this.#posterior.anchors, points).matrix(),
    )) {
      const part = this.dense.multiply(half, half, {
        rows: count,
        columns: count,
        transposeA: true,
      });
      for (let at = 0; at < part.length; at++) matrix[at] += sign * part[at];
    }
    return matrix.map((entry) => entry * this.description.target.spread ** 2);
  }

  async sample(
    count: number,
    rows: Rows,
    options: { readonly seed?: number } = {},
  ): Promise<Float64Array[]> {
    const factor = await this.covariance(rows);
    const predictions = await this.predict(rows);
    const size = predictions.length;
    const { seed } = readOptions(
      "sample",
      { ...options, count },
      { seed: is.whole(0, 2 ** 53), count: is.whole(0, Math.floor(2 ** 26 / size)) },
    );
    if (factorWithJitter(this.dense, factor, size) === undefined) throw singular();
    const random = createRandom(seed);
    return Array.from({ length: count }, () => {
      const normals = new Float64Array(size).map(() => random.normal());
      return Float64Array.from(
        predictions,
        ({ predicted }, row) => predicted + dot(normals, factor.subarray(row * size)),
      );
    });
  }

  async components(
    rows?: Rows,
    options: TaskOptions & { readonly unit?: string } = {},
  ): Promise<Component[]> {
    const { unit } = readOptions("components", options, { unit: is.text() }, TASK_OPTIONS);
    const { inputs, target, expression } = this.description;
    const task = createTask(options);
    const points = rows ? readPoints(rows, inputs) : inputs.map(() => new Float64Array());
    const components: Component[] = [];
    for (const part of componentsOf(expression)) {
      const kernel = new Kernel(part, this.library);
      const leaves = leavesOf(part);
      const { means, variances } = await momentsOf(kernel, this.#posterior, points, task);
      const size =
        target.spread * scalingOf(meansAt(kernel, this.#posterior, this.problem.points)).spread;
      const [atZero, atOne] = meansAt(
        kernel,
        this.#posterior,
        inputs.map(() => Float64Array.of(0, 1)),
      );
      components.push({
        kernel: printKernel(part, inputs, this.library),
        sentence: describe(
          leaves,
          this.description,
          size,
          ((atOne - atZero) * target.spread) / inputs[leaves[0].column].spread,
          unit,
        ),
        periods: leaves.flatMap(({ name, column, values }) =>
          values
            .filter((_, at) => this.library[name].parameters[at].role === "period")
            .map((period) => period * inputs[column].spread),
        ),
        size,
        means: means.map((mean) => target.spread * mean),
        sds: variances.map((variance) => target.spread * Math.sqrt(variance)),
      });
    }
    return components.sort((a, b) => b.size - a.size);
  }

  async bounds(options: BoundsOptions = {}): Promise<Bounds> {
    const { preconditioner, iterations } = readOptions(
      "bounds",
      options,
      { preconditioner: is.oneOf(["none", "nystrom", "fic", "pic"]), iterations: is.whole(0, 1e9) },
      TASK_OPTIONS,
    );
    const lower = this.#posterior.value;
    if (!this.problem.inducing) return { lower, upper: lower, iterations: 0 };
    return {
      lower,
      ...(await upperBound(
        this.dense,
        this.problem,
        this.#kernel,
        this.noise,
        this.#posterior as SparsePosterior,
        createTask(options),
        { iterations, preconditioner: preconditioner as Preconditioner },
      )),
    };
  }

  protected outline(): Outline {
    const { target, kernel, noise } = this;
    const details = { target, kernel, noise, ...this.summary };
    return { title: "A Gaussian process", columns: this.inputs, verbs: ["predict"], details };
  }

  protected toFile(): ModelContents {
    const { points, targets, inducing = [] } = this.problem;
    const named = (prefix: string, columns: Points): [string, Float64Array][] =>
      columns.map((column, at) => [`${prefix}.${at}`, column]);
    return {
      version: VERSION,
      meta: this.description,
      arrays: Object.fromEntries([
        ["targets", targets],
        ...named("inputs", points),
        ...named("inducing", inducing),
      ]),
    };
  }

  #offsets(rows: Rows): Float64Array {
    if (this.description.hasMean && !this.mean)
      throw invalidOption(
        'This model was fitted around a mean function, which no file can hold. Give it to loadGaussianProcess as "mean".',
      );
    const offsets = meansOf(this.mean, rows);
    if (offsets.every(Number.isFinite)) return offsets;
    throw invalidData("The mean function gave no finite number for some row. Return one for each.");
  }
}

export function meansAt(
  kernel: Kernel,
  { anchors, weights }: Posterior,
  points: Points,
): Float64Array {
  const block = new Block(kernel, points, anchors);
  const values = new Float64Array(weights.length);
  return points[0].map((_, row) => {
    block.row(row, values);
    return dot(values, weights);
  });
}

/** @param kernel - The model's, or one of its summands. */
async function momentsOf(
  kernel: Kernel,
  posterior: Posterior,
  points: Points,
  task: Task,
): Promise<Moments> {
  const means = new Float64Array(points[0].length);
  const variances = kernel.diagonal(points);
  for (let from = 0; from < means.length; from += TILE) {
    await task.pause();
    const block = new Block(kernel, posterior.anchors, slicePoints(points, from, from + TILE));
    const cross = block.matrix();
    const { width } = block;
    for (let at = 0; at < cross.length; at++)
      means[from + (at % width)] += cross[at] * posterior.weights[Math.floor(at / width)];
    for (const [sign, half] of posterior.corrections(cross))
      for (let at = 0; at < half.length; at++)
        variances[from + (at % width)] += sign * half[at] ** 2;
    task.report("Predicting", (from + width) / means.length);
  }
  return { means, variances: variances.map((variance) => Math.max(0, variance)) };
}

export const processKind: ModelKind<Process> = {
  version: VERSION,
  async open({ meta, arrays }, { registry, backend }) {
    const description = meta as Description;
    const { inputs, target, expression, noise } = description;
    checkStored(
      inputs.length > 0 &&
        [...inputs, target].every((axis) => typeof axis.name === "string" && isScaling(axis)) &&
        inputs.every(
          ({ coding }) =>
            !coding || [coding.column, ...coding.labels].every((text) => typeof text === "string"),
        ) &&
        noise > 0,
      "its columns are damaged",
    );
    const targets = storedArray(arrays.targets);
    const size = arrays["inducing.0"]?.length;
    checkStored(
      targets.length > 0 && (size === undefined || (size > 0 && size <= MOST_INDUCING)),
      "its sizes are damaged",
    );
    if (!size) checkExactSize(targets.length, MOST_MEBIBYTES, 2);
    const columns = (prefix: string, length: number): Points =>
      inputs.map((_, at) => storedArray(arrays[`${prefix}.${at}`], length));
    const library = await loadLibrary(
      leavesOf(expression).map(({ name }) => name),
      registry,
    );
    checkExpression(expression, library, inputs.length);
    return new Process(
      description,
      {
        targets,
        points: columns("inputs", targets.length),
        inducing: size ? columns("inducing", size) : undefined,
      },
      library,
      await loadDense(backend),
    );
  },
};
