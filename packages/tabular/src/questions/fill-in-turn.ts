/** Fills each empty cell from its own distribution, and cells that a fact ties together in turn. */
import type { Distribution } from "@tracta/circuits";
import type { Layout } from "../columns/layout.js";
import type { Case } from "../encodings/case.js";
import { EXCEPTION_MASS } from "../encodings/encoding.js";
import type { Answer, Question } from "../inference/solver.js";
import { fieldsBehind } from "../inference/terms.js";
import { type Context, impossibleRow } from "./context.js";
import { whereFilled } from "./query.js";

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

interface Job extends Question {
  readonly row: Row;
  readonly wanted: readonly number[];
}

interface Row {
  readonly gaps: Gaps;
  /** What is known, with the cells so far that later ones depend on. */
  readonly known: Case;
  pending: readonly number[];
}

const PRECISION = { particles: 24 };

/** Which columns the facts tie together, and in which order to fill them. */
class Ties {
  readonly #neighbours: Set<number>[];
  readonly #ranks: Float64Array;
  /** The flags that other cells depend on. */
  readonly readFlags = new Set<number>();

  constructor({ columns, fields, links, graph }: Layout) {
    this.#neighbours = columns.map(() => new Set());
    this.#ranks = new Float64Array(columns.length);
    for (const [place, { inputs, parents }] of links.entries()) {
      if (place === 0) continue;
      const sources = [...inputs, ...parents].map((field) => fields[field].source);
      for (const source of sources)
        for (const other of sources) this.#neighbours[source].add(other);
      for (const parent of parents) if (graph.isFlag(parent)) this.readFlags.add(parent);
      // A key comes last: the likeliest state is surer than the state of the likeliest town.
      for (const [at, input] of inputs.entries())
        this.#ranks[fields[input].source] = place + (at === 0 ? 0.99 : at / (inputs.length + 1));
    }
  }

  sort(columns: readonly number[]): number[] {
    return columns.toSorted((a, b) => this.#ranks[a] - this.#ranks[b]);
  }

  isTied(column: number, others: readonly number[]): boolean {
    const own = this.#neighbours[column];
    return own.size > 1 && others.some((other) => other !== column && own.has(other));
  }

  /** Those that wait for no earlier one. */
  ready(pending: readonly number[]): number[] {
    return pending.filter(
      (column, at) =>
        this.#neighbours[column].size <= 1 || !this.isTied(column, pending.slice(0, at)),
    );
  }
}

export class TurnFiller {
  readonly #context: Context;
  readonly #choose: Choose;
  readonly #ties: Ties;
  /** By column, whether it needs a question of its own. */
  readonly #alone: readonly boolean[];

  constructor(context: Context, choose: Choose) {
    const { layout } = context;
    this.#context = context;
    this.#choose = choose;
    this.#ties = new Ties(layout);
    this.#alone = layout.columns.map(
      (_, column) =>
        layout.tellingFlagOf(column) !== undefined ||
        [...fieldsBehind(layout, [column])].some(
          (field) => layout.graph.explainerOf(field)?.coder.splits,
        ),
    );
  }

  /** @param oneByOne - Whether every cell is given all earlier ones, tied to it or not. */
  async fill(batch: readonly Gaps[], oneByOne = false): Promise<void> {
    const { solver, task } = this.#context;
    let rows: Row[] = batch.map((gaps) => ({
      gaps,
      known: gaps.known.copy(),
      pending: this.#ties.sort(gaps.columns),
    }));
    for (; rows.length > 0; rows = rows.filter(({ pending }) => pending.length > 0)) {
      const jobs = rows.flatMap((row) => this.#jobsOf(row, oneByOne));
      const answers = await solver.solve(jobs, PRECISION, task);
      const ruledOut = await this.#findRuledOut(jobs, answers);
      for (const [at, job] of jobs.entries())
        this.#record(job, ruledOut.has(at) ? undefined : answers[at], oneByOne);
    }
    if (oneByOne) return;

    // Under rules, or in a circuit with zeros, cells that no fact ties can still be impossible together.
    const suspects = batch.filter(({ filled }) => filled.size > 1);
    const whole = suspects.map(({ known, filled }) => {
      const own = known.copy();
      for (const [column, point] of filled) own.fix(column, point);
      return { cases: [own] };
    });
    const answers = await solver.solve(whole, PRECISION, task);
    const impossible = suspects.filter((_, at) => answers[at].logProbability === -Infinity);
    if (impossible.length > 0) await this.fill(impossible, true);
  }

  #jobsOf(row: Row, oneByOne: boolean): Job[] {
    const ready = oneByOne ? row.pending.slice(0, 1) : this.#ties.ready(row.pending);
    const taken = new Set(ready);
    row.pending = row.pending.filter((column) => !taken.has(column));
    const together = ready.filter((column) => !this.#alone[column]);
    const jobs: Job[] = together.length > 0 ? [{ row, cases: [row.known], wanted: together }] : [];
    for (const column of ready.filter((own) => this.#alone[own])) {
      const flag = this.#context.layout.tellingFlagOf(column);
      jobs.push({
        row,
        cases: whereFilled([row.known], flag === undefined ? [] : [flag]),
        wanted: [column],
      });
    }
    return jobs;
  }

  /** The jobs whose cell could be filled only as an exception to a fact. */
  async #findRuledOut(jobs: readonly Job[], answers: readonly Answer[]): Promise<Set<number>> {
    const { layout, solver, task } = this.#context;
    const doubtful = [...jobs.keys()].filter(
      (at) => answers[at].exceptional && layout.tellingFlagOf(jobs[at].wanted[0]) !== undefined,
    );
    const plain = await solver.solve(
      doubtful.map((at) => ({ cases: [jobs[at].row.known] })),
      PRECISION,
      task,
    );
    const isRuledOut = (at: number, place: number): boolean =>
      answers[at].logProbability - plain[place].logProbability < Math.log(10 * EXCEPTION_MASS);
    return new Set(doubtful.filter(isRuledOut));
  }

  #record({ row, wanted }: Job, answer: Answer | undefined, oneByOne: boolean): void {
    const { gaps, known, pending } = row;
    if (answer?.logProbability === -Infinity) throw impossibleRow(gaps.number);
    for (const [place, column] of wanted.entries()) {
      const flag = this.#context.layout.graph.flagOf(column);
      if (this.#ties.readFlags.has(flag)) known.fix(flag, Number(answer !== undefined));
      if (!answer) continue;
      const point = this.#choose(answer.mixtures[place].distribution);
      gaps.filled.set(column, point);
      if (oneByOne || this.#ties.isTied(column, pending)) known.fix(column, point);
    }
  }
}
