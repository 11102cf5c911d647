/** A posterior over causal graphs, in words, for the terminal and the page. */
import type { TaskOptions } from "@tracta/core";
import type {
  CausalPosterior,
  Edge,
  Knowledge,
  ProbableEdge,
} from "@tracta/structure-learning/causal";
import { count, percent, shorten, significant } from "./text.js";

export interface EdgeFinding extends ProbableEdge {
  readonly effect: number | null;
}

export interface EdgeFindings {
  readonly edges: readonly EdgeFinding[];
  readonly likely: readonly EdgeFinding[];
}

export interface EdgeOptions extends Knowledge, TaskOptions {
  /** The least probability of an edge that is shown. The default is 0.25. */
  readonly minProbability?: number;
}

/** Every edge with its total effect, and those that are probable enough to show. */
export async function findEdges(
  posterior: CausalPosterior,
  { minProbability = 0.25, ...question }: EdgeOptions,
): Promise<EdgeFindings> {
  const effects = posterior.summary.hasEffects ? await posterior.effects(question) : undefined;
  const edges = (await posterior.edges(question)).map(
    (edge, at): EdgeFinding => ({ ...edge, effect: effects?.[at].effect ?? null }),
  );
  const likely = edges.filter(
    ({ probability }) => probability >= minProbability && probability > 0,
  );
  return { edges, likely };
}

const METHODS = {
  exact: "a sum over all orders of the columns",
  trust: "a circuit over probable orders, so approximate",
  mcmc: "sampled orders, so approximate",
};

export function describePosterior(
  { columns, summary }: CausalPosterior,
  further: Knowledge,
): string[] {
  const { method, score, rows, candidates, maxParents, knowledge } = summary;
  const listed = (title: string, name: keyof Knowledge): string | false => {
    const spell = ({ from, to }: Edge): string => `${shorten(from)} → ${shorten(to)}`;
    const edges = new Set([...knowledge[name], ...(further[name] ?? [])].map(spell));
    return edges.size > 0 && `${title}: ${[...edges].join(", ")}.`;
  };
  return [
    `${count(columns.length, "column")}, ${count(rows, "row")}, score ${score}. Method ${method}: ${METHODS[method]}.`,
    maxParents < columns.length - 1 &&
      `A column has at most ${count(maxParents, "parent")}, out of ${count(candidates, "candidate")}.`,
    listed("Required", "require"),
    listed("Forbidden", "forbid"),
  ].filter((line) => line !== false);
}

/** A header, and then `listed`, the most probable first. */
export function edgeRows(all: readonly EdgeFinding[], listed: readonly EdgeFinding[]): string[][] {
  const chances = new Map(
    all.map(({ from, to, probability }) => [JSON.stringify([from, to]), probability]),
  );
  const rows = [...listed]
    .sort((a, b) => b.probability - a.probability)
    .map(({ from, to, probability, effect }) => [
      ...[shorten(from), shorten(to), percent(probability)],
      percent(chances.get(JSON.stringify([to, from])) ?? 0),
      ...(effect === null ? [] : [significant(effect, 3)]),
    ]);
  return [
    ["From", "To", "Probability", "Reversed", "Total effect"].slice(
      0,
      all[0].effect === null ? 4 : 5,
    ),
    ...rows,
  ];
}
