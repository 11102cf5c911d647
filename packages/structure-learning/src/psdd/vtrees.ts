/** Vtrees that keep dependent variables close together. */
import type { Formula } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import blossom from "edmonds-blossom";
import { eliminationVtree } from "../logic/elimination.js";
import { conjunctsOf, scopeOf } from "../logic/formula.js";
import { balancedVtree, type Vtree, variablesOf } from "../logic/vtree.js";

export const VTREE_METHODS = ["bottom-up", "top-down", "random"] as const;
export type VtreeMethod = (typeof VTREE_METHODS)[number];

/** A symmetric matrix, by row. */
export type Affinities = readonly Float64Array[];

/** Matching takes cubic time, so among more subtrees each offers only its closest partners. */
const MOST_FULLY_MATCHED = 128;
const CLOSEST = 8;
const RESTARTS = 4;

/** The mean of the affinities between the members of each two groups. */
function between(groups: readonly (readonly number[])[], affinities: Affinities): Affinities {
  return groups.map((ours) =>
    Float64Array.from(groups, (theirs) => {
      let total = 0;
      for (const a of ours) for (const b of theirs) total += affinities[a][b];
      return total / (ours.length * theirs.length);
    }),
  );
}

/** Each one's partner in the pairing of the greatest total affinity; -1 for an odd one. */
export function matchPairs(affinities: Affinities): number[] {
  const count = affinities.length;
  const largest = affinities.reduce(
    (most, row) => row.reduce((a, b) => Math.max(a, b), most),
    1e-300,
  );
  const edges = new Map<number, number[]>();
  for (const [a, row] of affinities.entries()) {
    const others = [...row.keys()].filter((b) => b !== a);
    if (count > MOST_FULLY_MATCHED) others.sort((x, y) => row[y] - row[x]).length = CLOSEST;
    for (const b of others) {
      const [low, high] = [Math.min(a, b), Math.max(a, b)];
      // Whole weights keep the algorithm's comparisons exact, and positive ones pair everything.
      edges.set(low * count + high, [low, high, 1 + Math.round((2 ** 28 * row[b]) / largest)]);
    }
  }
  const partners = blossom([...edges.values()]);
  const left = [...affinities.keys()].filter((at) => partners[at] < 0);
  if (left.length < 2) return partners;
  const rest = matchPairs(left.map((a) => Float64Array.from(left, (b) => affinities[a][b])));
  for (const [at, partner] of rest.entries()) partners[left[at]] = left[partner] ?? -1;
  return partners;
}

function bottomUp(parts: readonly Vtree[], affinities: Affinities): Vtree {
  let trees = parts;
  while (trees.length > 1) {
    const level = trees;
    const partners = matchPairs(between(level.map(variablesOf), affinities));
    trees = partners.flatMap((partner, at): Vtree[] =>
      partner < 0 ? [level[at]] : partner > at ? [[level[at], level[partner]]] : [],
    );
  }
  return trees[0];
}

/** Halves the members with the least affinity across the cut, by the method of Kernighan and Lin. */
function bisect(members: readonly number[], affinities: Affinities, random: Random): number[][] {
  const count = members.length;
  let best = { cut: Infinity, sides: new Int8Array(count) };
  for (let restart = 0; restart < RESTARTS; restart++) {
    const sides = Int8Array.from(random.permutation(count), (at) => (at < count >> 1 ? 1 : -1));
    // What moving each member across would take off the cut.
    const gains = new Float64Array(count);
    const move = (a: number): void => {
      const row = affinities[members[a]];
      for (let b = 0; b < count; b++)
        if (b !== a) gains[b] += 2 * sides[a] * sides[b] * row[members[b]];
      [sides[a], gains[a]] = [-sides[a], -gains[a]];
    };
    let cut = 0;
    for (let a = 0; a < count; a++) {
      for (let b = 0; b < count; b++) {
        const affinity = a === b ? 0 : affinities[members[a]][members[b]];
        gains[a] -= sides[a] * sides[b] * affinity;
        if (sides[a] > sides[b]) cut += affinity;
      }
    }
    for (let kept = 1; kept > 0; ) {
      const moved: number[] = [];
      const locked = new Uint8Array(count);
      let running = cut;
      kept = 0;
      while (moved.length < 2 * (count >> 1)) {
        const side = moved.length % 2 ? 1 : -1;
        let pick = -1;
        for (let a = 0; a < count; a++) {
          if (!locked[a] && sides[a] === side && (pick < 0 || gains[a] > gains[pick])) pick = a;
        }
        running -= gains[pick];
        move(pick);
        locked[pick] = 1;
        if (moved.push(pick) % 2 === 0 && running < cut - 1e-9)
          [cut, kept] = [running, moved.length];
      }
      moved.slice(kept).forEach(move);
    }
    if (cut < best.cut) best = { cut, sides };
  }
  return [1, -1].map((side) => members.filter((_, at) => best.sides[at] === side));
}

