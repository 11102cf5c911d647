/**
 * The two passes over a junction tree. Only messages are kept: on the way down each bag is
 * multiplied out again, with its parent's posterior over its own message as one more input.
 */
import { limitExceeded, type Task, type TractaError } from "@tracta/core";
import { cellsOf, scaleToOne, spellCount } from "../../model/factor.js";
import type { InferenceWork } from "../engine.js";
import { contract, denseMessage } from "./dense.js";
import { Join, type Relation } from "./join.js";
import {
  asDense,
  asSparse,
  bytesOf,
  inDomain,
  needsLogarithms,
  type Potential,
  relayOut,
  toPotential,
} from "./potential.js";
import { Projections } from "./projections.js";
import type { Tree } from "./tree.js";

/** `join` uses 0/1 projections, and `plain-join` does not. */
export type Kernel = "dense" | "join" | "plain-join";

export interface Choice {
  readonly kernel: Kernel;
  /** A join that takes more seeks than this gives way to the dense kernel. */
  readonly patience?: number;
}

/** Picks the kernel of a bag, once its messages have arrived. */
export type Policy = (bag: number, inputs: readonly Potential[], denseFits: boolean) => Choice;

/** Bags are streamed, so their size costs time and not memory. The budget bounds both. */
const CELLS_PER_BYTE = 8;
const SEEKS_PER_BYTE = 0.5;
const MOST_MESSAGE_CELLS = 2 ** 30;
const CELLS_BETWEEN_PAUSES = 2 ** 18;

function overBudget(need: string, budget: number): TractaError {
  return limitExceeded(
    `Exact inference needs ${need}, which is past the budget of ${spellCount(budget / 2 ** 20)} MiB. Raise "memory", observe more variables, or ask for an approximate engine.`,
  );
}

const spellCells = (cells: number): string =>
  `${spellCount(cells)} cells (${spellCount(cells / 2 ** 17)} MiB)`;

export class Passes {
  readonly projections: Projections;
  readonly messages: (Potential | undefined)[] = [];
  readonly kernels: Kernel[] = [];
  readonly work: { -readonly [Key in keyof InferenceWork]: number };
  #heldBytes = 0;

  constructor(
    readonly tree: Tree,
    readonly factors: readonly Potential[],
    readonly budget: number,
  ) {
    this.projections = new Projections(tree, factors);
    this.work = { cells: tree.cells, denseBags: 0, joinedBags: 0, rows: 0, seeks: 0 };
  }

  /** A bag's own factors, then its children's messages. */
  inputsOf(index: number): Potential[] {
    const { factors, children } = this.tree.bags[index];
    const inputs = factors.map((factor) => this.factors[factor]);
    for (const child of children) inputs.push(this.messages[child] as Potential);
    return inputs;
  }

  /** The projections that a bag's kernel uses. */
  filtersOf(index: number, kernel = this.kernels[index]): Relation[] {
    return kernel === "join" ? this.projections.onto(index) : [];
  }

  /**
   * Returns the logarithm of the scale of the last message.
   *
   * @param maxima - Whether bags maximise and do not sum: all, none, or those of some indexes.
   * @param keep - Whether the messages are needed afterwards.
   */
  async upward(
    policy: Policy,
    maxima: boolean | ReadonlySet<number>,
    keep: boolean,
    task: Task,
  ): Promise<number> {
    const { bags } = this.tree;
    const pace = this.#pacer("Passing messages up", task);
    let logScale = 0;
    for (const factor of this.factors) logScale += factor.logScale;
    for (let index = 0; index < bags.length; index++) {
      const inputs = this.inputsOf(index);
      const maximise = typeof maxima === "boolean" ? maxima : maxima.has(index);
      const fits = this.denseFits(index, inputs);
      const choice: Choice =
        index === bags.length - 1 ? { kernel: "dense" } : policy(index, inputs, fits);
      let { kernel } = choice;
      let message =
        kernel === "dense" ? undefined : this.joinUp(index, inputs, choice, maximise, this.work);
      if (message) this.work.joinedBags++;
      else {
        if (!fits) throw overBudget(`a table of ${spellCells(bags[index].cells)}`, this.budget);
        kernel = "dense";
        message = this.denseUp(index, inputs, maximise);
        this.work.denseBags++;
      }
      this.kernels[index] = kernel;
      this.messages[index] = message;
      this.#heldBytes += bytesOf(message);
      logScale += message.logScale;
      if (!keep) for (const child of bags[index].children) this.#release(child);
      if (pace.due(index)) await pace.pause();
    }
    return logScale;
  }

