/**
 * Inference over the empty cells of many rows. The observed cells of a row split its empty ones
 * into independent gaps. Equal gaps amid equal surroundings are solved once for all their rows.
 */

import { createRandom, createTask, type Task } from "@tracta/core";
import { logSumExp, range } from "@tracta/numerics";
import { isImpossible } from "../inference/engine.js";
import { findOrder } from "../inference/exact/ordering.js";
import { Passes } from "../inference/exact/passes.js";
import { byFill } from "../inference/exact/policies.js";
import { toPotential } from "../inference/exact/potential.js";
import { cellsWithin, pick } from "../inference/exact/reduction.js";
import { buildTree, type Tree } from "../inference/exact/tree.js";
import { cellsOf, type Factor, factorsByVariable } from "../model/factor.js";
import type { Cases } from "./cases.js";

/** Up to this many combinations, listing them beats a junction tree. */
const MOST_LISTED = 256;

type Scopes = readonly (readonly number[])[];

/** A connected set of empty variables. */
interface Shape {
  readonly factors: readonly number[];
  /** For each factor: its part in the gap, as ranks, and how each cell of that part moves in it. */
  readonly scopes: Scopes;
  readonly offsets: readonly Int32Array[];
  /** Without a tree, each factor's offsets run over all combinations. */
  readonly tree?: Tree;
  /** By the factors' cells when all empty variables are in state 0. */
  readonly gaps: Map<string, { bases: readonly number[]; rows: number[] }>;
}

async function shapeOf(
  members: readonly number[],
  factors: readonly number[],
  allScopes: Scopes,
  sizes: readonly number[],
  task: Task,
): Promise<Shape> {
  const local = new Map(members.map((variable, at) => [variable, at]));
  const domains: number[][] = [];
  for (const factor of factors) {
    for (const at of allScopes[factor]) domains[at] = local.has(at) ? range(sizes[at]) : [0];
  }
  const parts = factors.map((factor) => allScopes[factor].flatMap((at) => local.get(at) ?? []));
  const own = members.map((variable) => sizes[variable]);
  const offsetsOf = (axes: readonly number[], at: number): Int32Array => {
    const variables = axes.map((member) => members[member]);
    return cellsWithin(allScopes[factors[at]], sizes, domains, variables);
  };
  if (cellsOf(members, sizes) <= MOST_LISTED) {
    const all = range(members.length);
    const offsets = parts.map((part, at) => {
      const cells = offsetsOf(part, at);
      return new Int32Array(cellsOf(all, own)).map((_, combination) => {
        const stateOf = (axis: number): number =>
          Math.floor(combination / cellsOf(all.slice(axis + 1), own)) % own[axis];
        return cells[part.reduce((cell, axis) => cell * own[axis] + stateOf(axis), 0)];
      });
    });
    return { factors, scopes: parts, offsets, gaps: new Map() };
  }
  const tree = buildTree(await findOrder(parts, own, range(own.length), task), [], parts, own);
  for (const part of parts) part.sort((a, b) => tree.ranks[a] - tree.ranks[b]);
  const scopes = parts.map((part) => part.map((member) => tree.ranks[member]));
  return { factors, scopes, offsets: parts.map(offsetsOf), tree, gaps: new Map() };
}

export class Gaps {
  readonly #shapes = new Map<string, Shape>();

