import { type Circuit, CircuitBuilder, type Learner } from "@tracta/circuits";
import type { Random, Task } from "@tracta/core";
import { is } from "@tracta/core";
import { PairCounts } from "../dependence/pair-counts.js";
import { spanningTree } from "../dependence/spanning-tree.js";
import { makeTable } from "../leaves.js";
import { cellsOf, leafSize, marginalOf, valuesOf } from "../rows/columns.js";
import { type Levels, selectLevels, toLevels } from "../rows/levels.js";
import { conclude } from "../selection/ensemble.js";
import { TRAINING_RULES } from "../selection/family-learner.js";
import { checkSize, type ScoredMember, Study } from "../selection/study.js";
import { addChowLiuTree } from "../trees/chow-liu.js";
import { independentGroups, splitRows } from "./slices.js";

interface Shape {
  readonly minRows: number;
  readonly significance: number;
  readonly leaves: string;
}

/** The structure is learned on at most this many rows; EM then sees them all. */
const MOST_ROWS = 50_000;
const MOST_DEPTH = 200;

/** Cuts one fold's table into slices, and makes a node of each. */
class Slicer {
  readonly #study: Study;
  readonly #shape: Shape;
  readonly #random: Random;
  readonly #task: Task;
  readonly #builder: CircuitBuilder;
  readonly #levels: readonly Levels[];
  readonly #cells: readonly Int16Array[];
  #cellsDone = 0;