  /** The marginal of each rank and, if asked for, the posterior of each factor. */
  async downward(
    withFactors: boolean,
    task: Task,
  ): Promise<{ marginals: Float64Array[]; factors: Float64Array[] }> {
    const { bags, sizes } = this.tree;
    const pace = this.#pacer("Passing messages down", task);
    const marginals = sizes.map((size) => new Float64Array(size));
    const factors: Float64Array[] = new Array(this.factors.length);
    const posteriors: (Float64Array | undefined)[] = new Array(bags.length);
    posteriors[bags.length - 1] = Float64Array.of(1);
    for (let index = bags.length - 1; index >= 0; index--) {
      const bag = bags[index];
      const inputs = this.inputsOf(index);
      const logarithmic = needsLogarithms(inputs);
      const dense = this.kernels[index] === "dense";
      const forms = this.#convert(inputs, dense, logarithmic);
      const firstWanted = withFactors ? 0 : bag.factors.length;
      const sums = forms
        .slice(firstWanted)
        .map(({ scope, values }) => ({ scope, values: new Float64Array(values.length) }));
      const ratio = this.#ratio(index, posteriors[index] as Float64Array, logarithmic);
      const own = bag.scope.slice(bag.separator.length);
      if (dense) {
        const outputs = sums.concat(
          own.map((rank) => ({ scope: [rank], values: marginals[rank] })),
        );
        contract(bag.scope, sizes, [ratio, ...forms], outputs, logarithmic, "sum");
      } else {
        const relations = forms.map(({ scope, trie, values }, at) => {
          return { scope, trie, values, posterior: sums[at - firstWanted]?.values } as Relation;
        });
        // A bag without a separator has a constant in place of a ratio, which joins cannot hold.
        if (ratio.trie) relations.push(ratio as Relation);
        else relations[0] &&= scaled(relations[0], ratio.values[0], logarithmic);
        relations.push(...this.filtersOf(index));
        new Join(bag.scope, sizes, relations, logarithmic).distribute(
          bag.scope.map((rank, at) => (at < bag.separator.length ? undefined : marginals[rank])),
        );
      }
      for (let at = firstWanted; at < inputs.length; at++) {
        const posterior = relayOut(sums[at - firstWanted].values, forms[at], inputs[at], sizes);
        if (at < bag.factors.length) factors[bag.factors[at]] = posterior;
        else posteriors[bag.children[at - bag.factors.length]] = posterior;
      }
      posteriors[index] = undefined;
      this.messages[index] = undefined;
      if (pace.due(index)) await pace.pause();
    }
    return { marginals: marginals.map(scaleToOne), factors };
  }

  /**
   * Refuses at once what no kernel can do. A variable that no zero constrains multiplies the rows
   * of every table that holds it, which gives a lower bound.
   */
  refuseIfHopeless(keep: boolean): void {
    const { bags, sizes, cells } = this.tree;
    if (8 * cells <= this.budget) return;
    const unconstrained = sizes.slice();
    for (const { scope, rows, values } of this.factors) {
      if (rows < values.length) for (const rank of scope) unconstrained[rank] = 1;
    }
    let held = 0;
    for (const { scope, separator } of bags) {
      held = (keep ? held : 0) + cellsOf(separator, unconstrained);
      if (8 * held > this.budget || cellsOf(scope, unconstrained) > CELLS_PER_BYTE * this.budget) {
        throw overBudget(`tables of ${spellCells(cells)}`, this.budget);
      }
    }
  }

