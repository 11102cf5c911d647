/**
 * Finds the cells that are worth a closer look, from one pass up and one down the circuit. A cell's
 * suspicion is about the log of how much likelier its row would be if the cell were wrong.
 */
import type { Distribution } from "@tracta/circuits";
import type { Layout } from "../../columns/layout.js";
import type { Link } from "../../encodings/graph.js";
import { FieldCells } from "../../fitting/field-cells.js";
import { fieldsBehind } from "../../inference/terms.js";
import type { Context } from "../../questions/context.js";
import type { Sheet } from "./sheet.js";
import { rankIn } from "./spread.js";

/** The suspicion of a cell that breaks a fact or leaves its column's range. */
const FLAGRANT = 12;
/** No single variable adds more, so that a wild one does not hide which of its columns is to blame. */
const MOST = 30;
const LEVELS = Array.from({ length: 400 }, (_, at) => (at + 0.5) / 400);

export interface Screened {
  /** By column and row. */
  readonly suspicions: readonly Float64Array[];
  /** By row, its greatest suspicion; `Infinity` if the row is impossible. */
  readonly worst: Float64Array;
  /** By row, the links whose facts it breaks. */
  readonly broken: ReadonlyMap<number, Link[]>;
}

/** Gives the suspicion of a variable's point from its log-probability given the rest of its row. */
type Suspicion = (point: number, logConditional: number) => number;

/**
 * A point is suspect if the rest of its row makes it less likely. A number is also suspect if it is
 * rare in itself, by -log Σ min(P(v), P(point)), which does not grow with its precision.
 */
function suspicionOf(marginal: Distribution): Suspicion {
  if (marginal.kind === "category") {
    const logs = marginal.probabilities.map(Math.log);
    return (point, logConditional) => logs[point] - logConditional;
  }
  const densities = Float64Array.from(LEVELS, (level) =>
    marginal.density(marginal.quantile(level)),
  ).sort();
  const above = new Float64Array(densities.length + 1);
  for (let at = densities.length - 1; at >= 0; at--) above[at] = above[at + 1] + 1 / densities[at];
  return (point, logConditional) => {
    const density = marginal.density(point);
    if (!(density > 0)) return MOST;
    const rank = rankIn(densities, density);
    const commonness = (rank + density * above[rank]) / densities.length;
    return Math.log(density / commonness) - logConditional;
  };
}

export class Screen {
  readonly #context: Context;
  readonly #suspicions: readonly Suspicion[];
  /** By column, the variables that hold it. */
  readonly #own: readonly number[][];
  /** By column, the variables that are counted from it, such as the rest of a sum that it is part of. */
  readonly #dependent: readonly number[][];
  readonly #columnsOf: ReadonlyMap<Link, number[]>;

  private constructor(context: Context, suspicions: readonly Suspicion[]) {
    const { layout } = context;
    const { graph, columns } = layout;
    this.#context = context;
    this.#suspicions = suspicions;
    const behind = columns.map((_, at) => fieldsBehind(layout, [at, graph.flagOf(at)]));
    const variablesIn = (fields: Iterable<number>): number[] =>
      [...fields].flatMap((field) => layout.variableOf(field) ?? []);
    this.#own = behind.map(variablesIn);
    this.#dependent = behind.map((fields) => {
      const readers = graph.links.filter(({ parents }) => parents.some((at) => fields.has(at)));
      const reached = fieldsBehind(
        layout,
        readers.flatMap(({ outputs }) => outputs),
      );
      return variablesIn([...reached].filter((field) => !fields.has(field)));
    });
    this.#columnsOf = new Map(
      graph.links.map((link) => {
        const wired = [...link.inputs, ...link.parents];
        return [
          link,
          [...columns.keys()].filter((at) => wired.some((field) => behind[at].has(field))),
        ];
      }),
    );
  }

  static async open(context: Context): Promise<Screen> {
    const { layout, solver } = context;
    const blank = { rows: 1, columns: layout.variableFields.map(() => undefined) };
    const marginals = await solver.compiled.posteriors(blank);
    const suspicions = layout.variableFields.map(
      ({ role }, variable): Suspicion =>
        // A guide repeats what its formula's rest already tells.
        role === "guide" ? () => 0 : suspicionOf(marginals.of(0, variable)),
    );
    return new Screen(context, suspicions);
  }

  /** The columns that a link's fact is about. */
  columnsOf(link: Link): readonly number[] {
    return this.#columnsOf.get(link) ?? [];
  }

  async run(sheet: Sheet): Promise<Screened> {
    const { layout, solver, task } = this.#context;
    const { rows, points, flags } = sheet;
    const cells = new FieldCells(layout.graph, layout.scales, { rows, columns: points }, flags);
    const broken = new Map<number, Link[]>();
    for (const link of layout.graph.links)
      cells.encode(link, (row) => broken.set(row, [...(broken.get(row) ?? []), link]));
    const columns = layout.variableFields.map(({ index, role }) =>
      role === "guide" ? undefined : cells.of(index),
    );
    const { signal } = task.asOptions();
    const found = await solver.compiled.conditionals({ rows, columns }, { signal });

    const byVariable = found.logConditionals.map((logs, variable) => {
      const suspicionAt = this.#suspicions[variable];
      const own = columns[variable] as Float64Array;
      for (let row = 0; row < rows; row++)
        logs[row] = Number.isNaN(logs[row]) ? 0 : Math.min(MOST, suspicionAt(own[row], logs[row]));
      return logs;
    });
    const suspicions = points.map((own, column) => {
      const total = new Float64Array(rows);
      for (const variable of this.#own[column])
        for (let row = 0; row < rows; row++) total[row] += byVariable[variable][row];
      for (const variable of this.#dependent[column])
        for (let row = 0; row < rows; row++)
          total[row] += Math.max(0, byVariable[variable][row] - 1);
      const tame = cells.of(column);
      for (let row = 0; row < rows; row++) {
        if (Number.isNaN(tame[row]) && !Number.isNaN(own[row])) total[row] += FLAGRANT;
      }
      return total;
    });
    for (const [row, links] of broken) {
      for (const link of links)
        for (const column of this.columnsOf(link)) suspicions[column][row] += FLAGRANT;
    }
    const impossible = await this.#impossibleRows(sheet, found.logLikelihoods);
    return { suspicions, worst: worstOf(layout, sheet, suspicions, impossible), broken };
  }

  async #impossibleRows(sheet: Sheet, logLikelihoods: Float64Array): Promise<boolean[]> {
    const { layout, solver, task } = this.#context;
    if (!layout.rules?.truncates) return Array.from(logLikelihoods, (log) => log === -Infinity);
    const questions = Array.from(logLikelihoods, (_, row) => ({ cases: [sheet.caseAt(row)] }));
    const answers = await solver.solve(questions, { particles: 8 }, task);
    return answers.map(({ logProbability }) => logProbability === -Infinity);
  }
}

/** Also clears the suspicions of cells of which nothing is known. */
function worstOf(
  layout: Layout,
  { rows, points, flags }: Sheet,
  suspicions: readonly Float64Array[],
  impossible: readonly boolean[],
): Float64Array {
  const worst = new Float64Array(rows).fill(-Infinity);
  for (const [column, own] of suspicions.entries()) {
    const isFlagged = layout.tellingFlagOf(column) !== undefined;
    for (let row = 0; row < rows; row++) {
      if (Number.isNaN(points[column][row]) && !(isFlagged && flags[column][row] === 0))
        own[row] = -Infinity;
      else if (impossible[row]) own[row] = Infinity;
      if (own[row] > worst[row]) worst[row] = own[row];
    }
  }
  return worst;
}
