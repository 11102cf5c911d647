/** What a picture of a network shows: its nodes with their posteriors, and its edges. */
import { checkOptionNames } from "@tracta/core";
import {
  type AnyStates,
  type CompileOptions,
  compileNetwork,
  decide,
  type Network,
  type NetworkQueryOptions,
  type Strategy,
} from "@tracta/graphical-models";

export interface NetworkPictureOptions<States = AnyStates>
  extends NetworkQueryOptions<States>,
    CompileOptions {
  /** Variables to mark. Of a network too large to draw, the picture shows their surroundings. */
  readonly targets?: readonly (keyof States & string)[];
}

export interface SceneNode {
  readonly name: string;
  readonly kind: "chance" | "decision" | "utility";
  readonly mark?: "given" | "set" | "target";
  readonly shares: readonly (readonly [state: string, share: number])[];
  /** Of a utility. */
  readonly expected?: number;
}

export interface SceneEdge {
  /** Places among the nodes. */
  readonly from: number;
  readonly to: number;
  readonly kind: "cause" | "information" | "undirected";
}

export interface Scene {
  readonly nodes: readonly SceneNode[];
  readonly edges: readonly SceneEdge[];
  /** How many nodes did not fit. */
  readonly leftOut: number;
  readonly exact: boolean;
  readonly strategy?: Strategy;
}

/** Beyond these, a layout is slow and shows nothing. */
const MOST_NODES = 250;
const MOST_EDGES = 400;

function edgesOf({ type, variables, factors, parents, ...network }: Network): SceneEdge[] {
  if (type === "markov") {
    const pairs = new Map<string, SceneEdge>();
    for (const { scope } of factors) {
      for (const from of scope) {
        for (const to of scope)
          if (from < to) pairs.set(`${from} ${to}`, { from, to, kind: "undirected" });
      }
    }
    return [...pairs.values()];
  }
  const decisions = new Set(network.decisions.map(({ variable }) => variable));
  const open = new Set(network.undirected.map(({ from, to }) => JSON.stringify([from, to])));
  const lists = [...parents, ...network.utilities.map(({ scope }) => scope)];
  return lists.flatMap((list, to) =>
    list.map((from): SceneEdge => {
      if (decisions.has(to)) return { from, to, kind: "information" };
      const isOpen = open.has(JSON.stringify([variables[from].name, variables[to]?.name]));
      return { from, to, kind: isOpen ? "undirected" : "cause" };
    }),
  );
}

/** As many nodes as can be drawn: the marked ones, and then the nearest to them. */
function crop(
  nodes: readonly SceneNode[],
  edges: readonly SceneEdge[],
): Pick<Scene, "nodes" | "edges" | "leftOut"> {
  if (nodes.length <= MOST_NODES && edges.length <= MOST_EDGES) return { nodes, edges, leftOut: 0 };
  const neighbours = nodes.map((): number[] => []);
  for (const { from, to } of edges) {
    neighbours[from].push(to);
    neighbours[to].push(from);
  }
  const targets = [...nodes.keys()].filter((at) => nodes[at].mark === "target");
  const marked = [...nodes.keys()].filter((at) => nodes[at].mark);
  const nearest = new Set<number>();
  for (const seeds of [targets, marked, ...nodes.map((_, at) => [at])]) {
    const reached = new Set(seeds.filter((seed) => !nearest.has(seed)));
    for (const node of reached) {
      nearest.add(node);
      for (const other of neighbours[node]) reached.add(other);
    }
  }
  const places = new Map<number, number>();
  let drawn = 0;
  for (const node of nearest) {
    drawn += neighbours[node].filter((other) => places.has(other)).length;
    if (drawn > MOST_EDGES || places.size === MOST_NODES) break;
    places.set(node, places.size);
  }
  return {
    nodes: Array.from(places.keys(), (node) => nodes[node]),
    edges: edges
      .map(({ from, to, kind }) => ({
        from: places.get(from) ?? -1,
        to: places.get(to) ?? -1,
        kind,
      }))
      .filter(({ from, to }) => from >= 0 && to >= 0),
    leftOut: nodes.length - places.size,
  };
}

const namesIn = (conditions: object | undefined): string[] =>
  [conditions ?? []]
    .flat()
    .flatMap((group) =>
      Object.entries(group).flatMap(([name, value]) =>
        value === null || value === undefined ? [] : name,
      ),
    );

/** @param solved - A diagram's strategy. By default, the best one without evidence. */
export async function sceneOf(
  original: Network,
  options: NetworkPictureOptions,
  solved?: Strategy,
): Promise<Scene> {
  const { given, do: settings, targets = [], seed, signal, onProgress, ...compiling } = options;
  checkOptionNames("a network's picture", options, [
    ...["given", "do", "targets", "seed", "signal", "onProgress"],
    ...["engine", "registry", "memory", "samples", "iterations"],
  ]);
  const network = namesIn(settings).length > 0 ? original.intervene(settings ?? {}) : original;
  const task = { signal, onProgress };
  const strategy =
    solved ??
    (network.isDiagram ? await decide(network, { ...task, memory: options.memory }) : undefined);
  const compiled = await compileNetwork(strategy?.network ?? network, compiling);
  const { marginals, exact } = await compiled.marginals({ ...task, given, seed });

  const marks = new Map<number, SceneNode["mark"]>();
  for (const name of targets) marks.set(network.indexOf(name), "target");
  for (const name of namesIn(given)) marks.set(network.indexOf(name), "given");
  for (const name of namesIn(settings)) marks.set(network.indexOf(name), "set");
  const decisions = new Set(original.decisions.map(({ variable }) => variable));
  const nodes = network.variables.map(
    ({ name, states }, at): SceneNode => ({
      name,
      kind: decisions.has(at) ? "decision" : "chance",
      mark: marks.get(at),
      shares: states.map((state) => [state, marginals[name][state]]),
    }),
  );
  for (const { name, scope, values } of network.utilities) {
    // Only an exact engine gives joint distributions.
    const joint = exact
      ? await compiled.joint(
          scope.map((at) => nodes[at].name),
          { signal, given },
        )
      : undefined;
    const expected = joint?.rows.reduce(
      (sum, { probability }, cell) => sum + probability * values[cell],
      0,
    );
    nodes.push({ name, kind: "utility", shares: [], expected });
  }
  return { ...crop(nodes, edgesOf(network)), exact, strategy };
}
