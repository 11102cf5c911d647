import { type Circuit, CircuitBuilder, type InputBlock } from "@tracta/circuits";
import type { Random, Task } from "@tracta/core";
import { makeTable, type NewLeaves } from "../leaves.js";
import { cellsOf, leafSize, marginalOf, sliceRows, valuesOf } from "../rows/columns.js";
import type { Study } from "../selection/study.js";
import { clusterRows } from "./clusters.js";
import type { GaussianLayout, Measurement } from "./measurements.js";

/** What one mixture is to be like. */
export interface GaussianShape {
  readonly components: number;
  /** In rows for each column of a block: the pull of a covariance towards the pooled one. */
  readonly pooling: number;
  /** Likewise, the pull of the pooled covariance towards its diagonal. */
  readonly ridge: number;
  /** Whether each label of the layout's anchor gets components of its own. */
  readonly anchored: boolean;
}

const SAMPLE_ROWS = 4000;
/** In standard deviations. Far values would each claim a cluster. */
const FARTHEST = 3;
/** Filled cells lack their spread, so this share of the whole covariance is added at the start. */
const SLACK = 0.1;

/** A sample of the rows, with the gaps in its measurements filled by one Gaussian. */
interface Filled {
  /** By column. */
  readonly values: readonly Float64Array[];
  /** By block, that Gaussian's covariance. */
  readonly covariances: readonly Float64Array[];
}

/**
 * Starts mixtures whose components are each a Gaussian block times one leaf for every other
 * column. Clusters are found on filled rows: a small cluster whose rows all lack a cell would
 * otherwise keep the column's mean for it, and EM has nothing with which to correct that.
 */
export class GaussianStarter {
  readonly #study: Study;
  readonly #layout: GaussianLayout;
  readonly #fold: number;
  #filled: Filled | undefined;

  constructor(study: Study, layout: GaussianLayout, fold: number) {
    this.#study = study;
    this.#layout = layout;
    this.#fold = fold;
  }

