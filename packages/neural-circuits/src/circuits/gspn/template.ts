/** The small circuit that stands at every vertex, and its passes for one vertex. */
import { checkStored, invalidOption, limitExceeded, quote, unsupported } from "@tracta/core";
import { range } from "@tracta/numerics";
import { isCount } from "../../files.js";
import { type Attribute, attributeIndex } from "./graphs.js";

/** A smooth, decomposable circuit. A leaf emits its attributes independently. An object used twice is one unit. */
export type Template =
  | { readonly attributes: readonly string[] }
  | { readonly sum: readonly Template[] }
  | { readonly product: readonly Template[] };

/** A leaf's links are attributes. Those of the others are earlier units, and the last unit is the root. */
export interface Unit {
  readonly kind: "leaf" | "sum" | "product";
  readonly links: readonly number[];
}

/** Over all sums. The layers' matrices have the square of it. */
const MOST_STATES = 512;

export const naiveBayes = (attributes: readonly Attribute[], states: number): Template => ({
  sum: range(states).map(() => ({ attributes: attributes.map(({ name }) => name) })),
});

export function flatten(template: Template, attributes: readonly Attribute[]): Unit[] {
  const units: Unit[] = [];
  const places = new Map<Template, number>();
  function place(own: Template): number {
    const earlier = places.get(own);
    const [kind, list] = Object.entries(own ?? {})[0] ?? [];
    if (
      earlier === -1 ||
      !["attributes", "sum", "product"].includes(kind) ||
      !Array.isArray(list) ||
      list.length === 0
    )
      throw invalidOption(
        "A template is { attributes }, { sum } or { product }, each with a list that is not empty, and has no cycle.",
      );
    if (earlier !== undefined) return earlier;
    places.set(own, -1);
    const links =
      kind === "attributes"
        ? list.map((name) => attributeIndex(attributes, name))
        : list.map(place);
    places.set(
      own,
      units.push({ kind: kind === "attributes" ? "leaf" : (kind as "sum"), links }) - 1,
    );
    return units.length - 1;
  }
  place(template);
  return units;
}

function checkUnits(units: readonly Unit[], attributes: readonly Attribute[]): void {
  const refuse = (problem: string, attribute: number): never => {
    throw unsupported(
      `The template ${problem} the attribute ${quote(attributes[attribute].name)}. Queries would not be exact.`,
    );
  };
  const scopes: number[][] = [];
  for (const unit of units) {
    const most = (unit?.kind === "leaf" ? attributes.length : scopes.length) - 1;
    checkStored(
      ["leaf", "sum", "product"].includes(unit?.kind) &&
        Array.isArray(unit.links) &&
        unit.links.length > 0 &&
        unit.links.every((link) => isCount(link, 0, most)),
      "its template is malformed",
    );
    const all = unit.kind === "leaf" ? unit.links : unit.links.flatMap((link) => scopes[link]);
    const scope = [...new Set(all)];
    if (unit.kind === "sum") {
      const lacking = scope.find((attribute) =>
        unit.links.some((link) => !scopes[link].includes(attribute)),
      );
      if (lacking !== undefined) refuse("is not smooth: only some children of a sum have", lacking);
    } else if (scope.length < all.length)
      refuse(
        "is not decomposable: a product repeats",
        all.find((attribute, at) => all.indexOf(attribute) < at) ?? 0,
      );
    scopes.push(scope);
  }
  const absent = range(attributes.length).find((attribute) => !scopes.at(-1)?.includes(attribute));
  if (absent !== undefined) refuse("lacks", absent);
}

/** The numbers of all sums' edges, for all vertices of a batch, lie vertex by vertex from `base`. */
export class TemplatePass {
  /** The edges of all sums together: the size of a message. */
  readonly states: number;
  /** Each sum's first edge and its number of edges. */
  readonly sums: readonly (readonly [number, number])[];
  /** By attribute, the leaves that emit it. */
  readonly leavesOf: readonly Int32Array[];
  /** By unit: the log of its value, the chance that it is reached, and the loss's slope by the first. */
  readonly logs: Float64Array;
  readonly reach: Float64Array;
  readonly slopes: Float64Array;
  readonly #reachSlopes: Float64Array;
  /** The units that are no leaves. A product's first edge is -1. */
  readonly #inner: readonly { unit: number; first: number; links: Int32Array }[];

