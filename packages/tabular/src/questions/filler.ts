/** Fills each empty cell from its own distribution, and those that then clash again, in turn. */
import type { Distribution } from "@tracta/circuits";
import type { Case } from "../encodings/case.js";
import { EXCEPTION_MASS } from "../encodings/encoding.js";
import type { Answer, Question } from "../inference/solver.js";
import { fieldsBehind } from "../inference/terms.js";
import { type Context, impossibleRow } from "./context.js";
import { whereFilled } from "./query.js";
import { Ties } from "./ties.js";

/** One row's empty cells. */
export interface Gaps {
  /** Its place among all the data rows. */
  readonly number: number;
  readonly known: Case;
  readonly columns: readonly number[];
  /** By column, the point that was filled in. A cell that does not apply gets none. */
  readonly filled: Map<number, number>;
}

export type Choose = (distribution: Distribution) => number;

/** Some cells of a row that are chosen at once, each given the same. */
interface Step {
  readonly gaps: Gaps;
  readonly given: Case;
  readonly columns: readonly number[];
}

interface Job extends Question {
  readonly step: Step;
  readonly wanted: readonly number[];
}

const PRECISION = { particles: 16, detail: "rough" } as const;

export class Filler {
  readonly #context: Context;
  readonly #choose: Choose;
  readonly #ties: Ties;
  /** By column, whether asking for it would multiply the terms of other questions. */
  readonly #splits: readonly boolean[];

  constructor(context: Context, choose: Choose) {
    const { layout } = context;
    this.#context = context;
    this.#choose = choose;
    this.#ties = new Ties(layout);
    this.#splits = layout.columns.map((_, column) =>
      [...fieldsBehind(layout, [column])].some(
        (field) => layout.graph.explainerOf(field)?.coder.splits,
      ),
    );
  }

  async fill(batch: readonly Gaps[]): Promise<void> {
    const { solver, task } = this.#context;
    const [impossible] = await this.#take(
      batch.map((gaps) => ({ gaps, given: gaps.known, columns: gaps.columns })),
    );
    if (impossible) throw impossibleRow(impossible.number);

    const clashing = batch.map((gaps) =>
      this.#ties.clashing(this.#completed(gaps, []).points, gaps.columns),
    );
    const stuck = await this.#fillInTurn(batch, clashing, (pending) => this.#ties.ready(pending));

    // Under rules, or in a circuit with zeros, cells that no fact ties can still be impossible together.
    const suspects = batch.filter(({ filled }) => filled.size > 1);
    const answers = await solver.solve(
      suspects.map((gaps) => ({ cases: [this.#completed(gaps, [])] })),
      PRECISION,
      task,
    );
    await this.fillOneByOne(
      suspects.filter((gaps, at) => stuck.has(gaps) || answers[at].logProbability === -Infinity),
    );
  }

  /** Fills every cell given all the earlier ones. */
  async fillOneByOne(batch: readonly Gaps[]): Promise<void> {
    const orders = batch.map(({ columns }) => this.#ties.sort(columns));
    const [impossible] = await this.#fillInTurn(batch, orders, (pending) => pending.slice(0, 1));
    if (impossible) throw impossibleRow(impossible.number);
  }

  /** The row with all that has been filled in, or left empty, apart from some columns. */
  #completed({ known, columns, filled }: Gaps, without: readonly number[]): Case {
    const { layout } = this.#context;
    const completed = known.copy();
    for (const column of columns.filter((own) => !without.includes(own))) {
      const point = filled.get(column);
      const flag = layout.tellingFlagOf(column);
      if (point !== undefined) completed.fix(column, point);
      if (flag !== undefined) completed.fix(flag, Number(point !== undefined));
    }
    return completed;
  }

  /** @returns The rows that turned out to be impossible. */
  async #fillInTurn(
    batch: readonly Gaps[],
    orders: readonly number[][],
    next: (pending: readonly number[]) => number[],
  ): Promise<Set<Gaps>> {
    const stuck = new Set<Gaps>();
    let rows = batch.map((gaps, at) => ({ gaps, pending: orders[at] }));
    while (rows.some(({ pending }) => pending.length > 0)) {
      rows = rows.filter(({ gaps, pending }) => pending.length > 0 && !stuck.has(gaps));
      const steps = rows.map(({ gaps, pending }) => ({
        gaps,
        given: this.#completed(gaps, pending),
        columns: next(pending),
      }));
      for (const gaps of await this.#take(steps)) stuck.add(gaps);
      for (const [at, row] of rows.entries())
        row.pending = row.pending.filter((column) => !steps[at].columns.includes(column));
    }
    return stuck;
  }

  /** A cell is asked for given that it is filled, which must not be taken as known of other cells. */
  #jobsOf(step: Step): Job[] {
    const { layout, solver } = this.#context;
    const { given, columns } = step;
    const together: number[] = [];
    const jobs: Job[] = [];
    for (const column of columns) {
      const flag = layout.tellingFlagOf(column);
      const cases = flag === undefined ? [given] : whereFilled([given], [flag]);
      if (flag === undefined && !this.#splits[column]) together.push(column);
      else if (flag === undefined || !solver.breaksFact(cases) || solver.breaksFact([given]))
        jobs.push({ step, cases, wanted: [column] });
    }
    return together.length > 0 ? [{ step, cases: [given], wanted: together }, ...jobs] : jobs;
  }

  /** The jobs whose cell could be filled only as one more exception to a fact. */
  async #findRuledOut(jobs: readonly Job[], answers: readonly Answer[]): Promise<Set<number>> {
    const { layout, solver, task } = this.#context;
    const doubtful = [...jobs.keys()].filter(
      (at) => answers[at].exceptional && layout.tellingFlagOf(jobs[at].wanted[0]) !== undefined,
    );
    const plain = await solver.solve(
      doubtful.map((at) => ({ cases: [jobs[at].step.given] })),
      PRECISION,
      task,
    );
    const isRuledOut = (at: number, place: number): boolean =>
      answers[at].logProbability - plain[place].logProbability < Math.log(10 * EXCEPTION_MASS);
    return new Set(doubtful.filter(isRuledOut));
  }

  /** @returns The rows that are impossible. */
  async #take(steps: readonly Step[]): Promise<Gaps[]> {
    const { solver, task } = this.#context;
    const jobs = steps.flatMap((step) => this.#jobsOf(step));
    const answers = await solver.solve(jobs, PRECISION, task);
    const ruledOut = await this.#findRuledOut(jobs, answers);
    for (const { gaps, columns } of steps) for (const column of columns) gaps.filled.delete(column);
    const impossible: Gaps[] = [];
    for (const [at, { step, wanted }] of jobs.entries()) {
      if (ruledOut.has(at)) continue;
      const { mixtures } = answers[at];
      if (mixtures.length === 0) impossible.push(step.gaps);
      for (const [place, { distribution }] of mixtures.entries())
        step.gaps.filled.set(wanted[place], this.#choose(distribution));
    }
    return impossible;
  }
}
