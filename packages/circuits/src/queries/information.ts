import type { Task } from "@tracta/core";
import { type Cell, type LeafCell, toLeafCell } from "../evidence/cell.js";
import { evidenceFromRows } from "../evidence/evidence.js";
import type { Evaluator } from "../plan/evaluator.js";
import type { Distribution } from "./distribution.js";
import { computePosteriors } from "./posteriors.js";
import { type Assignment, asCell, conjoin, expandAssignment } from "./probability.js";

/** A variable's values in groups: each state, or stretches between quantiles. */
interface Groups {
  readonly cells: readonly LeafCell[];
  massesOf(distribution: Distribution): readonly number[];
}

function groupsOf(prior: Distribution, bins: number): Groups {
  let cells: LeafCell[];
  let bounds: number[] = [];
  if (prior.kind === "category") {
    cells = Array.from(prior.probabilities.keys());
  } else {
    const inner = Array.from({ length: bins - 1 }, (_, at) => prior.quantile((at + 1) / bins));
    const gap = prior.kind === "integer" ? 1 : 0;
    // A value that several quantiles share is an atom, and gets a group of its own.
    const atoms = inner.filter((bound, at) => bound === inner[at + 1]).map((bound) => bound - gap);
    bounds = [-Infinity, ...[...new Set([...inner, ...atoms])].sort((a, b) => a - b), Infinity];
    cells = bounds.slice(1).map((high, at) => [{ low: bounds[at] + gap, high, weight: 1 }]);
  }
  return {
    cells,
    massesOf(distribution) {
      if (distribution.kind === "category") return Array.from(distribution.probabilities);
      const below = bounds.map((bound) => distribution.cdf(bound));
      return cells.map((_, at) => Math.max(0, below[at + 1] - below[at]));
    },
  };
}

/** The mutual information of one variable with each of several, from one row per group of it. */
export async function computeInformation(
  evaluator: Evaluator,
  variable: number,
  others: readonly number[],
  given: Assignment,
  bins: number,
  task: Task,
): Promise<number[]> {
  const known = expandAssignment(evaluator, given);
  const prior = await computePosteriors(
    evaluator,
    evidenceFromRows([known]),
    [variable, ...others],
    task.part(0, 0),
  );
  const own = groupsOf(prior.of(0, variable), bins);
  const shares = own.massesOf(prior.of(0, variable));
  const domain = evaluator.circuit.variables[variable];
  const before = toLeafCell(known[variable], domain, variable);
  const rows = own.cells.map((cell): Cell[] =>
    known.with(variable, asCell(conjoin(before, cell, domain.kind !== "real")[0])),
  );
  const posteriors = await computePosteriors(evaluator, evidenceFromRows(rows), others, task);
  const possible = [...shares.keys()].filter(
    (row) => shares[row] > 0 && posteriors.logLikelihoods[row] > -Infinity,
  );

  return others.map((other) => {
    const groups = groupsOf(prior.of(0, other), bins);
    const conditionals = possible.map((row) => groups.massesOf(posteriors.of(row, other)));
    let information = 0;
    for (const group of groups.cells.keys()) {
      const marginal = possible.reduce(
        (total, row, at) => total + shares[row] * conditionals[at][group],
        0,
      );
      for (const [at, row] of possible.entries()) {
        const mass = conditionals[at][group];
        if (mass > 0) information += shares[row] * mass * Math.log(mass / marginal);
      }
    }
    return Math.max(0, information);
  });
}
