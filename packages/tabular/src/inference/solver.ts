/**
 * Answers questions about fields. A question becomes a weighted sum of terms, each of which is one
 * row of evidence for the circuit. Where a formula lacks a parent, the sum runs over that parent's
 * points, or over a stratified sample of them.
 */
import type { CompiledCircuit, Distribution } from "@tracta/circuits";
import { createRandom, type Random, type Task } from "@tracta/core";
import { logSumExp } from "@tracta/numerics";
import type { Layout } from "../columns/layout.js";
import type { Logic } from "../conditions/logic.js";
import { split, type Test } from "../conditions/split.js";
import type { Case } from "../encodings/case.js";
import type { Explaining, Outlook } from "../encodings/encoding.js";
import type { Link } from "../encodings/graph.js";
import { binnedVariables, passTerms } from "./evidence.js";
import { Mixture } from "./mixture.js";
import { choosePoints } from "./strata.js";
import { distributionOf, explain, fieldsBehind, nextPin } from "./terms.js";

export interface Question {
  /** Disjoint. They stay as they are. */
  readonly cases: readonly Case[];
  /** The fields whose distributions are asked for. */
  readonly wanted?: readonly number[];
  /** Starts any sampling, so that an answer does not depend on the questions beside it. */
  readonly seed?: number;
}

export interface Answer {
  /** `-Infinity` if the cases are impossible. There are then no distributions. */
  readonly logProbability: number;
  /** One for each wanted field. */
  readonly mixtures: readonly Mixture[];
  readonly terms: readonly Case[];
  /** For each term, its weight times its probability. */
  readonly logs: readonly number[];
  readonly sampled: boolean;
  /** Whether only an exception to a fact makes the cases possible. */
  readonly exceptional: boolean;
}

export interface Precision {
  /** About how many terms sampling may make of one question. */
  readonly particles: number;
  readonly detail?: Explaining["detail"];
}

interface Sum {
  readonly wanted: readonly number[];
  readonly terms: Case[];
}

interface Work extends Sum {
  readonly behind: ReadonlySet<number>;
  readonly seed: number;
  random?: Random;
  sampled: boolean;
}

interface Branch {
  readonly work: Work;
  readonly known: Case;
  readonly particles: number;
}

type Evaluated = Pick<Answer, "logProbability" | "mixtures" | "logs">;

/** How many flows are held at a time. */
const FLOWS = 2 ** 21;
/** A term this far, in nats, below its question's total changes none of its distributions. */
const NEGLIGIBLE = 20;
const NONE: readonly number[] = [];
const NO_FIELDS: ReadonlySet<number> = new Set();

export class Solver {
  readonly layout: Layout;
  readonly compiled: CompiledCircuit;
  /** Whether some questions have to be sampled, even without comparing columns. */
  readonly samples: boolean;
  readonly #rules: Logic<Test> | undefined;
  /** By variable, the units of its leaves. */
  readonly #units: Float64Array;
  readonly #binned: ReadonlySet<number>;

  constructor(layout: Layout, compiled: CompiledCircuit) {
    this.layout = layout;
    this.compiled = compiled;
    this.#binned = binnedVariables(compiled);
    this.#rules = layout.rules?.statement(layout);
    this.samples =
      layout.links.some(({ coder }) => coder.needsParents) || !!layout.rules?.comparesColumns;
    this.#units = new Float64Array(layout.variableFields.length);
    for (const block of compiled.circuit.blocks)
      for (const variable of block.kind === "input" ? block.variables : [])
        this.#units[variable] += block.units;
  }

