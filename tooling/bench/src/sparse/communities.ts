/** Graphs whose communities are known, and the Leiden method as a rival. */
import { readText } from "@tracta/data";
import { type Graph, readGraph, toGraph } from "@tracta/graphical-models/communities";
import { range } from "@tracta/numerics";
import { dataFile } from "@tracta/testing";
import { runPeer } from "../peers.js";
import { QUIET } from "./subjects.js";

export interface LabelledGraph {
  readonly graph: Graph;
  readonly labels: ArrayLike<string | number>;
}

const requirements = ["numpy", "networkx", "igraph", "scikit-learn"];
const ask = <Answer>(job: string, cases: readonly object[]): Promise<Answer[]> =>
  runPeer("communities.py", { requirements, input: [job, cases] });

/** Both ends of each edge, as places among the nodes. */
const endsOf = ({ nodes, offsets, targets }: Graph): number[] =>
  range(nodes.length).flatMap((node) =>
    Array.from(targets.subarray(offsets[node], offsets[node + 1])).flatMap((other) =>
      other < node ? [node, other] : [],
    ),
  );

/** Only the nodes with an edge, as nothing tells the others' community. */
function linked(ends: readonly number[], labels: readonly (string | number)[]): LabelledGraph {
  const pairs = range(ends.length / 2).map((at) => [ends[2 * at], ends[2 * at + 1]] as const);
  const graph = toGraph(pairs, QUIET);
  return { graph, labels: graph.nodes.map((name) => labels[Number(name)]) };
}

/** A GML file whose nodes have their label under `key`. */
export async function realGraph(file: string, key: string): Promise<LabelledGraph> {
  const path = dataFile(`graphs/${file}`);
  const lines = (await readText(path, file)).matchAll(new RegExp(`^ +${key} (.*)$`, "gm"));
  return linked(
    endsOf(await readGraph(path, QUIET)),
    Array.from(lines, ([, label]) => label),
  );
}

/** Degrees and sizes follow power laws. The shapes are arguments of NetworkX's `LFR_benchmark_graph`. */
export async function heavyTailedGraphs(shapes: readonly object[]): Promise<LabelledGraph[]> {
  const drawn = await ask<{ ends: number[]; labels: number[] }>("draw", shapes);
  return drawn.map(({ ends, labels }) => linked(ends, labels));
}

export function leiden(subjects: readonly LabelledGraph[]): Promise<number[][]> {
  const graphs = subjects.map(({ graph }) => ({ size: graph.nodes.length, ends: endsOf(graph) }));
  return ask("leiden", graphs);
}

export interface Judged {
  readonly count: number;
  readonly nmi: number;
  /** The share of nodes in the right community, under the best matching of one to one. */
  readonly accuracy: number;
}

export function judge(
  found: readonly ArrayLike<number>[],
  subjects: readonly LabelledGraph[],
): Promise<Judged[]> {
  return ask(
    "judge",
    subjects.map(({ labels }, at) => ({ found: Array.from(found[at]), truth: Array.from(labels) })),
  );
}
