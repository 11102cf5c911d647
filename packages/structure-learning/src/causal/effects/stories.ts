/** What each drawn graph says of an effect: whether there is one, and what to adjust for. */
import type { Edge } from "../knowledge.js";

/** The graphs that agree on both. */
export interface Story {
  /** The one of the two columns that causes the other, if either does. */
  readonly first?: string;
  readonly adjustedFor: readonly string[];
  readonly graphs: (readonly Edge[])[];
}

const MOST_REQUIRED = 3;
/** Edges settle a case once so few of the other graphs have them all. */
const SETTLED = 0.05;

export const hasEdge =
  (edge: Edge) =>
  (graph: readonly Edge[]): boolean =>
    graph.some(({ from, to }) => from === edge.from && to === edge.to);

function reachedFrom(start: string, graph: readonly Edge[], forwards: boolean): Set<string> {
  const reached = new Set([start]);
  for (const column of reached) {
    for (const { from, to } of graph)
      if ((forwards ? from : to) === column) reached.add(forwards ? to : from);
  }
  return reached;
}

/**
 * The parents of the columns on the paths from cause to outcome, apart from what the cause brings about.
 * Beside the cause's own, they are the set of least error (Henckel, Perković and Maathuis, 2022). Those
 * stay in, as a weak edge from one of them into the outcome is easily missed.
 */
function adjustmentIn(graph: readonly Edge[], cause: string, outcome: string): string[] {
  const downstream = reachedFrom(cause, graph, true);
  const upstream = reachedFrom(outcome, graph, false);
  const parents = graph
    .filter(({ from, to }) => downstream.has(to) && upstream.has(to) && !downstream.has(from))
    .map(({ from }) => from);
  return [...new Set(parents)].sort();
}

/** The most probable first. */
export function storiesOf(
  graphs: readonly (readonly Edge[])[],
  cause: string,
  outcome: string,
): Story[] {
  const stories = new Map<string, Story>();
  for (const graph of graphs) {
    const first = [cause, outcome].find((one, at, both) =>
      reachedFrom(one, graph, true).has(both[1 - at]),
    );
    const adjustedFor = first === cause ? adjustmentIn(graph, cause, outcome) : [];
    const key = JSON.stringify([first, adjustedFor]);
    const story = stories.get(key) ?? { first, adjustedFor, graphs: [] };
    stories.set(key, story);
    story.graphs.push(graph);
  }
  return [...stories.values()].sort((a, b) => b.graphs.length - a.graphs.length);
}

/** A few edges that the graphs of a case have, and that the others lack. */
export function settlingEdges(own: Story["graphs"], others: Story["graphs"]): Edge[] {
  const edges = [...new Map(own.flat().map((edge) => [JSON.stringify(edge), edge])).values()];
  const chosen: Edge[] = [];
  let [inside, outside] = [own, others];
  while (chosen.length < MOST_REQUIRED && outside.length > SETTLED * inside.length) {
    const leadOf = (edge: Edge): number =>
      inside.filter(hasEdge(edge)).length / inside.length -
      outside.filter(hasEdge(edge)).length / outside.length;
    const [best] = edges
      .map((edge) => ({ edge, lead: leadOf(edge) }))
      .sort((a, b) => b.lead - a.lead);
    if (!(best?.lead > SETTLED)) break;
    chosen.push({ ...best.edge });
    inside = inside.filter(hasEdge(best.edge));
    outside = outside.filter(hasEdge(best.edge));
  }
  return chosen;
}