  constructor(study: Study, shape: Shape, random: Random, task: Task) {
    this.#study = study;
    this.#shape = shape;
    this.#random = random;
    this.#task = task;
    const { variables } = study;
    const { train } = study.folds[0];
    const rows = Math.min(train.rows, MOST_ROWS);
    this.#builder = new CircuitBuilder(variables);
    this.#levels = toLevels(variables, train, rows, 4);
    this.#cells = variables.map((variable, at) =>
      cellsOf(variable, valuesOf(train.columns[at], rows)),
    );
  }

  async build(): Promise<Circuit> {
    const rows = new Int32Array(this.#cells[0].length).map((_, row) => row);
    return this.#builder.build(await this.#slice([...this.#study.variables.keys()], rows, 0, true));
  }

  /** @param connected - Whether the columns are known, or taken, to depend on each other. */
  async #slice(
    columns: readonly number[],
    rows: Int32Array,
    depth: number,
    connected: boolean,
  ): Promise<number> {
    await this.#task.pause();
    const small = rows.length < this.#shape.minRows || depth >= MOST_DEPTH;
    if (columns.length === 1 || small) return this.#finish(columns, rows);
    const levels = columns.map((column) => selectLevels(this.#levels[column], rows));

    const groups = connected
      ? []
      : independentGroups(new PairCounts(levels), this.#shape.significance);
    const children: number[] = [];
    if (groups.length > 1) {
      for (const group of groups)
        children.push(
          await this.#slice(
            group.map((at) => columns[at]),
            rows,
            depth + 1,
            true,
          ),
        );
      return this.#builder.product(children);
    }
    const sides = splitRows(levels, this.#random);
    const parts = [0, 1].map((side) => rows.filter((_, at) => sides[at] === side));
    if (parts.some((part) => part.length === 0)) return this.#finish(columns, rows);
    for (const part of parts) children.push(await this.#slice(columns, part, depth + 1, false));
    return this.#builder.sum(
      children,
      parts.map((part) => part.length),
    );
  }

  async #finish(columns: readonly number[], rows: Int32Array): Promise<number> {
    this.#cellsDone += columns.length * rows.length;
    this.#task.report(
      "Slicing the table",
      this.#cellsDone / (this.#cells.length * this.#cells[0].length),
    );
    const { leaves, variables } = this.#study;
    // Numbers and wide categories would have more parameters in a tree than a slice has rows.
    const inTree = (column: number): boolean =>
      this.#shape.leaves === "chow-liu" &&
      leaves.familyOf(column) === "categorical" &&
      leafSize(variables[column]) ** 2 <= rows.length / 4;
    const joined = columns.filter(inTree).length > 1 ? columns.filter(inTree) : [];
    const factors = columns
      .filter((column) => joined.length === 0 || !inTree(column))
      .map((column) => this.#leaf(column, rows));
    if (joined.length > 0) {
      const pairs = new PairCounts(
        joined.map((column) => selectLevels(this.#levels[column], rows)),
      );
      const tree = await spanningTree(
        joined.length,
        (a, b) => pairs.strength(a, b),
        this.#task.part(0, 0),
      );
      const cells = joined.map((column) =>
        Int16Array.from(rows, (row) => this.#cells[column][row]),
      );
      factors.push(addChowLiuTree(this.#builder, this.#study, joined, tree, cells, this.#random));
    }
    return factors.length === 1 ? factors[0] : this.#builder.product(factors);
  }

  #leaf(column: number, rows: Int32Array): number {
    const { leaves, variables } = this.#study;
    const family = leaves.familyOf(column);
    if (!leaves.isTable(column)) {
      // The rows are a fold's, which come after those held out.
      const skipped = this.#study.data.rows.rows - this.#study.rows;
      return this.#builder.input(
        leaves.make(
          [column],
          1,
          this.#random,
          family,
          rows.map((row) => row + skipped),
        ),
      );
    }
    const counts = Float64Array.from(marginalOf(variables[column]));
    for (const row of rows) if (this.#cells[column][row] >= 0) counts[this.#cells[column][row]]++;
    const parameters = makeTable(counts.length, 1, (cell) => counts[cell]);
    return this.#builder.input({ family, variables: [column], units: 1, parameters });
  }
}

const RULES = {
  minRows: { type: "integer", min: 2, description: "Slices with fewer rows are not cut further." },
  significance: is.real(0, 1, "Columns are dependent below this p-value."),
  leaves: is.oneOf(["independent", "chow-liu"], "The model of a small slice."),
  ...TRAINING_RULES,
} as const;

/** LearnSPN (Gens and Domingos, "Learning the Structure of Sum-Product Networks", 2013), refined by EM. */
export const learnSpn: Learner<typeof RULES> = {
  settings: RULES,
  async learn(data, context) {
    const { settings, task, random, effort } = context;
    const { significance = 1e-4, smoothing = 1, epochs } = settings;
    const study = await Study.open(data, context);
    const rows = Math.min(study.rows, MOST_ROWS);
    const cells = data.variables.reduce((total, variable) => total + leafSize(variable), 0);

    const shapes = [
      { leaves: "chow-liu", minRows: Math.max(200, rows / 8) },
      { leaves: "independent", minRows: Math.max(40, rows / 100) },
      { leaves: "chow-liu", minRows: Math.max(100, rows / 32) },
    ]
      .filter(({ leaves }) => leaves === (settings.leaves ?? leaves))
      .map(({ leaves, minRows }) => ({
        leaves,
        significance,
        minRows: settings.minRows ?? Math.round(minRows),
      }))
      .slice(0, effort === "quick" || !study.canChoose || settings.minRows ? 1 : undefined);
    let best: { member: ScoredMember; shape: Shape } | undefined;
    for (const [at, shape] of shapes.entries()) {
      // A node costs as much memory as some ten parameters.
      checkSize(
        ((cells + 10 * data.variables.length) * 2 * rows) / shape.minRows,
        `Set minRows=${10 * shape.minRows} or more.`,
      );
      const part = task.part((0.95 * at) / shapes.length, (0.95 * (at + 1)) / shapes.length);
      const circuit = await new Slicer(study, shape, random, part.part(0, 0.5)).build();
      const options = {
        smoothing,
        epochs: epochs ?? 20,
        exact: epochs !== undefined,
        batchSize: undefined,
        stage: "Refining",
      };
      const member = await study.train(circuit, 0, options, part.part(0.5, 1));
      if (!best || member.score > best.member.score) best = { member, shape };
    }
    const { member, shape } = best as NonNullable<typeof best>;
    return conclude(
      study,
      [{ members: [member], choices: { ...shape, epochs: member.epochs } }],
      [1],
      task.part(0.95, 1),
    );
  },
};
