/** Draws whole rows from the terms of answers. */
import type { Random, Task } from "@tracta/core";
import type { Layout } from "../columns/layout.js";
import type { Case } from "../encodings/case.js";
import type { Answer, Solver } from "./solver.js";
import { evidenceOf } from "./terms.js";

/** Which cells of a drawn row are empty: those that its other cells rule out, all, or none. */
export type Empties = "structural" | "all" | "none";

/** By column, the points of drawn rows, with NaN for an empty cell. */
export type Drawn = Float64Array[];

/** Where more rows than this share leave the training range, what is given has led them there. */
const MOST_STRAYS = 0.25;
const MOST_ROUNDS = 12;

/** The range of each column's training values, in points. */
const rangesOf = ({ columns, scales }: Layout): ([number, number] | undefined)[] =>
  columns.map((column, at) => {
    const scale = scales[at];
    if (!scale || column.kind === "category" || !column.range) return undefined;
    return [scale.encode(column.range[0]), scale.encode(column.range[1])];
  });

/** Whether filling a cell empties another, as a credit does a debit. */
function excludesOthers(layout: Layout, flag: number): boolean {
  const flags = layout.flagged.map((column) => layout.graph.flagOf(column));
  return layout.graph.links.some(({ inputs, parents, coder }) => {
    if (!parents.includes(flag) || !inputs.every((input) => flags.includes(input))) return false;
    const filled = layout.newCase();
    for (const field of [flag, ...inputs]) filled.fix(field, 1);
    return coder.explain(filled, { wanted: false, lenient: false }).length === 0;
  });
}

/** The variables that say whether a cell is filled, where no other cell has a part in that. */
function flagVariables(layout: Layout): number[] {
  const { flagged, graph } = layout;
  return flagged.flatMap((column) => {
    let field = graph.flagOf(column);
    if (excludesOthers(layout, field)) return [];
    for (let link = graph.explainerOf(field); link; link = graph.explainerOf(field))
      [field] = link.outputs;
    return field;
  });
}

export class Drawer {
  readonly #solver: Solver;
  readonly #empties: Empties;
  readonly #random: Random;
  readonly #ranges: readonly ([number, number] | undefined)[];
  readonly #within: readonly ([number, number] | undefined)[];
  readonly #flags: readonly number[];
  /** The columns that are computed from variables, and so may leave their ranges. */
  readonly #computed: readonly number[];

  constructor(solver: Solver, empties: Empties, random: Random) {
    const { layout, compiled } = solver;
    this.#solver = solver;
    this.#empties = empties;
    this.#random = random;
    this.#ranges = rangesOf(layout);
    this.#within = layout.variableFields.map(({ index, column }, at) => {
      const variable = compiled.circuit.variables[at];
      const edges = variable.kind === "category" ? undefined : variable.bins?.edges;
      return column ? this.#ranges[index] : edges && [edges[0], edges[edges.length - 1]];
    });
    this.#flags = empties === "all" ? [] : flagVariables(layout);
    this.#computed = [...layout.columns.keys()].filter(
      (at) => this.#ranges[at] && layout.variableOf(at) === undefined,
    );
  }

  /** Draws `count` rows from each answer in turn. A row that leaves the training range is drawn again. */
  async draw(answers: readonly Answer[], count: number, task: Task): Promise<Drawn> {
    const owners = answers.flatMap((answer) => new Array<Answer>(count).fill(answer));
    const { drawn, strays } = await this.#drawOnce(owners, task);
    if (count > 1 && strays.length > Math.max(8, MOST_STRAYS * owners.length)) return drawn;
    // A single row says nothing of how usual straying is, so it gets only one more try.
    let open = strays;
    for (let round = 0; round < (count > 1 ? MOST_ROUNDS : 1) && open.length > 0; round++) {
      const again = await this.#drawOnce(
        open.map((row) => owners[row]),
        task.part(1, 1),
      );
      const failed = new Set(again.strays);
      for (const [at, row] of open.entries()) {
        if (failed.has(at)) continue;
        for (const [column, points] of drawn.entries()) points[row] = again.drawn[column][at];
      }
      open = open.filter((_, at) => failed.has(at));
    }
    return drawn;
  }

  /** By term, the rows that are drawn from it. */
  #dealTerms(owners: readonly Answer[]): Map<Case, number[]> {
    const dealt = new Map<Case, number[]>();
    let totals: number[] = [];
    for (const [row, answer] of owners.entries()) {
      const { terms, logs, logProbability } = answer;
      if (answer !== owners[row - 1]) {
        let total = 0;
        totals = logs.map((log) => {
          total += Math.exp(log - logProbability);
          return total;
        });
      }
      const target = terms.length > 1 ? this.#random.uniform() * totals[totals.length - 1] : 0;
      let low = 0;
      for (let high = totals.length - 1; low < high; ) {
        const middle = (low + high) >>> 1;
        if (totals[middle] > target) high = middle;
        else low = middle + 1;
      }
      if (!dealt.get(terms[low])?.push(row)) dealt.set(terms[low], [row]);
    }
    return dealt;
  }

  async #drawOnce(
    owners: readonly Answer[],
    task: Task,
  ): Promise<{ drawn: Drawn; strays: number[] }> {
    const { layout, compiled } = this.#solver;
    const dealt = this.#dealTerms(owners);
    const variables = await compiled.complete(evidenceOf(layout, [...dealt.keys()]), {
      ...task.asOptions(),
      seed: this.#random,
      draws: Array.from(dealt.values(), ({ length }) => length),
      within: this.#within,
    });

    const drawn = layout.columns.map(() => new Float64Array(owners.length));
    const strays: number[] = [];
    const points = new Float64Array(layout.fields.length);
    let at = 0;
    for (const [term, rows] of dealt) {
      for (const row of rows) {
        for (let variable = 0; variable < variables.length; variable++)
          points[layout.variableFields[variable].index] = variables[variable][at];
        at++;
        this.#decode(points, term);
        if (this.#computed.some((column) => this.#strays(points, column, term))) strays.push(row);
        for (let column = 0; column < drawn.length; column++)
          drawn[column][row] = this.#isShown(points, column, term) ? points[column] : NaN;
      }
    }
    return { drawn, strays: strays.sort((a, b) => a - b) };
  }

  #decode(points: Float64Array, term: Case): void {
    for (const flag of this.#flags) if (!term.isPoint(flag)) points[flag] = 1;
    const { links } = this.#solver.layout;
    // The first link draws the cells that are empty by chance.
    for (let at = this.#empties === "all" ? 0 : 1; at < links.length; at++) {
      links[at].coder.decode(points, term, this.#random);
      for (const input of links[at].inputs)
        if (term.isPoint(input)) points[input] = term.points[input];
    }
  }

  #strays(points: Float64Array, column: number, term: Case): boolean {
    const [low, high] = this.#ranges[column] as [number, number];
    return !term.isPoint(column) && (points[column] < low || points[column] > high);
  }

  #isShown(points: Float64Array, column: number, term: Case): boolean {
    const { graph } = this.#solver.layout;
    const flag = graph.flagOf(column);
    if (term.isPoint(flag)) return term.points[flag] === 1;
    if (this.#empties === "none") return true;
    if (graph.isUsed(flag)) return points[flag] === 1;
    return this.#empties !== "all" || term.has(column) || points[flag] === 1;
  }
}
