import type { Edge } from "tracta";
import type { EdgeKnowledge } from "../../protocol.js";

export type Stance = "required" | "forbidden" | undefined;

export const sameEdge =
  (one: Edge) =>
  (other: Edge): boolean =>
    one.from === other.from && one.to === other.to;

export const stanceOn = ({ require, forbid }: EdgeKnowledge, edge: Edge): Stance =>
  require.some(sameEdge(edge)) ? "required" : forbid.some(sameEdge(edge)) ? "forbidden" : undefined;

export function takeStance(
  knowledge: EdgeKnowledge,
  { from, to }: Edge,
  stance: Stance,
): EdgeKnowledge {
  const listed = (edges: readonly Edge[], own: Stance): Edge[] => [
    ...edges.filter((edge) => !sameEdge({ from, to })(edge)),
    ...(stance === own ? [{ from, to }] : []),
  ];
  return {
    require: listed(knowledge.require, "required"),
    forbid: listed(knowledge.forbid, "forbidden"),
  };
}

/** What a click does: an open edge becomes required, then forbidden, then open again. */
export function nextStance(knowledge: EdgeKnowledge, edge: Edge): EdgeKnowledge {
  const stance = stanceOn(knowledge, edge);
  return takeStance(
    knowledge,
    edge,
    stance ? (stance === "required" ? "forbidden" : undefined) : "required",
  );
}

/** What is known of some columns. The rest is kept for when its columns come back. */
export function among(
  { require, forbid }: EdgeKnowledge,
  columns: readonly string[],
): EdgeKnowledge {
  const isInside = ({ from, to }: Edge): boolean => columns.includes(from) && columns.includes(to);
  return { require: require.filter(isInside), forbid: forbid.filter(isInside) };
}
