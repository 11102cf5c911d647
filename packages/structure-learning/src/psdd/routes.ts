/** A complete row takes exactly one element at each vtree node. Those elements are its route. */
import { TractaError } from "@tracta/core";
import { placesOf } from "../logic/sdd.js";
import { VtreeIndex } from "../logic/vtree.js";
import type { Psdd } from "./psdd.js";
import type { StateRows } from "./rows.js";

/** By vtree node and row, an element. */
export type Routes = readonly Int32Array[];

/** Rows go through the diagram as bit sets of this many words. */
const WORDS = 16;

/** A PSDD's links as flat arrays, with its elements numbered end to end. */
function flatten({ nodes }: Psdd): Record<"starts" | "primes" | "subs", Int32Array> {
  const starts = new Int32Array(nodes.length + 1);
  for (const [at, node] of nodes.entries()) starts[at + 1] = starts[at] + node.weights.length;
  const [primes, subs] = [0, 1].map(() => new Int32Array(starts[nodes.length]));
  for (const [at, node] of nodes.entries()) {
    primes.set("primes" in node ? node.primes : node.values, starts[at]);
    if ("subs" in node) subs.set(node.subs, starts[at]);
  }
  return { starts, primes, subs };
}

/**
 * Finds each row's route: one pass up for the rows in each node's base, and one down for those
 * that reach it. Elements are numbered end to end.
 *
 * @throws TractaError if a row lies outside the root's base.
 */
export function routeRows(psdd: Psdd, { columns, weights }: StateRows): Routes {
  const vtree = new VtreeIndex(psdd.vtree);
  const places = placesOf(psdd.nodes, vtree);
  const { starts, primes, subs } = flatten(psdd);
  const routes = vtree.upward.map(() => new Int32Array(weights.length).fill(-1));
  const [bases, reached] = [0, 1].map(() => new Int32Array(places.length * WORDS));
  const having = vtree.order.map((variable) => new Int32Array(psdd.states[variable] * WORDS));

  /** The rows of one word that satisfy an element. */
  const satisfying = (place: number, element: number, word: number): number =>
    place & 1
      ? bases[primes[element] * WORDS + word] & bases[subs[element] * WORDS + word]
      : having[place >> 1][primes[element] * WORDS + word];

  for (let start = 0; start < weights.length; start += 32 * WORDS) {
    const count = Math.min(32 * WORDS, weights.length - start);
    const words = Math.ceil(count / 32);
    for (const [at, bits] of having.entries()) {
      const column = columns[vtree.order[at]];
      bits.fill(0);
      for (let row = 0; row < count; row++)
        bits[column[start + row] * WORDS + (row >> 5)] |= 1 << row;
    }
    bases.fill(0);
    for (let node = 0; node < places.length; node++) {
      for (let element = starts[node]; element < starts[node + 1]; element++) {
        for (let word = 0; word < words; word++) {
          bases[node * WORDS + word] |= satisfying(places[node], element, word);
        }
      }
    }
    reached.fill(0).fill(-1, -WORDS);
    for (let node = places.length - 1; node >= 0; node--) {
      const [place, route] = [places[node], routes[places[node]]];
      for (let word = 0; word < words; word++) {
        let left = reached[node * WORDS + word];
        for (let element = starts[node]; left !== 0 && element < starts[node + 1]; element++) {
          let taken = left & satisfying(place, element, word);
          left ^= taken;
          if (place & 1) {
            reached[primes[element] * WORDS + word] |= taken;
            reached[subs[element] * WORDS + word] |= taken;
          }
          for (; taken !== 0; taken &= taken - 1) {
            route[start + 32 * word + 31 - Math.clz32(taken & -taken)] = element;
          }
        }
      }
    }
  }
  const outside = routes[vtree.root].indexOf(-1);
  if (outside < 0) return routes;
  throw new TractaError(
    "impossible-evidence",
    `Row ${outside} breaks the rules that the PSDD obeys. Drop such rows, or loosen the rules.`,
  );
}

/** Sets `counts` to the weight of the rows that take each element. */
export function countRoutes(routes: Routes, weights: Float64Array, counts: Float64Array): void {
  counts.fill(0);
  for (const route of routes) {
    for (let row = 0; row < route.length; row++) counts[route[row]] += weights[row];
  }
}

/** Each row's log-likelihood, from each element's log-weight. */
export function scoreRoutes(routes: Routes, logWeights: Float64Array): Float64Array {
  const scores = new Float64Array(routes[0].length);
  for (const route of routes) {
    for (let row = 0; row < route.length; row++) scores[row] += logWeights[route[row]];
  }
  return scores;
}
