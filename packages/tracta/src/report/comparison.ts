import type { Bins, Variable } from "@tracta/circuits";
import type { Column } from "@tracta/data";
import type { ColumnDistribution, Grid, ModelColumn } from "@tracta/tabular";
import { type Slice, sliceUp } from "../wording/slices.js";

const MOST_LABELS = 12;
const MOST_SLICES = 32;

/** The share of the training values below a point, which is known only bin by bin. */
function shareBelow({ edges, marginal }: Bins, point: number): number {
  let share = 0;
  for (let bin = 1; bin < edges.length; bin++) {
    const part = (point - edges[bin - 1]) / (edges[bin] - edges[bin - 1]);
    share += marginal[bin] * Math.min(1, Math.max(0, part));
  }
  return share / (1 - marginal[0] - marginal[edges.length]);
}

/** One column's shares under the model and in the data: of its commonest labels, or of slices. */
export class Comparison {
  readonly labels: readonly string[];
  readonly slices: readonly Slice[];
  readonly model: readonly number[];
  readonly #variable: Variable | undefined;
  readonly #states: readonly number[];
  readonly #counts: number[];
  #filled = 0;

  constructor(
    readonly column: ModelColumn,
    variable: Variable | undefined,
    distribution: ColumnDistribution,
  ) {
    this.#variable = variable;
    const all = column.kind === "category" ? column.labels : [];
    const shares = all.map((label) => distribution.probabilities?.[label] ?? 0);
    this.#states = [...all.keys()].sort((a, b) => shares[b] - shares[a]).slice(0, MOST_LABELS);
    this.labels = this.#states.map((state) => all[state]);
    this.slices =
      column.kind === "category" || distribution.kind === "category"
        ? []
        : sliceUp(column, distribution, [0.005, 0.995].map(distribution.quantile), MOST_SLICES);
    this.model = [
      ...this.#states.map((state) => shares[state]),
      ...this.slices.map(({ probability }) => probability),
    ];
    this.#counts = this.model.map(() => 0);
  }

  add(cells: Column): void {
    if (cells.kind === "text") return;
    const { slices } = this;
    for (const cell of cells.kind === "category" ? cells.codes : cells.values) {
      if (cells.kind === "category" ? cell < 0 : Number.isNaN(cell)) continue;
      this.#filled++;
      const at =
        cells.kind === "category"
          ? this.#states.indexOf(cell)
          : slices.findIndex(({ low, high }) => cell >= low && cell < high);
      if (at >= 0) this.#counts[at]++;
    }
  }

  /** The shares among the cells that were added. */
  get seen(): number[] | undefined {
    return this.#filled > 0 ? this.#counts.map((count) => count / this.#filled) : undefined;
  }

  /** The shares in the training rows, where the model has kept them. */
  get trained(): number[] | undefined {
    const variable = this.#variable;
    if (!variable) return undefined;
    if (variable.kind === "category") {
      const { marginal } = variable;
      return marginal && this.#states.map((state) => marginal[state]);
    }
    const { bins } = variable;
    const { grid } = this.column as { grid?: Grid };
    if (!bins || !grid || variable.kind === "real") return undefined;
    const below = (value: number): number => shareBelow(bins, (value - grid.origin) / grid.step);
    return this.slices.map(({ low, high }) => below(high) - below(low));
  }
}