  constructor(
    readonly units: readonly Unit[],
    attributes: readonly Attribute[],
  ) {
    checkUnits(units, attributes);
    let states = 0;
    this.#inner = units.flatMap(({ kind, links }, unit) => {
      if (kind === "sum") states += links.length;
      return kind === "leaf"
        ? []
        : {
            unit,
            first: kind === "sum" ? states - links.length : -1,
            links: Int32Array.from(links),
          };
    });
    if (!isCount(states, 1, MOST_STATES))
      throw limitExceeded(
        `A template's sums must have from 1 to ${MOST_STATES} children in all, not ${states}.`,
      );
    this.states = states;
    this.sums = this.#inner.flatMap(({ first, links }) =>
      first < 0 ? [] : [[first, links.length] as const],
    );
    this.leavesOf = attributes.map((_, attribute) =>
      Int32Array.from(
        range(units.length).filter(
          (unit) => units[unit].kind === "leaf" && units[unit].links.includes(attribute),
        ),
      ),
    );
    [this.logs, this.reach, this.slopes, this.#reachSlopes] = range(4).map(
      () => new Float64Array(units.length),
    );
  }

  /** From the leaves' `logs`, writes each sum's posterior given that it is reached, and returns the root's log. */
  up(priors: Float64Array, local: Float64Array, base: number): number {
    const { logs } = this;
    for (const { unit, first, links } of this.#inner) {
      let total = 0;
      if (first < 0) {
        for (let at = 0; at < links.length; at++) total += logs[links[at]];
        logs[unit] = total;
        continue;
      }
      const start = base + first;
      let top = -Infinity;
      for (let at = 0; at < links.length; at++) if (logs[links[at]] > top) top = logs[links[at]];
      for (let at = 0; at < links.length; at++) {
        local[start + at] = priors[start + at] * Math.exp(logs[links[at]] - top);
        total += local[start + at];
      }
      const inverse = 1 / total;
      for (let at = 0; at < links.length; at++) local[start + at] *= inverse;
      logs[unit] = top + Math.log(total);
    }
    return logs[logs.length - 1];
  }

  /** Sets `reach`. A sum's message is its flows, plus its prior for the chance that it is not reached. */
  down(priors: Float64Array, local: Float64Array, base: number, messages?: Float64Array): void {
    const { reach } = this;
    for (let unit = 0; unit < reach.length; unit++) reach[unit] = 0;
    reach[reach.length - 1] = 1;
    for (let index = this.#inner.length - 1; index >= 0; index--) {
      const { unit, first, links } = this.#inner[index];
      const own = reach[unit];
      for (let at = 0, edge = base + first; at < links.length; at++, edge++) {
        const flow = first < 0 ? own : own * local[edge];
        reach[links[at]] += flow;
        if (messages && first >= 0) messages[edge] = flow + (1 - own) * priors[edge];
      }
    }
  }

  /** Replaces the slopes by the messages with those by the priors, and sets `slopes`. */
  back(
    priors: Float64Array,
    local: Float64Array,
    base: number,
    rootSlope: number,
    edgeSlopes: Float64Array,
  ): void {
    const { reach, slopes } = this;
    const byReach = this.#reachSlopes;
    const inner = this.#inner;
    if (inner.length > 1) this.down(priors, local, base);
    else reach[reach.length - 1] = 1;
    for (let index = 0; index < inner.length - 1; index++) {
      const { unit, first, links } = inner[index];
      let total = 0;
      for (let at = 0, edge = base + first; at < links.length; at++, edge++)
        total +=
          first < 0
            ? byReach[links[at]]
            : local[edge] * (edgeSlopes[edge] + byReach[links[at]]) -
              priors[edge] * edgeSlopes[edge];
      byReach[unit] = total;
    }
    for (let unit = 0; unit < slopes.length; unit++) slopes[unit] = 0;
    slopes[slopes.length - 1] = rootSlope;
    for (let index = inner.length - 1; index >= 0; index--) {
      const { unit, first, links } = inner[index];
      if (first < 0) {
        for (let at = 0; at < links.length; at++) slopes[links[at]] += slopes[unit];
        continue;
      }
      const own = reach[unit];
      let expected = 0;
      for (let at = 0, edge = base + first; at < links.length; at++, edge++)
        expected += local[edge] * (edgeSlopes[edge] + byReach[links[at]]);
      for (let at = 0, edge = base + first; at < links.length; at++, edge++) {
        const slope =
          local[edge] * (own * (edgeSlopes[edge] + byReach[links[at]] - expected) + slopes[unit]);
        slopes[links[at]] += slope;
        edgeSlopes[edge] = (1 - own) * edgeSlopes[edge] + slope / priors[edge];
      }
    }
  }

  /** The leaves of one tree through the circuit, whose edges `choose` picks by their posteriors. */
  drawLeaves(
    local: Float64Array,
    base: number,
    choose: (weights: Float64Array) => number,
  ): Set<number> {
    const reached = new Set([this.units.length - 1]);
    for (const { unit, first, links } of this.#inner.toReversed()) {
      if (!reached.delete(unit)) continue;
      const chosen =
        first < 0
          ? links
          : [links[choose(local.subarray(base + first, base + first + links.length))]];
      for (const link of chosen) reached.add(link);
    }
    return reached;
  }
}
