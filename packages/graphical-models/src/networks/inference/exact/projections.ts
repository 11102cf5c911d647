import { cellsOf, factorsByVariable } from "../../model/factor.js";
import { contract } from "./dense.js";
import type { Relation } from "./join.js";
import type { Potential } from "./potential.js";
import type { Tree } from "./tree.js";
import { trieOfTable } from "./trie.js";

export interface Projection extends Relation {
  readonly rows: number;
}

/**
 * The supports of factors elsewhere in the tree, projected onto a bag. They remove rows that would
 * die later, and carry no weight. They hold only under the evidence that the factors were cut to.
 */
export class Projections {
  readonly #tree: Tree;
  readonly #factors: readonly Potential[];
  readonly #cache = new Map<string, Projection | undefined>();
  #holders: number[][] | undefined;

  constructor(tree: Tree, factors: readonly Potential[]) {
    this.#tree = tree;
    this.#factors = factors;
  }

  onto(index: number): Projection[] {
    const { bags, homes, sizes } = this.#tree;
    const { separator, firstDescendant } = bags[index];
    this.#holders ??= factorsByVariable(
      this.#factors.map(({ scope, rows, values }) => ({
        scope: rows < values.length ? scope : [],
      })),
      sizes.length,
    );
    const overlaps = new Map<number, number[]>();
    for (const variable of separator) {
      for (const factor of this.#holders[variable]) {
        // The messages from below already carry the zeros of the factors there.
        if (homes[factor] >= firstDescendant && homes[factor] <= index) continue;
        overlaps.set(factor, [...(overlaps.get(factor) ?? []), variable]);
      }
    }
    // Every state that is left has support in every factor, so one variable filters nothing.
    return [...overlaps].flatMap(([factor, scope]) => {
      if (scope.length < 2) return [];
      const key = `${factor} ${scope}`;
      if (!this.#cache.has(key)) this.#cache.set(key, this.#project(this.#factors[factor], scope));
      return this.#cache.get(key) ?? [];
    });
  }

  #project(factor: Potential, scope: readonly number[]): Projection | undefined {
    const { sizes } = this.#tree;
    const zero = factor.logarithmic ? -Infinity : 0;
    const table = new Float64Array(cellsOf(scope, sizes)).fill(zero);
    contract(factor.scope, sizes, [factor], [{ scope, values: table }], factor.logarithmic, "max");
    if (!table.includes(zero)) return undefined;
    const shape = scope.map((variable) => sizes[variable]);
    const { trie, values } = trieOfTable(table, shape, zero);
    return { scope, trie, rows: values.length };
  }
}
