import { type InputBlock, LeafFamily, type LearningData, type Variable } from "@tracta/circuits";
import {
  messageOf,
  quote,
  type Random,
  type Registry,
  TractaError,
  unsupported,
} from "@tracta/core";
import { valuesOf } from "./rows/columns.js";

export type NewLeaves = Omit<InputBlock, "kind">;

/** Rows that a family sees when it starts its leaves. */
const SAMPLE_ROWS = 4096;

function usualFamily(variable: Variable): string {
  if (variable.kind === "category") return "categorical";
  return variable.bins ? "histogram" : "gaussian";
}

/** Starts leaves for the columns of a table, each of the family that was asked for or suits it. */
export class LeafMaker {
  readonly #data: LearningData;
  readonly #families: ReadonlyMap<string, LeafFamily>;
  readonly #registry: Registry;
  readonly #samples: (Float64Array | undefined)[] = [];

  private constructor(
    data: LearningData,
    families: ReadonlyMap<string, LeafFamily>,
    registry: Registry,
  ) {
    this.#data = data;
    this.#families = families;
    this.#registry = registry;
  }

  static async load(data: LearningData, registry: Registry): Promise<LeafMaker> {
    const families = new Map<string, LeafFamily>();
    for (const name of new Set([
      "gaussian",
      ...data.variables.map((v, at) => data.leaves?.[at] ?? usualFamily(v)),
    ])) {
      const family = await registry.get(LeafFamily, name);
      if (!family.initialize) {
        throw unsupported(
          `The leaf ${quote(name)} has no initialize(), so it cannot be learned. Choose another.`,
        );
      }
      families.set(name, family);
    }
    return new LeafMaker(data, families, registry);
  }

  familyOf(variable: number): string {
    return this.#data.leaves?.[variable] ?? usualFamily(this.#data.variables[variable]);
  }

  /** Whether a column's parameters are a table of cells by units, which a learner may write. */
  isTable(variable: number): boolean {
    return ["categorical", "histogram"].includes(this.familyOf(variable));
  }

  /** @param rows - The rows to start from; by default the first few thousand. */
  make(
    variables: readonly number[],
    units: number,
    random: Random,
    family: string = this.familyOf(variables[0]),
    rows?: ArrayLike<number>,
  ): NewLeaves {
    const { columns, rows: count } = this.#data.rows;
    const sampleOf = (variable: number): Float64Array => {
      if (rows) return valuesOf(columns[variable], rows);
      this.#samples[variable] ??= valuesOf(columns[variable], Math.min(count, SAMPLE_ROWS));
      return this.#samples[variable];
    };
    try {
      const started = this.#families.get(family)?.initialize?.({
        ...{ units, random, variables: variables.map((at) => this.#data.variables[at]) },
        // The built-in tables start from the marginal alone.
        get values() {
          return variables.map(sampleOf);
        },
      });
      if (!(started?.parameters instanceof Float64Array))
        throw new Error("it gave no Float64Array of parameters.");
      return { family, variables, units, ...started };
    } catch (cause) {
      if (cause instanceof TractaError) throw cause;
      const plugin = quote(this.#registry.pluginOf(LeafFamily, family) ?? "");
      throw new TractaError(
        "plugin-error",
        `The leaf ${quote(family)} of plugin ${plugin} failed to start: ${messageOf(cause)}`,
        { cause },
      );
    }
  }
}

/** Table parameters in proportion to `weight(cell, unit)`. */
export function makeTable(
  cells: number,
  units: number,
  weight: (cell: number, unit: number) => number,
): Float64Array {
  const table = new Float64Array(cells * units);
  for (let unit = 0; unit < units; unit++) {
    let total = 0;
    for (let cell = 0; cell < cells; cell++) {
      table[cell * units + unit] = weight(cell, unit);
      total += table[cell * units + unit];
    }
    for (let cell = 0; cell < cells; cell++) table[cell * units + unit] /= total;
  }
  return table;
}
