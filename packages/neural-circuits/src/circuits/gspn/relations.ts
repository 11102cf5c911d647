/**
 * Kinds of edges, each with a transition matrix of its own, as in Bacciu, Errica and Micheli,
 * "Contextual Graph Markov Model", 2018. Each label of an edge attribute is a relation. A number has a
 * relation at each of a few knots, and an edge shares itself between the two that lie around it.
 */
import { checkStored, invalidData, quote } from "@tracta/core";
import { range, sumOf } from "@tracta/numerics";
import { columnOf } from "../fitting/rows.js";
import type { GraphArrays } from "./graphs.js";

/** Rarer labels count as missing. */
const MOST_LABELS = 16;
const KNOT_QUANTILES = [0.02, 0.5, 0.98];

/** It has `labels`, or else rising `knots`. */
export interface EdgeDesign {
  readonly name: string;
  readonly labels?: readonly string[];
  readonly knots?: readonly number[];
  /** Of its relations in training. They stand in for a missing value, and for a vertex's loop. */
  readonly shares: readonly number[];
}

/** A number's place among the knots, from 0 to the last one's index. */
function placeAmong(knots: readonly number[], value: number): number {
  const above = knots.findIndex((knot) => knot > value);
  if (above <= 0) return above === 0 ? 0 : knots.length - 1;
  return above - (knots[above] - value) / (knots[above] - knots[above - 1]);
}

/** An attribute that is the same on every edge tells nothing, and is left out. */
export function designEdges({
  edgeAttributes = [],
  edgeCells,
  sources,
}: GraphArrays): EdgeDesign[] {
  const cells = edgeCells ?? new Float64Array();
  const grid = { count: sources.length, width: edgeAttributes.length, cells };
  const designs = edgeAttributes.map(({ name, labels }, at): EdgeDesign => {
    const values = columnOf(grid, at).sort();
    const normalized = (counts: number[]): number[] => counts.map((each) => each / sumOf(counts));
    if (labels) {
      const counts = labels.map(() => 0);
      for (const code of values) counts[code]++;
      const kept = range(labels.length)
        .filter((code) => counts[code] > 0)
        .sort((a, b) => counts[b] - counts[a])
        .slice(0, MOST_LABELS);
      const shares = normalized(kept.map((code) => counts[code]));
      return { name, labels: kept.map((code) => labels[code]), shares };
    }
    const quantiles = KNOT_QUANTILES.map((share) => values[Math.floor(share * values.length)]);
    const spread =
      quantiles[0] === quantiles.at(-1) ? [values[0], values[values.length - 1]] : quantiles;
    const knots = [...new Set(spread)];
    const counts = knots.map(() => 0);
    for (const value of values) counts[Math.round(placeAmong(knots, value))]++;
    return { name, knots, shares: normalized(counts) };
  });
  return designs.filter(({ shares }) => shares.length > 1);
}

/** By arc and attribute, the place among that attribute's relations, or NaN. */
export function encodeEdges(graphs: GraphArrays, designs: readonly EdgeDesign[]): Float64Array {
  const { edgeAttributes = [], edgeCells = [], sources } = graphs;
  const places = new Float64Array(sources.length * designs.length);
  for (const [at, { name, labels, knots = [] }] of sources.length > 0 ? designs.entries() : []) {
    const source = edgeAttributes.findIndex((attribute) => attribute.name === name);
    if (source < 0)
      throw invalidData(
        `The model was fitted with the edge attribute ${quote(name)}, which these edges lack. Add it, with empty cells where it is unknown.`,
      );
    const own = edgeAttributes[source].labels;
    const codes = new Map(labels?.map((label, code) => [label, code]));
    for (let arc = 0; arc < sources.length; arc++) {
      const cell = edgeCells[arc * edgeAttributes.length + source];
      const value = own?.[cell] ?? cell;
      if (!labels && !Number.isNaN(cell) && Number.isNaN(Number(value)))
        throw invalidData(
          `An edge has ${quote(String(value))} for ${quote(name)}, which the model knows as a number.`,
        );
      const place = labels ? codes.get(String(value)) : placeAmong(knots, Number(value));
      places[arc * designs.length + at] = Number.isNaN(cell) ? NaN : (place ?? NaN);
    }
  }
  return places;
}

const isEdgeDesign = (design: EdgeDesign): boolean =>
  typeof design?.name === "string" &&
  Array.isArray(design.shares) &&
  design.shares.length > 0 &&
  design.shares.every((share) => share >= 0) &&
  Array.isArray(design.labels ?? design.knots) &&
  (design.labels ?? design.knots)?.length === design.shares.length;

export class Relations {
  /** Without edge attributes, there is one. */
  readonly count: number;
  /** By relation, the number of its attribute. */
  readonly owners: readonly number[];

  constructor(
    readonly designs: readonly EdgeDesign[],
    readonly states: number,
    readonly selfLoops: boolean,
  ) {
    checkStored(
      Array.isArray(designs) && designs.every(isEdgeDesign),
      "its edge attributes are malformed",
    );
    this.owners = designs.flatMap(({ shares }, at) => shares.map(() => at));
    this.count = Math.max(1, this.owners.length);
  }

  /** By vertex and relation, its part of the mean of the neighbours' messages. */
  gather(graphs: GraphArrays, messages: Float64Array): Float64Array {
    const { states } = this;
    const heard = new Float64Array(messages.length * this.count);
    this.#eachTerm(graphs, (slot, source, share) => {
      for (let at = 0; at < states; at++) heard[slot + at] += share * messages[source + at];
    });
    return heard;
  }

  /** The transpose of `gather`. */
  scatter(graphs: GraphArrays, byHeard: Float64Array): Float64Array {
    const { states } = this;
    const slopes = new Float64Array(byHeard.length / this.count);
    this.#eachTerm(graphs, (slot, source, share) => {
      for (let at = 0; at < states; at++) slopes[source + at] += share * byHeard[slot + at];
    });
    return slopes;
  }

  /** An isolated vertex hears itself. */
  #eachTerm(
    { edgeStarts, sources, edgeCells: places }: GraphArrays,
    add: (slot: number, source: number, share: number) => void,
  ): void {
    const { states, designs } = this;
    for (let vertex = 0; vertex + 1 < edgeStarts.length; vertex++) {
      const first = edgeStarts[vertex];
      const end = edgeStarts[vertex + 1];
      let loops = this.selfLoops || first === end;
      for (let arc = first; loops && arc < end; arc++) loops = sources[arc] !== vertex;
      const share = 1 / (end - first + Number(loops));
      for (let arc = first; arc < end + Number(loops); arc++) {
        const source = (arc < end ? sources[arc] : vertex) * states;
        let slot = vertex * this.count * states;
        if (designs.length === 0) add(slot, source, share);
        for (let at = 0; at < designs.length; at++) {
          const { shares } = designs[at];
          const place = arc < end && places ? places[arc * designs.length + at] : NaN;
          for (let level = 0; level < shares.length; level++, slot += states) {
            const part = Number.isNaN(place) ? shares[level] : 1 - Math.abs(place - level);
            if (part > 0) add(slot, source, share * part);
          }
        }
      }
    }
  }
}
