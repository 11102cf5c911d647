import { invalidModel } from "@tracta/core";
import type { LatentTree } from "./kinds.js";

/**
 * How a walk from left to right gets to a position from the one before: up out of some hidden
 * variables, and down into others. Each is given by the number of the transition that leads to it.
 */
export interface Move {
  readonly leave: readonly number[];
  readonly enter: readonly number[];
}

export interface Route {
  /** One for each position. */
  readonly moves: readonly Move[];
  /** How many transition matrices there are. */
  readonly transitions: number;
}

const MOST_VARIABLES = 256;

/** @param shared - Whether one matrix serves for every transition. */
export function routeOf(tree: LatentTree, shared = false): Route {
  const moves: Move[] = [];
  let move = { leave: [] as number[], enter: [] as number[] };
  let count = 0;
  function visit(node: unknown): void {
    if (!Array.isArray(node) || node.length === 0 || count > MOST_VARIABLES) {
      throw invalidModel(
        "A head's tree must be nested arrays, none empty, that hold the positions 0, 1, 2, ... in order.",
      );
    }
    for (const child of node) {
      if (child === moves.length) {
        moves.push(move);
        move = { leave: [], enter: [] };
        continue;
      }
      const transition = shared ? 0 : count;
      count++;
      move.enter.push(transition);
      visit(child);
      move.leave.push(transition);
    }
  }
  visit(tree);
  return { moves, transitions: shared ? Math.min(1, count) : count };
}