function topDown(parts: readonly Vtree[], affinities: Affinities, random: Random): Vtree {
  const among = between(parts.map(variablesOf), affinities);
  const halve = (members: readonly number[]): Vtree => {
    if (members.length === 1) return parts[members[0]];
    const [left, right] = bisect(members, among, random);
    return [halve(left), halve(right)];
  };
  return halve([...parts.keys()]);
}

/** The variables of each clause whose every pair also has a clause to itself, as one-hot ones do. */
function tightGroups(scopes: readonly number[][]): number[][] {
  const key = (a: number, b: number): string => `${Math.min(a, b)} ${Math.max(a, b)}`;
  const pairs = new Set(scopes.filter(({ length }) => length === 2).map(([a, b]) => key(a, b)));
  return scopes.filter(
    (scope) =>
      scope.length > 2 &&
      scope.every((a, at) => scope.slice(0, at).every((b) => pairs.has(key(a, b)))),
  );
}

/** Sorts trees into the sets that the scopes connect. */
function connect(trees: readonly Vtree[], scopes: readonly number[][]): Vtree[][] {
  const owners: number[] = [];
  for (const [at, tree] of trees.entries())
    for (const variable of variablesOf(tree)) owners[variable] = at;
  const leaders = [...trees.keys()];
  function find(member: number): number {
    let at = member;
    for (; leaders[at] !== at; at = leaders[at]) leaders[at] = leaders[leaders[at]];
    return at;
  }
  for (const scope of scopes) {
    for (const variable of scope) leaders[find(owners[variable])] = find(owners[scope[0]]);
  }
  const sets = trees.map((): Vtree[] => []);
  for (const [at, tree] of trees.entries()) sets[find(at)].push(tree);
  return sets.filter(({ length }) => length > 0);
}

/**
 * Learns a vtree in which each one-hot group, and then each set of variables that rules connect,
 * has a subtree of its own. That keeps the compiled rules small.
 *
 * @param options.byRules - Whether those sets are arranged to suit the rules, and not the data.
 */
export function arrangeVtree(
  affinities: Affinities,
  rules: readonly Formula[],
  { method, random, byRules = false }: { method: VtreeMethod; random: Random; byRules?: boolean },
): Vtree {
  const join = (parts: readonly Vtree[]): Vtree => {
    if (method === "bottom-up") return bottomUp(parts, affinities);
    if (method === "top-down") return topDown(parts, affinities, random);
    return balancedVtree(Array.from(random.permutation(parts.length), (at) => parts[at]));
  };
  const scopes = conjunctsOf(rules).map(scopeOf);
  const groups = connect([...affinities.keys()], tightGroups(scopes)).map(join);
  const sets = connect(groups, scopes).map((set) => {
    if (!byRules || set.length === 1) return join(set);
    const members = new Set(set.flatMap(variablesOf));
    return eliminationVtree(
      [...members],
      scopes.filter(([first]) => members.has(first)),
    );
  });
  return join(sets);
}
