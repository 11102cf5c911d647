import {
  BaseModel,
  invalidData,
  is,
  loadKind,
  type ModelContents,
  type ModelKind,
  type ModelSource,
  type Outline,
  quote,
  quoteList,
  startWork,
  storedArray,
  storedNames,
  type Task,
  type TaskOptions,
  TractaError,
  unsupported,
  type Verb,
  type WorkOptions,
} from "@tracta/core";
import type { Rows } from "@tracta/data";
import { Table, toTable } from "@tracta/data";
import { logSumExp, range, softmax } from "@tracta/numerics";
import { type Dense, loadDense } from "@tracta/numerics/dense";
import { checkDraws } from "../../call.js";
import { bitsOf, storedStates, tableOfCodes, ZERO_ONE } from "../bits.js";
import { IsingModel } from "../ising/model.js";
import {
  downward,
  draw,
  type Layer,
  logPartition,
  logWeights,
  MOST_ENUMERATED,
  upward,
} from "./layer.js";
import { batchOf } from "./training.js";

export interface Target {
  readonly name: string;
  readonly labels: readonly string[];
}

type Description = Pick<BoltzmannMachine, "columns" | "states" | "target" | "summary">;

const BATCH = 256;

/** A column's cells as text. An empty one is `undefined`. */
export const labelsOf = (table: Table<unknown>, name: string): (string | undefined)[] =>
  range(table.rowCount).map((row) => table.value(name, row)?.toString());

/** Applies a function to batches of rows, with any label units at 0, and gives the columns of its results. */
async function mapRows(
  layer: Layer,
  columns: readonly Float64Array[],
  width: number,
  task: Task,
  work: (batch: Float64Array) => Float64Array,
): Promise<Float64Array[]> {
  const rows = range(columns[0].length);
  const inputs = [...columns, ...new Array(layer.labels).fill(new Float64Array(rows.length))];
  const results = range(width).map(() => new Float64Array(rows.length));
  for (let first = 0; first < rows.length; first += BATCH) {
    const found = work(batchOf(inputs, rows.slice(first, first + BATCH)));
    for (let cell = 0; cell < found.length; cell++)
      results[cell % width][first + Math.floor(cell / width)] = found[cell];
    await task.pause();
  }
  return results;
}

export const hiddenColumns = (
  layer: Layer,
  columns: readonly Float64Array[],
  dense: Dense,
  task: Task,
): Promise<Float64Array[]> =>
  mapRows(layer, columns, layer.hiddenBiases.length, task, (batch) => upward(layer, batch, dense));

/** A restricted Boltzmann machine, or a stack of them with any labels at the top. */
export class BoltzmannMachine extends BaseModel {
  readonly kind = "boltzmann-machine";
  readonly columns: readonly string[];
  /** What each column calls its 0 and its 1. */
  readonly states: readonly (readonly [string, string])[];
  readonly target?: { readonly name: string; readonly labels: readonly string[] };
  readonly summary: { readonly rows: number; readonly method: string; readonly epochs: number };
  /** The hidden units of each machine, from the bottom up. */
  readonly hidden: readonly number[];
  readonly #layers: readonly Layer[];
  readonly #top: Layer;
  readonly #dense: Dense;
  #logPartition?: number;

  constructor(description: Description, layers: readonly Layer[], dense: Dense) {
    super();
    this.columns = description.columns;
    this.states = description.states;
    this.target = description.target;
    this.summary = description.summary;
    this.hidden = layers.map(({ hiddenBiases }) => hiddenBiases.length);
    this.#layers = layers;
    this.#top = layers[layers.length - 1];
    this.#dense = dense;
  }

  /** The probability of each top hidden unit, as columns `h1`, `h2`, ... No label is used. */
  async features(data: Rows, options: TaskOptions = {}): Promise<Table> {
    const { task } = startWork("features", options);
    const columns = await hiddenColumns(
      this.#top,
      await this.#inputs(toTable(data), task),
      this.#dense,
      task,
    );
    return new Table(columns.map((values, at) => ({ name: `h${at + 1}`, kind: "real", values })));
  }