  /**
   * @param visit - Hears of each row's factors that are fully observed, and their cells.
   */
  static async of(
    { sizes, columns, rows }: Cases,
    scopes: Scopes,
    visit: (row: number, factor: number, cell: number) => void,
    task: Task,
  ): Promise<Gaps> {
    const found = new Gaps();
    const holders = factorsByVariable(
      scopes.map((scope) => ({ scope })),
      sizes.length,
    );
    const bases = new Int32Array(scopes.length);
    const placedIn = new Int32Array(sizes.length).fill(-1);
    for (let row = 0; row < rows; row++) {
      for (let factor = 0; factor < scopes.length; factor++) {
        let cell = 0;
        let signs = 0;
        for (const variable of scopes[factor]) {
          const state = columns[variable][row];
          signs |= state;
          cell = cell * sizes[variable] + Math.max(0, state);
        }
        bases[factor] = cell;
        if (signs >= 0) visit(row, factor, cell);
      }
      for (let start = 0; start < sizes.length; start++) {
        if (columns[start][row] >= 0 || placedIn[start] === row) continue;
        const members = new Set([start]);
        const factors = new Set<number>();
        for (const member of members) {
          placedIn[member] = row;
          for (const factor of holders[member]) {
            factors.add(factor);
            for (const other of scopes[factor]) if (columns[other][row] < 0) members.add(other);
          }
        }
        const name = `${[...members]}`;
        const shape =
          found.#shapes.get(name) ??
          (await shapeOf([...members], [...factors], scopes, sizes, task));
        found.#shapes.set(name, shape);
        const own = shape.factors.map((factor) => bases[factor]);
        const gap = shape.gaps.get(`${own}`) ?? { bases: own, rows: [] };
        shape.gaps.set(`${own}`, gap);
        gap.rows.push(row);
      }
      if (row % 1024 > 0) continue;
      task.report("Counting", row / rows);
      await task.pause();
    }
    return found;
  }

  get isEmpty(): boolean {
    return this.#shapes.size === 0;
  }

  /**
   * Tells `visit` the log-weight of each gap, with the rows that have it.
   *
   * @param counts - For each factor, a table to which its expected counts are added.
   */
  async solve(
    tables: readonly Factor[],
    budget: number,
    task: Task,
    visit: (logWeight: number, rows: readonly number[]) => void,
    counts?: readonly Float64Array[],
  ): Promise<void> {
    const logs = tables.map(({ values }) => values.map(Math.log));
    let solved = 0;
    for (const shape of this.#shapes.values()) {
      const { factors, offsets, tree } = shape;
      const listed = new Float64Array(tree ? 0 : (offsets[0]?.length ?? 0));
      for (const { bases, rows } of shape.gaps.values()) {
        const { logWeight, shares } = tree
          ? await propagate(shape, tree, bases, tables, budget, counts !== undefined)
          : enumerate(shape, bases, logs, listed);
        visit(logWeight, rows);
        for (let at = 0; counts && logWeight > -Infinity && at < factors.length; at++) {
          const table = counts[factors[at]];
          const cells = offsets[at];
          const own = shares?.[at] ?? listed;
          for (let cell = 0; cell < cells.length; cell++) {
            table[bases[at] + cells[cell]] += rows.length * own[cell];
          }
        }
        if (tree || ++solved % 1024 === 0) await task.pause();
      }
    }
  }
}

interface Solved {
  readonly logWeight: number;
  readonly shares?: readonly Float64Array[];
}

/** Leaves the posterior of each combination in `listed`. */
function enumerate(
  { factors, offsets }: Shape,
  bases: readonly number[],
  logs: readonly Float64Array[],
  listed: Float64Array,
): Solved {
  listed.fill(0);
  for (let at = 0; at < factors.length; at++) {
    const table = logs[factors[at]];
    const cells = offsets[at];
    const base = bases[at];
    for (let cell = 0; cell < listed.length; cell++) listed[cell] += table[base + cells[cell]];
  }
  const logWeight = logSumExp(listed);
  for (let cell = 0; cell < listed.length; cell++)
    listed[cell] = Math.exp(listed[cell] - logWeight);
  return { logWeight };
}

async function propagate(
  { factors, scopes, offsets }: Shape,
  tree: Tree,
  bases: readonly number[],
  tables: readonly Factor[],
  budget: number,
  withShares: boolean,
): Promise<Solved> {
  try {
    const potentials = factors.map((factor, at) =>
      toPotential(scopes[at], pick(tables[factor].values.subarray(bases[at]), offsets[at])),
    );
    const passes = new Passes(tree, potentials, budget);
    const quiet = createTask();
    passes.refuseIfHopeless(withShares);
    const logWeight = await passes.upward(byFill(passes, createRandom()), false, withShares, quiet);
    return { logWeight, shares: withShares ? (await passes.downward(true, quiet)).factors : [] };
  } catch (error) {
    if (isImpossible(error)) return { logWeight: -Infinity };
    throw error;
  }
}
