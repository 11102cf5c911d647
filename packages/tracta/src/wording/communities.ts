/** Communities in words, for the terminal and the page. */
import type { Communities } from "@tracta/graphical-models/communities";
import { count, significant, withCommas } from "./text.js";

export function describeCommunities(found: Communities): string {
  const { method, edges, within, between, weights } = found.summary;
  if (found.count === 1)
    return `${count(found.nodes.length, "node")}, ${count(edges, "edge")}: one community, by the method ${method}.`;
  const sizes = Array.from({ length: found.count }, (_, label) =>
    withCommas(found.members(label).length),
  );
  return [
    `${count(found.nodes.length, "node")}, ${count(edges, "edge")}: communities of ${sizes.slice(0, -1).join(", ")} and ${sizes.at(-1)}, by the method ${method}.`,
    `Two nodes are linked with probability ${significant(within, 2)} within a community, and ${significant(between, 2)} between two.`,
    ...(weights
      ? [
          `An edge typically weighs ${significant(weights.within, 3)} within, and ${significant(weights.between, 3)} between.`,
        ]
      : []),
  ].join(" ");
}
