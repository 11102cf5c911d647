import { type Block, type Circuit, childrenOf, type InputBlock, type Variable } from "./circuit.js";
import { checkCircuit, invalidCircuit } from "./validate.js";

/** Scales each row of a matrix to sum to 1. */
function normalizeRows(values: Float64Array, width: number): Float64Array {
  for (let start = 0; start < values.length; start += width) {
    let total = 0;
    for (let at = start; at < start + width; at++) total += values[at];
    if (!(total > 0 && total < Infinity)) {
      throw invalidCircuit(`a unit's weights sum to ${total}, but need a positive, finite sum`);
    }
    for (let at = start; at < start + width; at++) values[at] /= total;
  }
  return values;
}

/**
 * Assembles a circuit from the leaves up. Each method adds a block and returns a handle for it,
 * which any number of later blocks may use.
 */
export class CircuitBuilder {
  readonly #variables: readonly Variable[];
  readonly #blocks: Block[] = [];

  constructor(variables: readonly Variable[]) {
    this.#variables = variables;
  }

  /** Leaves of any registered family. */
  input(block: Omit<InputBlock, "kind">): number {
    return this.#blocks.push({ ...block, kind: "input" }) - 1;
  }

  /** One categorical leaf for each list of state weights. */
  categorical(variable: number, units: readonly ArrayLike<number>[]): number {
    const states = units[0]?.length ?? 0;
    const parameters = new Float64Array(states * units.length);
    for (const [unit, weights] of units.entries()) {
      if (weights.length !== states) throw invalidCircuit("a leaf's units differ in length");
      for (const [state, share] of normalizeRows(Float64Array.from(weights), states).entries()) {
        parameters[state * units.length + unit] = share;
      }
    }
    return this.#leaves("categorical", variable, units.length, parameters);
  }

  /** One leaf for each probability that a variable of two states is 1. */
  bernoulli(variable: number, probabilities: readonly number[]): number {
    return this.#leaves("bernoulli", variable, probabilities.length, probabilities);
  }

  /** One leaf for each state, which is certain of it. */
  indicator(variable: number, states: readonly number[]): number {
    return this.#leaves("indicator", variable, states.length, states);
  }

  /** One Poisson leaf for each rate. */
  poisson(variable: number, rates: readonly number[]): number {
    return this.#leaves("poisson", variable, rates.length, rates);
  }

  /** One normal leaf over `variables` for each mean and covariance matrix. */
  gaussian(
    variables: readonly number[],
    units: readonly { mean: readonly number[]; covariance: readonly (readonly number[])[] }[],
  ): number {
    const values = units.flatMap(({ mean, covariance }) => [...mean, ...covariance.flat()]);
    const parameters = Float64Array.from(values);
    return this.input({ family: "gaussian", variables, units: units.length, parameters });
  }

  /** Multiplies blocks of equal size, unit by unit. */
  product(children: readonly number[]): number {
    const [units] = this.#sizes(children);
    return this.#blocks.push({ kind: "product", children: [...children], units }) - 1;
  }

  /**
   * Mixes the units of `children`.
   *
   * @param weights - One row for each new unit, end to end, with a weight for each unit of each
   * child. Rows are scaled to sum to 1.
   */
  sum(children: readonly number[], weights: ArrayLike<number>): number {
    const inputs = this.#sizes(children).reduce((total, units) => total + units);
    const units = weights.length / inputs;
    if (!Number.isInteger(units) || units === 0) {
      throw invalidCircuit(`a sum of ${inputs} units cannot take ${weights.length} weights`);
    }
    const rows = normalizeRows(new Float64Array(weights), inputs);
    return this.#blocks.push({ kind: "sum", children: [...children], units, weights: rows }) - 1;
  }

  /** Copies in a whole circuit over the same variables, and returns a handle for its root. */
  include(circuit: Circuit): number {
    const { variables } = circuit;
    if (
      variables !== this.#variables &&
      JSON.stringify(variables) !== JSON.stringify(this.#variables)
    ) {
      throw invalidCircuit("only circuits over the same variables and bins can be joined");
    }
    const shift = this.#blocks.length;
    for (const block of circuit.blocks) {
      const children = childrenOf(block).map((child) => child + shift);
      this.#blocks.push(block.kind === "input" ? block : { ...block, children });
    }
    return this.#blocks.length - 1;
  }

  /**
   * The circuit below `root`, by default the last block added.
   *
   * @throws TractaError if it is not smooth and decomposable, or leaves out a variable.
   */
  build(root: number = this.#blocks.length - 1): Circuit {
    this.#sizes([root]);
    // Depth-first order puts a block next to its consumer, which keeps a pass in the cache.
    const placed = new Int32Array(this.#blocks.length).fill(-1);
    const nextChild = new Int32Array(this.#blocks.length);
    const blocks: Block[] = [];
    for (const path = [root]; path.length > 0; ) {
      const handle = path[path.length - 1];
      const block = this.#blocks[handle];
      const children = childrenOf(block);
      if (nextChild[handle] < children.length) {
        const child = children[nextChild[handle]++];
        if (placed[child] < 0) path.push(child);
        continue;
      }
      path.pop();
      placed[handle] = blocks.length;
      const renamed = children.map((child) => placed[child]);
      blocks.push(block.kind === "input" ? block : { ...block, children: renamed });
    }
    const circuit = { variables: this.#variables, blocks };
    checkCircuit(circuit);
    return circuit;
  }

  #leaves(family: string, variable: number, units: number, values: ArrayLike<number>): number {
    const parameters = new Float64Array(values);
    return this.input({ family, variables: [variable], units, parameters });
  }

  #sizes(handles: readonly number[]): number[] {
    if (handles.length === 0 || handles.some((handle) => !this.#blocks[handle])) {
      throw invalidCircuit("a block needs children that this builder made");
    }
    return handles.map((handle) => this.#blocks[handle].units);
  }
}

/** The mixture of circuits over the same variables, by default with equal weights. */
export function mixCircuits(circuits: readonly Circuit[], weights?: ArrayLike<number>): Circuit {
  if (circuits.length === 0 || (weights && weights.length !== circuits.length)) {
    throw invalidCircuit("a mixture needs at least one circuit, and one weight for each");
  }
  if (circuits.length === 1) return circuits[0];
  const builder = new CircuitBuilder(circuits[0].variables);
  const roots = circuits.map((circuit) => builder.include(circuit));
  return builder.build(builder.sum(roots, weights ?? roots.map(() => 1)));
}
