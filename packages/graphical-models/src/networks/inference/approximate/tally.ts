/** What the samplers share: every answer is a count of draws over some sets of variables. */
import { cellAt, cellsOf, type FactorGraph, scaleToOne } from "../../model/factor.js";
import type { EngineQuery, Provenance, Solver } from "../engine.js";

export class Tally {
  readonly tables: Float64Array[];

  constructor(
    readonly scopes: readonly (readonly number[])[],
    readonly sizes: readonly number[],
  ) {
    this.tables = scopes.map((scope) => new Float64Array(cellsOf(scope, sizes)));
  }

  add(states: Int32Array, weight: number): void {
    const { scopes, sizes, tables } = this;
    for (let at = 0; at < scopes.length; at++) {
      tables[at][cellAt(scopes[at], sizes, states)] += weight;
    }
  }

  scale(by: number): void {
    for (const table of this.tables) for (let at = 0; at < table.length; at++) table[at] *= by;
  }
}

/** @param run - Adds its draws to the tally. */
export function samplingSolver(
  { sizes, factors }: FactorGraph,
  run: (query: EngineQuery, tally: Tally) => Promise<Provenance>,
): Solver {
  return {
    async marginals(query, withFactors) {
      const scopes = withFactors ? factors.map(({ scope }) => scope) : [];
      const tally = new Tally([...sizes.map((_, variable) => [variable]), ...scopes], sizes);
      const provenance = await run(query, tally);
      const tables = tally.tables.map(scaleToOne);
      const marginals = tables.splice(0, sizes.length);
      return { ...provenance, marginals, ...(withFactors && { factors: tables }) };
    },
    async joint(query, variables) {
      const tally = new Tally([variables], sizes);
      return { ...(await run(query, tally)), values: scaleToOne(tally.tables[0]) };
    },
    evidence: (query) => run(query, new Tally([], sizes)),
  };
}