  /** The probability of each label. Z cancels, so it is exact under the top machine whatever its size. */
  async predict(
    data: Rows,
    options: TaskOptions = {},
  ): Promise<{ predicted: string; probabilities: Record<string, number> }[]> {
    const { task } = startWork("predict", options);
    const labels = this.target?.labels;
    if (!labels)
      throw unsupported('This machine has no labels to predict. Fit it with a "target".');
    return (await this.#logWeights(toTable(data), task)).map((scores) => {
      softmax(scores);
      return {
        predicted: labels[scores.indexOf(Math.max(...scores))],
        probabilities: Object.fromEntries(labels.map((label, at) => [label, scores[at]])),
      };
    });
  }

  /** Exact log Z of one machine, which needs a side of at most 24 units. */
  async logPartition(options: TaskOptions = {}): Promise<number> {
    const { task } = startWork("logPartition", options);
    if (this.#layers.length > 1)
      throw unsupported("A stack has no exact likelihood. Fit a single machine.");
    this.#logPartition ??= await logPartition(this.#top, task);
    return this.#logPartition;
  }

  /** Exact, for each row of 0s and 1s, where `logPartition` is. A label that is empty or absent is summed out. */
  async logLikelihood(data: Rows, options: TaskOptions = {}): Promise<Float64Array> {
    const { task } = startWork("logLikelihood", options);
    const [table, total, { name, labels } = { name: "", labels: [] }] = [
      toTable(data),
      await this.logPartition(options),
      this.target,
    ];
    const known = this.target && table.has(name) ? labelsOf(table, name) : [];
    return Float64Array.from(await this.#logWeights(table, task, false), (scores, row) => {
      const label = known[row];
      if (label === undefined) return logSumExp(scores) - total;
      if (labels.includes(label)) return scores[labels.indexOf(label)] - total;
      throw new TractaError(
        "unknown-label",
        `Column ${quote(name)} has no label ${quote(label)}. It has ${quoteList(labels)}.`,
      );
    });
  }

  /** Approximate draws: each ends a Gibbs chain of `steps` (200) in the top machine, and then passes down. */
  async sample(
    count: number,
    options: Omit<WorkOptions, "onWarning"> & { readonly steps?: number } = {},
  ): Promise<Table> {
    const { task, random } = startWork("sample", options, { steps: is.whole(1) });
    const { columns, states, target } = this;
    checkDraws(count, columns.length);
    const top = this.#top;
    const dense = this.#dense;
    const height = top.visibleBiases.length;
    const codes = range(columns.length + 1).map(() => new Int32Array(count));
    for (let first = 0; first < count; first += BATCH) {
      const rows = Math.min(BATCH, count - first);
      let visible = downward(
        top,
        draw(new Float64Array(rows * top.hiddenBiases.length).fill(0.5), random),
        random,
        dense,
      );
      for (let step = options.steps ?? 200; step > 0; step--) {
        visible = downward(top, draw(upward(top, visible, dense), random), random, dense);
        await task.pause();
      }
      for (let row = 0; row < rows; row++)
        codes[columns.length][first + row] = visible
          .subarray((row + 1) * height - top.labels, (row + 1) * height)
          .indexOf(1);
      visible = visible.filter((_, cell) => cell % height < height - top.labels);
      for (const layer of this.#layers.slice(0, -1).reverse())
        visible = downward(layer, visible, random, dense);
      for (const [cell, bit] of visible.entries())
        codes[cell % columns.length][first + Math.floor(cell / columns.length)] = bit;
      task.report("Sampling", (first + rows) / count);
    }
    return target
      ? tableOfCodes([...columns, target.name], [...states, target.labels], codes)
      : tableOfCodes(columns, states, codes);
  }

  /** One machine without labels as an Ising model, with hidden nodes `h1`, `h2`, ... */
  toIsing(): IsingModel {
    if (this.#layers.length > 1 || this.target)
      throw unsupported(
        "Only a single machine without labels is an Ising model. Fit one of those.",
      );
    const { weights, visibleBiases, hiddenBiases } = this.#top;
    const height = visibleBiases.length;
    const width = hiddenBiases.length;
    const hidden = range(width).map((at) => {
      let name = `h${at + 1}`;
      while (this.columns.includes(name)) name += "_";
      return name;
    });
    const ends = new Int32Array(2 * weights.length).map((_, at) =>
      at % 2 ? height + ((at >> 1) % width) : Math.floor(at / 2 / width),
    );
    const field = {
      size: height + width,
      ends,
      parameters: Float64Array.from([...visibleBiases, ...hiddenBiases, ...weights]),
    };
    return new IsingModel(
      [...this.columns, ...hidden],
      [...this.states, ...hidden.map(() => ZERO_ONE)],
      width,
      field,
    );
  }

  protected outline(): Outline {
    const { columns, target, hidden, summary } = this;
    const verbs: Verb[] = target ? ["predict", "sample"] : ["sample"];
    const visibleBits = columns.length + Math.log2(target?.labels.length ?? 1);
    if (hidden.length === 1 && Math.min(hidden[0], visibleBits) <= MOST_ENUMERATED)
      verbs.unshift("logLikelihood");
    return {
      title: "A Boltzmann machine",
      columns,
      verbs,
      details: { target: target?.name, hidden: hidden.join(", "), ...summary },
    };
  }

  protected toFile(): ModelContents {
    const { columns, states, target, hidden, summary } = this;
    const arrays = this.#layers.flatMap(({ labels, ...parts }, at) =>
      Object.entries(parts).map(([name, values]) => [`${name}.${at}`, values]),
    );
    return {
      version: boltzmannKind.version,
      meta: { columns, states, target, hidden, summary },
      arrays: Object.fromEntries(arrays),
    };
  }

  /** What the top machine sees of each row. */
  async #inputs(table: Table<unknown>, task: Task, shares = true): Promise<Float64Array[]> {
    let columns = this.columns.map((name, at) => {
      const values = bitsOf(table.column(name), this.states[at], shares);
      const gap = values.findIndex(Number.isNaN);
      if (gap >= 0)
        throw invalidData(
          `Row ${gap + 1} of column ${quote(name)} is empty, and a Boltzmann machine needs every cell. Fill it, or leave the row out.`,
        );
      return values;
    });
    for (const layer of this.#layers.slice(0, -1))
      columns = await hiddenColumns(layer, columns, this.#dense, task);
    return columns;
  }

  async #logWeights(table: Table<unknown>, task: Task, shares = true): Promise<Float64Array[]> {
    const top = this.#top;
    const columns = await mapRows(
      top,
      await this.#inputs(table, task, shares),
      Math.max(1, top.labels),
      task,
      (batch) => logWeights(top, batch, this.#dense),
    );
    return range(table.rowCount).map((row) => Float64Array.from(columns, (values) => values[row]));
  }
}

export const boltzmannKind: ModelKind<BoltzmannMachine> = {
  version: 1,
  async open({ meta, arrays }) {
    const { columns, states, target, hidden, summary } = meta as BoltzmannMachine;
    storedStates(states, storedNames(columns).length);
    if (
      !(
        columns.length > 0 &&
        hidden.length > 0 &&
        hidden.every((width) => width > 0) &&
        summary.rows >= 0
      )
    )
      throw new Error("it has no units");
    const layers = hidden.map((width, at): Layer => {
      const labels = target && at + 1 === hidden.length ? storedNames(target.labels).length : 0;
      const height = (hidden[at - 1] ?? columns.length) + labels;
      const part = (name: string, length: number): Float64Array =>
        storedArray(arrays[`${name}.${at}`], length);
      return {
        weights: part("weights", height * width),
        visibleBiases: part("visibleBiases", height),
        hiddenBiases: part("hiddenBiases", width),
        labels,
      };
    });
    return new BoltzmannMachine({ columns, states, target, summary }, layers, await loadDense());
  },
};

export function loadBoltzmannMachine(source: ModelSource): Promise<BoltzmannMachine> {
  return loadKind(source, "boltzmann-machine", boltzmannKind);
}