  /** Every probability is still to be divided by that of the rules. */
  async solve(questions: readonly Question[], precision: Precision, task: Task): Promise<Answer[]> {
    const answers = await this.#attempt(questions, precision, false, task);
    const failed = [...answers.keys()].filter((at) => answers[at].logProbability === -Infinity);
    if (failed.length === 0 || this.layout.graph.links.length === 0) return answers;
    const again = await this.#attempt(
      failed.map((at) => questions[at]),
      precision,
      true,
      task,
    );
    for (const [place, at] of failed.entries()) answers[at] = again[place];
    return answers;
  }

  /** Whether the encodings alone show that only an exception could explain the cases. */
  breaksFact(cases: readonly Case[]): boolean {
    const how = { wanted: NO_FIELDS, lenient: false };
    return cases.every((known) => explain(this.layout, known.copy(), how).length === 0);
  }

  /** The terms of one question, if they take no sampling and no sum over a parent. */
  closedTerms(cases: readonly Case[]): Case[] | undefined {
    const kept = this.#keepRules(cases);
    if (kept.some((known) => nextPin(this.layout, known, []) !== undefined)) return undefined;
    return kept.flatMap((known) =>
      explain(this.layout, known, { wanted: NO_FIELDS, lenient: false }),
    );
  }

  #keepRules(cases: readonly Case[]): Case[] {
    const kept: Case[] = [];
    for (const known of cases) {
      if (known.logWeight === -Infinity) continue;
      if (this.#rules) for (const part of split(known.copy(), this.#rules)) kept.push(part);
      else kept.push(known.copy());
    }
    return kept;
  }

  async #attempt(
    questions: readonly Question[],
    { particles, detail }: Precision,
    lenient: boolean,
    task: Task,
  ): Promise<Answer[]> {
    const { layout } = this;
    let open: Branch[] = [];
    const works = questions.map(({ cases, wanted = NONE, seed = 0 }) => {
      const behind = wanted.length > 0 ? fieldsBehind(layout, wanted) : NO_FIELDS;
      const work: Work = { wanted, behind, seed, terms: [], sampled: false };
      const kept = this.#keepRules(cases);
      for (const known of kept)
        open.push({ work, known, particles: Math.max(4, particles / kept.length) });
      return work;
    });
    while (open.length > 0) {
      const pinning: (Branch & { field: number })[] = [];
      for (const branch of open) {
        const { work, known } = branch;
        const field =
          this.samples || known.relations.length > 0
            ? nextPin(layout, known, work.wanted)
            : undefined;
        if (field !== undefined) pinning.push({ work, known, particles: branch.particles, field });
        else
          for (const term of explain(layout, known, { wanted: work.behind, lenient, detail }))
            work.terms.push(term);
      }
      open = await this.#pin(pinning, lenient, task);
    }
    const evaluated = await this.#evaluate(works, task);
    return works.map(({ terms, sampled }, at) => {
      const { logProbability, mixtures, logs } = evaluated[at];
      return { logProbability, mixtures, logs, terms, sampled, exceptional: lenient };
    });
  }

  /** Replaces each branch by some in which its field has a point. */
  async #pin(
    branches: readonly (Branch & { field: number })[],
    lenient: boolean,
    task: Task,
  ): Promise<Branch[]> {
    const { layout } = this;
    const proposals = branches.map(({ known, field }) => {
      const waits = ({ inputs, parents, coder }: Link): boolean =>
        !!coder.foresee &&
        parents.includes(field) &&
        parents.every((parent) => parent === field || known.isPoint(parent)) &&
        inputs.some((input) => known.has(input));
      const waiting = layout.links.filter(waits);
      const wanted = [field, ...waiting.map(({ outputs }) => outputs[0])];
      const guides = (link: Link): boolean => !waiting.includes(link);
      const terms = explain(layout, known.copy(), {
        wanted: fieldsBehind(layout, wanted),
        lenient,
        detail: "rough",
        guides,
      });
      return { wanted, terms, waiting };
    });
    const evaluated = await this.#evaluate(proposals, task);

    const pinned: Branch[] = [];
    for (const [at, { work, known, particles, field }] of branches.entries()) {
      const [proposal, ...rests] = evaluated[at].mixtures.map((mixture) => mixture.distribution);
      if (!proposal) continue;
      const outlooks = proposals[at].waiting.map(
        ({ coder }, place) => coder.foresee?.(known, field, rests[place]) as Outlook,
      );
      work.random ??= createRandom(work.seed);
      const { choices, exact } = choosePoints(
        proposal,
        outlooks,
        Math.max(1, Math.round(particles)),
        work.random,
      );
      work.sampled ||= !exact;
      for (const { point, weight, share } of choices) {
        const part = known.copy();
        if (part.fix(field, point) && part.weigh(weight))
          pinned.push({ work, known: part, particles: particles * share });
      }
      if (at % 64 === 63) await task.pause();
    }
    return pinned;
  }

  async #evaluate(sums: readonly Sum[], task: Task): Promise<Evaluated[]> {
    const { layout, compiled } = this;
    const terms: Case[] = [];
    const owners: number[] = [];
    const open = new Set<number>();
    for (const [owner, sum] of sums.entries()) {
      for (const term of sum.terms) {
        terms.push(term);
        owners.push(owner);
        for (const field of sum.wanted) if (!term.isPoint(field)) open.add(field);
      }
    }
    const variables = [...fieldsBehind(layout, [...open])].flatMap(
      (field) => layout.variableOf(field) ?? [],
    );
    const width = variables.reduce(
      (total, variable) => total + this.#units[variable],
      layout.variableFields.length,
    );
    const size = Math.max(48, Math.min(8192, Math.floor(FLOWS / width)));
    const { signal } = task.asOptions();

    const results = sums.map(({ wanted }) => ({
      logs: [] as number[],
      largest: -Infinity,
      mixtures: wanted.map((field) => new Mixture(layout.fields[field])),
    }));
    for (let start = 0; start < terms.length; start += size) {
      const part = terms.slice(start, start + size);
      const how = { binned: this.#binned, wanted: variables, signal };
      const passed = await passTerms(layout, compiled, part, how);
      const { logs } = passed;
      for (let at = 0; at < part.length; at++) {
        const result = results[owners[start + at]];
        const log = logs[at] + part[at].logWeight;
        result.logs.push(log);
        result.largest = Math.max(result.largest, log);
      }
      for (let at = 0; at < part.length; at++) {
        const term = part[at];
        const { mixtures, largest } = results[owners[start + at]];
        const log = logs[at] + term.logWeight;
        if (mixtures.length === 0 || log === -Infinity || log < largest - NEGLIGIBLE) continue;
        const ofVariable = (variable: number): Distribution => passed.distributionOf(at, variable);
        for (const mixture of mixtures) {
          const { index } = mixture.field;
          mixture.add(
            term.isPoint(index)
              ? term.points[index]
              : distributionOf(layout, term, index, ofVariable),
            log,
          );
        }
        if (at % 256 === 255) await task.pause();
      }
      await task.pause();
    }
    return results.map(({ logs, largest, mixtures }) => ({
      logs,
      logProbability: logs.length <= 1 || largest === -Infinity ? largest : logSumExp(logs),
      mixtures: largest === -Infinity ? [] : mixtures,
    }));
  }
}
