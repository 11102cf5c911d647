/** The shape of a flow graph: which columns make each section, and how nodes join them. */
import { invalidOption, is, quote, readOptions } from "@tracta/core";

/** Names of a table's columns, or places in a row of an array. */
export type Section = readonly string[] | readonly number[];

export interface FlowChild {
  readonly node: string;
  /** The default is `flow`. */
  readonly edge?: "flow" | "identity";
  /** In a mean, the first coordinate that a narrow child covers. The default is 0. */
  readonly at?: number;
}

export interface FlowNode {
  readonly children: readonly (string | FlowChild)[];
  /** The default is `mean`, for children that tell of the same thing. In a `sum` each adds what it knows. */
  readonly join?: "mean" | "sum" | "concat";
}

/** A node that is nobody's child is a root. */
export interface FlowGraph {
  readonly sections: Readonly<Record<string, Section>>;
  readonly nodes: Readonly<Record<string, FlowNode>>;
  /** Widens each section. Edges keep their width, so otherwise a node holds no more than its widest child. */
  readonly padded?: boolean;
}

/** One root over all sections. */
export const starGraph = (sections: FlowGraph["sections"]): FlowGraph =>
  treeGraph(sections, { branching: Math.max(2, Object.keys(sections ?? {}).length) });

/** Joins neighbours, by default in pairs, until one root is left. */
export function treeGraph(
  sections: FlowGraph["sections"],
  options: { readonly branching?: number } = {},
): FlowGraph {
  const { branching = 2 } = readOptions("treeGraph", options, { branching: is.whole(2) });
  const nodes: Record<string, FlowNode> = {};
  let level = Object.keys(sections ?? {});
  while (level.length > 1) {
    const below = level;
    level = Array.from({ length: Math.ceil(below.length / branching) }, (_, at) => {
      const children = below.slice(at * branching, (at + 1) * branching);
      if (children.length === 1) return children[0];
      const name = below.length <= branching ? "(root)" : `(node ${Object.keys(nodes).length + 1})`;
      nodes[name] = { children };
      return name;
    });
  }
  return { sections, nodes };
}

/** A star over the tiles of an image, which are named `"0,0"`, `"0,1"` and so on. By default there are 2 by 2. */
export function tileGraph(
  [height, width, channels = 1]: readonly number[],
  options: { readonly down?: number; readonly across?: number } = {},
): FlowGraph {
  const { down = 2, across = 2 } = readOptions("tileGraph", options, {
    down: is.whole(1, height),
    across: is.whole(1, width),
  });
  const sections: Record<string, number[]> = {};
  for (let place = 0; place < height * width * channels; place++) {
    const y = Math.floor(place / channels / width);
    const x = Math.floor(place / channels) % width;
    const name = `${Math.floor((y * down) / height)},${Math.floor((x * across) / width)}`;
    sections[name] ??= [];
    sections[name].push(place);
  }
  return starGraph(sections);
}

export interface Link {
  readonly child: number;
  /** Where its message lies in the parent. */
  readonly at: number;
}

/** Sibling edges of one shape, which run as one batched product. */
export interface Bundle {
  readonly width: number;
  readonly identity: boolean;
  readonly links: Link[];
}

export interface PlannedNode {
  readonly name: string;
  readonly width: number;
  /** 0 for a section. */
  readonly level: number;
  readonly join?: FlowNode["join"];
  readonly bundles: readonly Bundle[];
  parents: number;
}

const MOST_NODES = 512;

/** Checks a graph, and orders it with children first. The sections lead, in their own order. */
export function planGraph(
  { sections, nodes }: FlowGraph,
  widthOf: (section: Section) => number,
): PlannedNode[] {
  const names = [...Object.keys(sections), ...Object.keys(nodes)];
  if (Object.keys(sections).length < 2 || names.length > MOST_NODES)
    throw invalidOption(
      `A flow graph needs at least 2 sections, and at most ${MOST_NODES} sections and nodes in all.`,
    );
  const twice = names.find((name, at) => names.indexOf(name) < at);
  if (twice !== undefined)
    throw invalidOption(`${quote(twice)} is both a section and a node. Rename one.`);
  const plan: PlannedNode[] = Object.entries(sections).map(([name, section]) => {
    if (!Array.isArray(section) || section.length === 0)
      throw invalidOption(`The section ${quote(name)} has no columns. List them.`);
    return { name, width: widthOf(section), level: 0, bundles: [], parents: 0 };
  });

  function visit(name: string, path: readonly string[]): number {
    const known = plan.findIndex((node) => node.name === name);
    if (known >= 0) return known;
    if (path.includes(name))
      throw invalidOption(`The graph has a cycle through ${quote(name)}. Remove one of its edges.`);
    if (!Object.hasOwn(nodes, name))
      throw invalidOption(
        `The child ${quote(String(name))} of ${quote(path.at(-1) as string)} is no section and no node. Define it.`,
      );
    const { children, join = "mean" } = nodes[name] ?? {};
    if (
      !Array.isArray(children) ||
      children.length === 0 ||
      !["mean", "sum", "concat"].includes(join)
    )
      throw invalidOption(
        `The node ${quote(name)} needs "children", and a "join" of "mean", "sum" or "concat".`,
      );
    const bundles: Bundle[] = [];
    let end = 0;
    let level = 0;
    for (const given of children) {
      const {
        node,
        edge = "flow",
        at: offset = 0,
      }: FlowChild = typeof given === "string" ? { node: given } : given;
      const child = visit(node, [...path, name]);
      const repeated = bundles.some(({ links }) => links.some((link) => link.child === child));
      if (
        repeated ||
        !["flow", "identity"].includes(edge) ||
        !Number.isInteger(offset) ||
        offset < 0 ||
        offset > 2 ** 17
      )
        throw invalidOption(
          `The node ${quote(name)} must have ${quote(node)} once, with an "edge" of "flow" or "identity" and an "at" of 0 or more.`,
        );
      const { width } = plan[child];
      const identity = edge === "identity";
      const at = join === "concat" ? end : offset;
      const bundle = bundles.find((each) => each.width === width && each.identity === identity);
      if (bundle) bundle.links.push({ child, at });
      else bundles.push({ width, identity, links: [{ child, at }] });
      plan[child].parents++;
      end = Math.max(end, at + width);
      level = Math.max(level, plan[child].level + 1);
    }
    return plan.push({ name, width: end, level, join, bundles, parents: 0 }) - 1;
  }
  for (const name of Object.keys(nodes)) visit(name, []);
  const orphan = plan.find(({ level, parents }) => level === 0 && parents === 0);
  if (orphan)
    throw invalidOption(`The section ${quote(orphan.name)} has no parent. Make it a node's child.`);
  return plan;
}