  async start(shape: GaussianShape, random: Random, task: Task): Promise<Circuit> {
    this.#filled ??= await this.#fill(random, task);
    const { values, covariances } = this.#filled;
    const { variables } = this.#study;
    const { blocks } = this.#layout;
    const anchor = shape.anchored ? this.#layout.anchor : undefined;
    const points = blocks
      .flat()
      .map(({ column, mean, sd }) =>
        values[column].map((value) => Math.max(-FARTHEST, Math.min(FARTHEST, (value - mean) / sd))),
      );
    const all = [...values[0].keys()];
    const labels: number[] = [];
    const clusters: number[][] = [];
    for (let label = 0; label < (anchor === undefined ? 1 : leafSize(variables[anchor])); label++) {
      const rows = anchor === undefined ? all : all.filter((row) => values[anchor][row] === label);
      for (const cluster of clusterRows(
        points,
        rows,
        Math.round((shape.components * rows.length) / all.length),
        random,
      )) {
        clusters.push(cluster);
        labels.push(label);
      }
    }
    const gaussians = blocks.map((block, at) =>
      this.#block(block, values, clusters, covariances[at], shape),
    );
    return this.#assemble(
      gaussians,
      values,
      clusters,
      random,
      anchor === undefined ? undefined : labels,
    );
  }

  async #fill(random: Random, task: Task): Promise<Filled> {
    const { engine, folds } = this.#study;
    const { blocks } = this.#layout;
    const { train } = folds[this.#fold];
    const sample = sliceRows(train, 0, Math.min(train.rows, SAMPLE_ROWS));
    const values = sample.columns.map((column) => valuesOf(column, sample.rows));
    const gappy = blocks
      .flat()
      .map(({ column }) => column)
      .filter((column) => values[column].some(Number.isNaN));

    const shape = { components: 1, pooling: 0, ridge: 0.01, anchored: false };
    const plain = blocks.map((block) => {
      const diagonal = new Float64Array(block.length ** 2);
      for (const [at, { sd }] of block.entries())
        diagonal[at * (block.length + 1)] = (sd * sd) / SLACK;
      return this.#block(block, values, [[]], diagonal, shape);
    });
    const options = { epochs: gappy.length > 0 ? 20 : 1, signal: task.asOptions().signal };
    const { circuit } = await engine.train(
      this.#assemble(plain, values, [[]], random),
      sample,
      options,
    );
    const compiled = await engine.compile(circuit);
    const posteriors = await compiled
      .posteriors(sample, { variables: gappy })
      .finally(() => compiled.dispose());
    for (let row = 0; row < sample.rows; row++) {
      for (const column of gappy) {
        const distribution = Number.isNaN(values[column][row]) && posteriors.of(row, column);
        if (distribution && distribution.kind !== "category")
          values[column][row] = distribution.mean;
      }
    }
    const covariances = blocks.map((block) => {
      const trained = circuit.blocks.find(
        (other) => other.kind === "input" && other.variables[0] === block[0].column,
      );
      return (trained as InputBlock).parameters.slice(block.length);
    });
    return { values, covariances };
  }

  /** Each component starts at its cluster's mean, and all share the scatter within clusters. */
  #block(
    block: readonly Measurement[],
    values: readonly Float64Array[],
    clusters: readonly number[][],
    whole: Float64Array,
    shape: GaussianShape,
  ): NewLeaves {
    const size = block.length;
    const stride = size + size * size;
    const parameters = new Float64Array(clusters.length * stride);
    const floor = block.map(({ column, sd }) =>
      Math.max(1e-6 * sd * sd, this.#study.variables[column].kind === "integer" ? 0.8 : 0),
    );
    const covariance = whole.map((value) => SLACK * value);
    const residual = new Float64Array(size);
    for (const [unit, rows] of clusters.entries()) {
      const means = block.map(({ column, mean }) =>
        rows.length > 0
          ? rows.reduce((total, row) => total + values[column][row], 0) / rows.length
          : mean,
      );
      parameters.set(means, unit * stride);
      for (const row of rows) {
        for (let at = 0; at < size; at++) residual[at] = values[block[at].column][row] - means[at];
        for (let a = 0, at = 0; a < size; a++) {
          for (let b = 0; b < size; b++)
            covariance[at++] += (residual[a] * residual[b]) / values[0].length;
        }
      }
    }
    for (let at = 0; at < size; at++) covariance[at * (size + 1)] += floor[at];
    for (const unit of clusters.keys()) parameters.set(covariance, unit * stride + size);
    return {
      family: "gaussian",
      variables: block.map(({ column }) => column),
      units: clusters.length,
      parameters,
      settings: {
        centre: block.map(({ mean }) => mean),
        floor,
        pooling: shape.pooling * size,
        ridge: shape.ridge * size,
      },
    };
  }

  /** @param labels - The anchor's label in each cluster, if the clusters follow it. */
  #assemble(
    gaussians: readonly NewLeaves[],
    values: readonly Float64Array[],
    clusters: readonly number[][],
    random: Random,
    labels?: readonly number[],
  ): Circuit {
    const { variables, leaves } = this.#study;
    const builder = new CircuitBuilder(variables);
    const factors = gaussians.map((block) => builder.input(block));
    const covered = new Set(gaussians.flatMap((block) => block.variables));
    for (const [column, variable] of variables.entries()) {
      if (covered.has(column)) continue;
      if (labels && column === this.#layout.anchor) {
        factors.push(builder.indicator(column, labels));
        continue;
      }
      const block = leaves.make([column], clusters.length, random);
      const cells = cellsOf(variable, values[column]);
      const counts = clusters.map((rows) => {
        const own = Float64Array.from(marginalOf(variable));
        for (const row of rows) if (cells[row] >= 0) own[cells[row]]++;
        return own;
      });
      const counted = (): Float64Array =>
        makeTable(counts[0].length, clusters.length, (cell, unit) => counts[unit][cell]);
      factors.push(
        builder.input(leaves.isTable(column) ? { ...block, parameters: counted() } : block),
      );
    }
    return builder.build(
      builder.sum(
        [builder.product(factors)],
        clusters.map((rows) => rows.length + 0.5),
      ),
    );
  }
}
