/** Learns a graph from the dependencies among columns, which the paper leaves open. */
import { invalidData, limitExceeded, type Task } from "@tracta/core";
import { meanOf, range } from "@tracta/numerics";
import type { Layout, Rows } from "../data/layout.js";
import { dependences } from "./dependence.js";
import type { FlowGraph, Section } from "./graph.js";

const MOST_COLUMNS = 256;
/** So many columns do as well under one root, where none is kept from another. */
const MOST_IN_STAR = 24;
const MOST_MEMBERS = 12;
/** Of a root: its own columns, and then those of other roots that tell most about them. */
const MOST_CHILDREN = 16;

type Table = readonly (readonly number[])[];

/** Average linkage, until no two groups fit in one. */
function groupsOf(dependence: Table): number[][] {
  const groups = range(dependence.length).map((column) => [column]);
  for (;;) {
    let best: { into: number; from: number; link: number } | undefined;
    for (const [from, own] of groups.entries()) {
      for (const [into, other] of groups.slice(0, from).entries()) {
        if (own.length + other.length > MOST_MEMBERS) continue;
        const link = meanOf(own.flatMap((a) => other.map((b) => dependence[a][b])));
        if (!best || link > best.link) best = { into, from, link };
      }
    }
    if (!best) return groups;
    groups[best.into].push(...groups.splice(best.from, 1)[0]);
  }
}

function withNeighbours(members: readonly number[], dependence: Table): number[] {
  const links = dependence.map((row) => Math.max(...members.map((member) => row[member])));
  const others = range(links.length)
    .filter((column) => !members.includes(column) && links[column] > 0)
    .sort((a, b) => links[b] - links[a]);
  return [...members, ...others].slice(0, MOST_CHILDREN).sort((a, b) => a - b);
}

/** Each column is a padded section, and each group of dependent columns has a root that sums them. */
export async function learnGraph(layout: Layout, rows: Rows, task: Task): Promise<FlowGraph> {
  const count = layout.spans.length;
  if (count < 2)
    throw invalidData("A flow graph fills one column from others. Give at least 2 columns.");
  if (count > MOST_COLUMNS)
    throw limitExceeded(
      `A graph is learned for up to ${MOST_COLUMNS} columns, and there are ${count}. Take fewer, or give fitFlowGraph a "graph" of wider sections.`,
    );
  const names = range(count).map((column) => layout.names[column] ?? `place ${column}`);
  const sectionOf = (column: number): Section => (layout.spec.columns ? [names[column]] : [column]);
  let groups = [range(count)];
  if (count > MOST_IN_STAR) {
    const dependence = await dependences(layout, rows, task);
    groups = groupsOf(dependence).map((members) => withNeighbours(members, dependence));
  }
  const roots = groups.map((members, at) => {
    const children = members.map((column) => names[column]);
    return [`(root ${at + 1})`, { children, join: "sum" }] as const;
  });
  return {
    sections: Object.fromEntries(names.map((name, column) => [name, sectionOf(column)])),
    nodes: Object.fromEntries(roots),
    padded: true,
  };
}
