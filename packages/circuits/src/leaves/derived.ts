/** The queries that a leaf may leave out, worked out from its `logMass` alone. */
import { quote, type Random, TractaError } from "@tracta/core";
import {
  EVERYTHING,
  intersectRanges,
  type LeafCell,
  type Ranges,
  weightAt,
} from "../evidence/cell.js";
import { integrateMoments, invertCdf } from "../queries/inversion.js";
import type { InputBlock, Variable } from "../structure/circuit.js";
import { mixMoments } from "./cut.js";
import type { Leaf, Marginal } from "./leaf.js";

/** An input block, its own variables and what computes with it. */
export interface BoundLeaf {
  readonly block: InputBlock;
  readonly variables: readonly Variable[];
  readonly leaf: Leaf;
}

type Moments = NonNullable<Marginal["moments"]>;

// Integration is slow, and rows differ only in how they weigh the units.
const unitMoments = new WeakMap<Leaf, readonly Moments[]>();

/** The moments of each unit of a leaf over one number. */
function momentsOfUnits(bound: BoundLeaf): readonly Moments[] {
  const { block, variables, leaf } = bound;
  const moments =
    unitMoments.get(leaf) ??
    Array.from({ length: block.units }, (_, unit) => {
      const only = new Float64Array(block.units);
      only[unit] = 1;
      const marginal = plainMarginal(bound, [null], 0, only);
      return marginal.moments ?? integrateMoments(marginal, variables[0].kind === "integer");
    });
  unitMoments.set(leaf, moments);
  return moments;
}

/** The distribution of one variable of a leaf, which must not have a value in `cells`. */
export function marginalOf(
  bound: BoundLeaf,
  cells: readonly LeafCell[],
  position: number,
  weights: Float64Array,
): Marginal {
  const marginal = plainMarginal(bound, cells, position, weights);
  if (cells.length > 1 || cells[0] !== null || "moments" in marginal) return marginal;
  return {
    cdf: (value) => marginal.cdf(value),
    density: (value) => marginal.density(value),
    get moments() {
      return mixMoments(momentsOfUnits(bound), [...weights]);
    },
  };
}

function plainMarginal(
  { block, variables, leaf }: BoundLeaf,
  cells: readonly LeafCell[],
  position: number,
  weights: Float64Array,
): Marginal {
  const { kind } = variables[position];
  if (leaf.marginal && kind !== "category") return leaf.marginal(cells, position, weights);

  const ranges = (cells[position] as Ranges | null) ?? EVERYTHING;
  const whole = new Float64Array(block.units);
  const part = new Float64Array(block.units);
  leaf.logMass(cells, whole);
  function shareOf(cell: LeafCell): number {
    leaf.logMass(cells.with(position, cell), part);
    return weights.reduce(
      (total, weight, unit) =>
        weight > 0 ? total + weight * Math.exp(part[unit] - whole[unit]) : total,
      0,
    );
  }
  return {
    cdf(value) {
      const high = kind === "real" ? value : Math.floor(value);
      return shareOf(
        intersectRanges(ranges, [{ low: -Infinity, high, weight: 1 }], kind !== "real"),
      );
    },
    density: (value) => weightAt(ranges, value) * shareOf(value),
  };
}

/** Fills the variables one after another, each given those before it. */
function fillInTurn(
  bound: BoundLeaf,
  cells: readonly LeafCell[],
  unit: number,
  pick: (marginal: Marginal, variable: Variable) => number,
): number[] {
  const only = new Float64Array(bound.block.units);
  only[unit] = 1;
  const filled = [...cells];
  return bound.variables.map((variable, position) => {
    const cell = filled[position];
    if (typeof cell === "number") return cell;
    const value = pick(marginalOf(bound, filled, position, only), variable);
    filled[position] = value;
    return value;
  });
}

const stateMasses = (marginal: Marginal, states: number): number[] =>
  Array.from({ length: states }, (_, state) => marginal.density(state));

export function sampleOf(
  bound: BoundLeaf,
  cells: readonly LeafCell[],
  unit: number,
  random: Random,
): number[] {
  if (bound.leaf.sample) return bound.leaf.sample(cells, unit, random);
  return fillInTurn(bound, cells, unit, (marginal, variable) =>
    variable.kind === "category"
      ? random.choose(stateMasses(marginal, variable.states))
      : invertCdf(marginal, 1 - random.uniform(), variable.kind === "integer"),
  );
}

export function modeOf(bound: BoundLeaf, cells: readonly LeafCell[], unit: number): number[] {
  if (bound.leaf.mode) return bound.leaf.mode(cells, unit);
  const open = cells.filter((cell) => typeof cell !== "number").length;
  return fillInTurn(bound, cells, unit, (marginal, variable) => {
    if (variable.kind !== "category" || open > 1) {
      throw new TractaError(
        "unsupported",
        `The leaf ${quote(bound.block.family)} has no mode(), which a most probable completion needs. Use posteriors or samples instead.`,
      );
    }
    const masses = stateMasses(marginal, variable.states);
    return masses.indexOf(Math.max(...masses));
  });
}
