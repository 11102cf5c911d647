import {
  invalidData,
  invalidOption,
  is,
  limitExceeded,
  quote,
  startWork,
  type WorkOptions,
} from "@tracta/core";
import type { Rows, Table } from "@tracta/data";
import { numbersOf, toTable } from "@tracta/data";
import { loadDense } from "@tracta/numerics/dense";
import { bitsOf, type States, statesOf, ZERO_ONE } from "../bits.js";
import { completeRows, gather } from "../columns.js";
import type { Layer } from "./layer.js";
import { BoltzmannMachine, hiddenColumns, labelsOf, type Target } from "./model.js";
import { trainLayer } from "./training.js";

export interface BoltzmannOptions extends WorkOptions {
  /** The hidden units, 20 by default. A list stacks machines, each trained on the activations of the one below. */
  readonly hidden?: number | readonly number[];
  /** A column of labels, which joins the top machine as one softmax group. */
  readonly target?: string;
  readonly ignore?: readonly string[];
  /** Chains start at the data (`contrastive`, the default) or go on between batches. `exact` needs a small side. */
  readonly method?: "contrastive" | "persistent" | "exact";
  /** The Gibbs steps of each update: the k of CD-k. The default is 1. */
  readonly steps?: number;
  /** For each machine. The default is 30. */
  readonly epochs?: number;
  /** The default is 100. */
  readonly batch?: number;
  /** It falls linearly from this to 0. The default is 0.1. */
  readonly rate?: number;
}

const RULES = {
  target: is.text(),
  method: is.oneOf(["contrastive", "persistent", "exact"]),
  steps: is.whole(1),
  epochs: is.whole(1),
  batch: is.whole(1),
  rate: is.real(0, 100),
};
const MOST_LABELS = 1000;
const MOST_CELLS = 2 ** 27;

function readTarget(table: Table<unknown>, name: string): Target & { codes: Float64Array } {
  const cells = labelsOf(table, name);
  const labels = [...new Set(cells)]
    .filter((label) => label !== undefined)
    .sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  if (labels.length < 2 || labels.length > MOST_LABELS)
    throw invalidData(
      `The target ${quote(name)} has ${labels.length} labels, but needs 2 to ${MOST_LABELS}. Name another column.`,
    );
  return {
    name: table.column(name).name,
    labels,
    codes: Float64Array.from(cells, (label) => (label === undefined ? NaN : labels.indexOf(label))),
  };
}

/** Trains a restricted Boltzmann machine, or a stack of them, on columns that have two values or lie between 0 and 1. */
export async function fitBoltzmannMachine(
  data: Rows,
  options: BoltzmannOptions = {},
): Promise<BoltzmannMachine> {
  const call = startWork("fitBoltzmannMachine", options, RULES, ["hidden", "ignore"]);
  const {
    hidden = 20,
    ignore = [],
    method = "contrastive",
    steps = 1,
    epochs = 30,
    batch = 100,
    rate = 0.1,
  } = options;
  const widths = [hidden].flat();
  if (widths.length === 0 || !widths.every((width) => Number.isInteger(width) && width > 0))
    throw invalidOption('"hidden" takes a whole number above 0, or a list of them.');
  const table = toTable(data);
  const target = options.target === undefined ? undefined : readTarget(table, options.target);
  const states: States[] = [];
  const features = gather(
    table,
    target ? [ignore, target.name].flat() : ignore,
    call.warn,
    (column) => {
      const numbers = numbersOf(column);
      if (numbers?.every(Number.isNaN)) return "empty";
      const own = numbers?.every((value) => !(value < 0 || value > 1))
        ? ZERO_ONE
        : statesOf(column);
      if (!own) return "neither binary nor between 0 and 1";
      states.push(own);
      return bitsOf(column, own, true);
    },
  );
  const { names } = features;
  const all = completeRows(
    target
      ? {
          rows: features.rows,
          names: [...names, target.name],
          columns: [...features.columns, target.codes],
        }
      : features,
    call.warn,
  );
  const { rows } = all;
  const labels =
    target?.labels.map((_, label) =>
      all.columns[names.length].map((code) => Number(code === label)),
    ) ?? [];
  const heights = [names.length, ...widths];
  if (
    widths.some(
      (width, at) => width * Math.max(heights[at], at + 1 < widths.length ? rows : 0) > MOST_CELLS,
    )
  )
    throw limitExceeded(
      "A machine's weights, or its activations on all rows, would take more than 1 GiB. Use fewer hidden units.",
    );

  const dense = await loadDense();
  const layers: Layer[] = [];
  let columns = all.columns.slice(0, names.length);
  for (const [at, width] of widths.entries()) {
    const own = at + 1 === widths.length ? labels : [];
    const task = call.task.part(at / widths.length, (at + 1) / widths.length);
    layers.push(
      await trainLayer(
        [...columns, ...own],
        width,
        own.length,
        { method, steps, epochs, batch, rate },
        dense,
        { ...call, task },
      ),
    );
    if (at + 1 < widths.length) columns = await hiddenColumns(layers[at], columns, dense, task);
  }
  call.task.report("Training", 1);
  return new BoltzmannMachine(
    {
      columns: names,
      states,
      target: target && { name: target.name, labels: target.labels },
      summary: { rows, method, epochs },
    },
    layers,
    dense,
  );
}