  denseFits(index: number, inputs: readonly Potential[]): boolean {
    const { bags, sizes } = this.tree;
    let cells = cellsOf(bags[index].separator, sizes);
    for (const input of inputs) if (input.trie) cells += cellsOf(input.scope, sizes);
    return (
      cells <= MOST_MESSAGE_CELLS &&
      this.#heldBytes + 8 * cells <= this.budget &&
      bags[index].cells <= CELLS_PER_BYTE * this.budget
    );
  }

  denseUp(index: number, inputs: readonly Potential[], maximise: boolean): Potential {
    const { scope, separator } = this.tree.bags[index];
    const logarithmic = needsLogarithms(inputs);
    const forms = this.#convert(inputs, true, logarithmic);
    const values = denseMessage(scope, separator, this.tree.sizes, forms, logarithmic, maximise);
    return toPotential(separator, values, undefined, logarithmic);
  }

  /** Gives nothing if the join runs out of patience. */
  joinUp(
    index: number,
    inputs: readonly Potential[],
    { kernel, patience }: Choice,
    maximise: boolean,
    tally = { rows: 0, seeks: 0 },
  ): Potential | undefined {
    const { scope, separator, cells } = this.tree.bags[index];
    const logarithmic = needsLogarithms(inputs);
    const forms = this.#convert(inputs, false, logarithmic) as Relation[];
    const relations = forms.concat(this.filtersOf(index, kernel));
    const join = new Join(scope, this.tree.sizes, relations, logarithmic);
    const { trie, values } = join.message(separator.length, maximise, {
      seeks: patience ?? SEEKS_PER_BYTE * this.budget,
      bytes: this.budget - this.#heldBytes,
    });
    tally.seeks += join.seeks;
    if (join.stopped && patience !== undefined) return undefined;
    if (join.stopped) {
      const need = `over ${spellCount(join.rows)} rows of a table of ${spellCount(cells)} cells`;
      throw overBudget(need, this.budget);
    }
    tally.rows += join.rows;
    return toPotential(separator, values, trie, logarithmic);
  }

  #convert(inputs: readonly Potential[], dense: boolean, logarithmic: boolean): Potential[] {
    const convert = dense ? asDense : asSparse;
    return inputs.map((input) => inDomain(convert(input, this.tree.sizes), logarithmic));
  }

  /** Divides a separator's posterior, in place, by the message before its scaling. 0/0 is 0. */
  #ratio(index: number, values: Float64Array, logarithmic: boolean): Potential {
    const message = inDomain(this.messages[index] as Potential, logarithmic);
    const { values: upward, logScale } = message;
    if (logarithmic) {
      for (let at = 0; at < values.length; at++) {
        values[at] = values[at] > 0 ? Math.log(values[at]) - upward[at] - logScale : -Infinity;
      }
    } else {
      const scale = Math.exp(logScale);
      for (let at = 0; at < values.length; at++) {
        if (values[at] > 0) values[at] /= upward[at] * scale;
      }
    }
    return { ...message, values };
  }

  #release(index: number): void {
    this.#heldBytes -= bytesOf(this.messages[index] as Potential);
    this.messages[index] = undefined;
  }

  #pacer(stage: string, task: Task): { due(bag: number): boolean; pause(): Promise<void> } {
    let done = 0;
    let rested = 0;
    return {
      due: (bag) => {
        done += this.tree.bags[bag].cells;
        return done - rested > CELLS_BETWEEN_PAUSES;
      },
      pause: () => {
        rested = done;
        task.report(stage, done / this.tree.cells);
        return task.pause();
      },
    };
  }
}

function scaled(relation: Relation, by: number, logarithmic: boolean): Relation {
  const values = relation.values?.map((value) => (logarithmic ? value + by : value * by));
  return { ...relation, values };
}
