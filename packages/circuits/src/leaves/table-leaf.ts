import type { Random } from "@tracta/core";
import { EVERYTHING, type LeafCell, type Ranges, weightAt } from "../evidence/cell.js";
import type { TableRule } from "../plan/resident.js";
import type { Variable } from "../structure/circuit.js";
import { cellCount, cellOf, logShare } from "./cells.js";
import { Cut, findLevel } from "./cut.js";
import type { Leaf, LeafTraining } from "./leaf.js";

/** Turns counts by cell and unit into parameters. */
export type TableEstimator = LeafTraining["estimate"];

/** Everything that follows from a table of cell probabilities. */
export class TableLeaf implements Leaf {
  readonly table: Float64Array;
  readonly training?: LeafTraining;
  /** Describes its estimator to a backend. */
  readonly rule?: () => TableRule;
  readonly #variable: Variable;
  readonly #units: number;
  /** For the evidence of the latest draw, by unit, the running totals of its cells. */
  #drawing: { cell: Ranges | null; cut: Cut; totals: number[][] } | undefined;

  constructor(
    variable: Variable,
    table: Float64Array,
    estimate?: TableEstimator,
    rule?: () => TableRule,
  ) {
    this.rule = rule;
    this.table = table;
    this.#variable = variable;
    this.#units = table.length / cellCount(variable);
    if (estimate) {
      this.training = { size: table.length, estimate, accumulate: this.#accumulate.bind(this) };
    }
  }

  logMass([cell]: readonly LeafCell[], out: Float64Array): void {
    const [variable, units] = [this.#variable, this.#units];
    if (cell === null) {
      out.fill(0, 0, units);
    } else if (typeof cell === "number") {
      const code = cellOf(variable, cell);
      const share = variable.kind === "category" ? 0 : logShare(variable, cell, code);
      for (let unit = 0; unit < units; unit++) {
        out[unit] = Math.log(this.table[code * units + unit]) + share;
      }
    } else {
      const parts = Cut.of(variable, cell);
      this.#masses(parts, out);
      for (let unit = 0; unit < units; unit++) out[unit] = Math.log(out[unit]) + parts.logScale;
    }
  }

  sample([cell]: readonly LeafCell[], unit: number, random: Random): number[] {
    return [typeof cell === "number" ? cell : this.draw(cell, unit, random)];
  }

  /** Draws a value from one unit, within the ranges. */
  draw(cell: Ranges | null, unit: number, random: Random): number {
    if (this.#drawing?.cell !== cell)
      this.#drawing = { cell, cut: Cut.of(this.#variable, cell), totals: new Array(this.#units) };
    const { cut, totals } = this.#drawing;
    totals[unit] ??= this.#runningTotals(cut, unit);
    return cut.draw(findLevel(totals[unit], 0, cut.cells.length - 1, random.uniform()), random);
  }

  #runningTotals({ cells, weights }: Cut, unit: number): number[] {
    let total = 0;
    return weights.map((weight, place) => {
      total += weight * this.table[cells[place] * this.#units + unit];
      return total;
    });
  }

  mode([cell]: readonly LeafCell[], unit: number): number[] {
    if (typeof cell === "number") return [cell];
    const variable = this.#variable;
    let [best, bestLog] = [0, -Infinity];
    for (const { cell: code, start, direction, width, scale } of Cut.of(variable, cell).pieces) {
      // A flat piece is represented by its middle, and a tail by its inner end.
      const inset = scale === Infinity ? width / 2 : 0;
      const value =
        start + direction * (variable.kind === "real" ? inset : Math.floor(inset) + 0.5);
      const share = variable.kind === "category" ? 0 : logShare(variable, value, code);
      const mass = this.table[code * this.#units + unit] * weightAt(cell ?? EVERYTHING, value);
      if (Math.log(mass) + share > bestLog) [best, bestLog] = [value, Math.log(mass) + share];
    }
    return [best];
  }

  #masses({ cells, weights }: Cut, out: Float64Array): Float64Array {
    const [table, units] = [this.table, this.#units];
    out.fill(0, 0, units);
    for (let at = 0; at < cells.length; at++) {
      const row = cells[at] * units;
      const weight = weights[at];
      for (let unit = 0; unit < units; unit++) out[unit] += weight * table[row + unit];
    }
    return out;
  }

  /** Each unit's flow over its mass of the evidence. */
  #perMass(cell: Ranges | null, flows: ArrayLike<number>): ArrayLike<number> {
    if (cell === null) return flows;
    const masses = this.#masses(Cut.of(this.#variable, cell), new Float64Array(this.#units));
    return masses.map((mass, unit) => (mass > 0 ? flows[unit] / mass : 0));
  }

  #accumulate([cell]: readonly LeafCell[], flows: ArrayLike<number>, counts: Float64Array): void {
    const units = this.#units;
    if (typeof cell === "number") {
      const row = cellOf(this.#variable, cell) * units;
      for (let unit = 0; unit < units; unit++) counts[row + unit] += flows[unit];
      return;
    }
    const { cells, weights } = Cut.of(this.#variable, cell);
    const factors = this.#perMass(cell, flows);
    for (const [at, code] of cells.entries()) {
      for (let unit = 0, entry = code * units; unit < units; unit++, entry++) {
        counts[entry] += factors[unit] * weights[at] * this.table[entry];
      }
    }
  }

  /** Adds the flow-weighted mixture of the units to `mixed`, by cell. */
  mixInto(cell: Ranges | null, flows: ArrayLike<number>, mixed: Float64Array): void {
    const [table, units] = [this.table, this.#units];
    const factors = this.#perMass(cell, flows);
    for (let code = 0; code < mixed.length; code++) {
      let total = 0;
      for (let unit = 0; unit < units; unit++) total += factors[unit] * table[code * units + unit];
      mixed[code] += total;
    }
  }
}
