/**
 * The search sees each column as a few states: runs of a number's bins, or labels with the rarest
 * together. No state straddles a rule's threshold.
 */

import type { Evidence, Formula, Variable } from "@tracta/circuits";
import { invalidData, TractaError } from "@tracta/core";
import { cellsOf, marginalOf, valuesOf } from "../learners/rows/columns.js";
import { mapTests, passes, type Test, testsOf } from "../logic/formula.js";
import { type StateRows, sum } from "./rows.js";

const MOST_LABELS = 48;

export interface ColumnCoding {
  /** By the variable's own state or bin. */
  readonly stateOf: readonly number[];
  /** The probability of each of the search's states. */
  readonly marginal: readonly number[];
}

/** Whether each state or bin of a variable passes a test. */
function passingCells(variable: Variable, test: Test): boolean[] {
  if (variable.kind === "category")
    return marginalOf(variable).map((_, state) => passes(test, state));
  const edges = [-Infinity, ...(variable.bins?.edges ?? []), Infinity];
  const inset = variable.kind === "integer" ? 0.5 : 0;
  return edges.slice(1).map((edge, cell) => {
    const from = edges[cell] + inset;
    const to = edge - inset;
    if (test.ranges.some(({ low, high }) => low <= from && high >= to)) return true;
    if (test.ranges.every(({ low, high }) => low >= edge || high <= edges[cell])) return false;
    throw invalidData(
      `A rule's range on variable ${test.variable} ends inside a bin. Give the bins an edge there.`,
    );
  });
}

function codeColumn(variable: Variable, tests: readonly Test[], groups: number): ColumnCoding {
  const shares = marginalOf(variable);
  const total = sum(shares);
  const verdicts = tests.map((test) => passingCells(variable, test));
  const zones = shares.map((_, cell) => verdicts.map((verdict) => Number(verdict[cell])).join(""));
  let keys: string[];
  if (variable.kind === "category") {
    const common = new Set(
      [...shares.keys()].sort((a, b) => shares[b] - shares[a]).slice(0, MOST_LABELS),
    );
    keys = zones.map((zone, cell) => (common.has(cell) ? `#${cell}` : zone));
  } else {
    // A frequent value takes one group, and the others share the remaining groups evenly.
    let run = 0;
    let filled = 0;
    let ahead = total;
    let left = groups;
    keys = shares.map((share, cell) => {
      const full = left > 1 && filled + share / 2 > ahead / left && filled > total / (8 * groups);
      if (cell > 0 && (zones[cell] !== zones[cell - 1] || (full && cell < shares.length - 1))) {
        run = run + 1;
        ahead = ahead - filled;
        left = left - Number(full);
        filled = 0;
      }
      filled += share;
      return String(run);
    });
  }
  const states = new Map([...new Set(keys)].map((key, state) => [key, state]));
  const stateOf = keys.map((key) => states.get(key) as number);
  const marginal = new Array<number>(states.size).fill(0);
  for (const [cell, state] of stateOf.entries()) marginal[state] += shares[cell] / total;
  return { stateOf, marginal };
}

export class Coding {
  readonly columns: readonly ColumnCoding[];
  /** The rules, over the search's states. */
  readonly rules: readonly Formula[];

  /** @param groups - About how many states a number gets. */
  constructor(
    readonly variables: readonly Variable[],
    rules: readonly Formula[],
    groups: number,
  ) {
    const tests = variables.map(() => new Map<string, Test>());
    for (const test of rules.flatMap(testsOf)) {
      if (!tests[test.variable]) {
        throw new TractaError(
          "unknown-column",
          `A rule names variable ${test.variable}, but there are only ${variables.length}.`,
        );
      }
      tests[test.variable].set(test.ranges.map(({ low, high }) => [low, high]).join(), test);
    }
    this.columns = variables.map((variable, at) =>
      codeColumn(variable, [...tests[at].values()], groups),
    );
    this.rules = rules.map((rule) =>
      mapTests(rule, (test) => {
        const { variable } = test;
        const verdicts = passingCells(variables[variable], test);
        const states = new Set(this.columns[variable].stateOf.filter((_, cell) => verdicts[cell]));
        return { variable, ranges: Array.from(states, (low) => ({ low, high: low })) };
      }),
    );
  }

  /** Whether some state stands for several labels or bins. */
  get coarse(): boolean {
    return this.columns.some(({ stateOf, marginal }) => stateOf.length > marginal.length);
  }

  /** The rows' states, with -1 for a missing cell. */
  encode({ rows, columns, weights }: Evidence): StateRows {
    return {
      columns: this.columns.map(({ stateOf }, at) =>
        cellsOf(this.variables[at], valuesOf(columns[at], rows)).map((cell) =>
          cell < 0 ? -1 : stateOf[cell],
        ),
      ),
      weights: weights ?? new Float64Array(rows).fill(1),
    };
  }
}
