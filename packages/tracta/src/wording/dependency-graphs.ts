/** What `graph` found, in words, for the terminal and the page. */

import type { GaussianGraph, IsingModel, PenaltyScore } from "@tracta/graphical-models/markov";
import { count, shorten, significant } from "./text.js";

export const GRAPH_METHODS = {
  "graphical-lasso": "the graphical lasso",
  neighbours: "a lasso for each column",
  ising: "a logistic lasso for each column",
} as const;

export interface DependencyGraph {
  readonly method: keyof typeof GRAPH_METHODS;
  readonly rows: number;
  readonly columns: readonly string[];
  /** Absent where `neighbours` set its own. */
  readonly penalty?: number;
  readonly chosenBy?: "bic" | "cross-validation";
  readonly scores?: readonly PenaltyScore[];
  readonly converged: boolean;
  /** From the strongest down. */
  readonly edges: readonly { from: string; to: string; weight: number }[];
}

/** What a model shows of itself. How its penalty was chosen, it does not keep. */
export function dependencyGraphOf(model: GaussianGraph | IsingModel): DependencyGraph {
  if (model.kind === "ising") {
    const { rows = 0, penalty, converged = false } = model.summary ?? {};
    return {
      method: "ising",
      rows,
      columns: model.nodes,
      penalty,
      converged,
      edges: model.edges(),
    };
  }
  const { rows, penalty, scores, converged } = model.summary;
  const edges = model
    .edges()
    .map(({ partialCorrelation: weight, ...ends }) => ({ ...ends, weight }));
  const { columns } = model;
  return { method: "graphical-lasso", rows, columns, penalty, scores, converged, edges };
}

export function describeGraph(found: DependencyGraph): string[] {
  const { method, rows, columns, penalty, chosenBy, scores = [], edges } = found;
  const linked = new Set(edges.flatMap(({ from, to }) => [from, to]));
  const alone = columns.filter((name) => !linked.has(name));
  const choice = chosenBy ? `, chosen by ${chosenBy === "bic" ? "BIC" : chosenBy}` : "";
  const pairs = (columns.length * (columns.length - 1)) / 2;
  const next = scores.find((step) => step.edges > 0);
  return [
    `${count(columns.length, "column")}, ${count(rows, "row")}: ${count(edges.length, "edge")}, by ${GRAPH_METHODS[method]}${penalty === undefined ? "" : ` at penalty ${significant(penalty, 3)}${choice}`}.`,
    scores.length > 0 &&
      pairs > 10 &&
      2 * edges.length > pairs &&
      "Most pairs have an edge. A larger --penalty keeps only the strong ones.",
    edges.length === 0 &&
      next !== undefined &&
      `No edge improved the score. To see the likeliest, give --penalty ${significant(next.penalty, 2)} (about ${count(next.edges, "edge")}), or try --method neighbours.`,
    alone.length > 0 &&
      edges.length > 0 &&
      (alone.length > 8
        ? `${count(alone.length, "column")} have no edge.`
        : `Without an edge: ${alone.map((name) => shorten(name)).join(", ")}.`),
  ].filter((line) => line !== false);
}

/** A header, and the strongest edges. */
export const strongestRows = ({ method, edges }: DependencyGraph, most: number): string[][] => [
  ["Column", "With", method === "ising" ? "Log odds ratio" : "Partial correlation"],
  ...edges
    .slice(0, most)
    .map(({ from, to, weight }) => [shorten(from), shorten(to), weight.toFixed(3)]),
];
