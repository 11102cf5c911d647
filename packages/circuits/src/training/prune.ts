import type { Task } from "@tracta/core";
import type { Evidence } from "../evidence/evidence.js";
import { allRows, cutRows, type Evaluator } from "../plan/evaluator.js";
import { CircuitBuilder } from "../structure/builder.js";
import type { Block, Circuit, InputBlock } from "../structure/circuit.js";
import { EmState } from "./em.js";

/** Zeroes the edges of least flow, but never the best edge of a unit. */
function cutEdges(
  { blocks }: Circuit,
  flows: readonly (Float64Array | undefined)[],
  fraction: number,
): (Float64Array | undefined)[] {
  const all = new Float64Array(flows.reduce((total, own) => total + (own?.length ?? 0), 0));
  flows.reduce((end, own) => {
    if (own) all.set(own, end);
    return end + (own?.length ?? 0);
  }, 0);
  const threshold = all.sort()[Math.floor(fraction * all.length)] ?? Infinity;
  return blocks.map((block, index) => {
    if (block.kind !== "sum") return undefined;
    const [own, inputs] = [flows[index] as Float64Array, block.weights.length / block.units];
    const kept = block.weights.map((weight, edge) => (own[edge] < threshold ? 0 : weight));
    for (let row = 0; row < kept.length; row += inputs) {
      let best = row;
      for (let edge = row; edge < row + inputs; edge++) {
        if (
          own[edge] > own[best] ||
          (own[edge] === own[best] && block.weights[edge] > block.weights[best])
        )
          best = edge;
      }
      kept[best] = block.weights[best];
    }
    return kept;
  });
}

/** For each block, a representative of all those that products tie to it, unit by unit. */
function tieBlocks({ blocks }: Circuit): number[] {
  const parents = Int32Array.from(blocks.keys());
  function find(start: number): number {
    let at = start;
    while (parents[at] !== at) {
      parents[at] = parents[parents[at]];
      at = parents[at];
    }
    return at;
  }
  for (const [index, block] of blocks.entries()) {
    for (const child of block.kind === "product" ? block.children : [])
      parents[find(child)] = find(index);
  }
  return blocks.map((_, index) => find(index));
}

/** Leaves whose parameters run unit by unit, or cell by cell with the units innermost. */
const UNIT_MAJOR = new Set(["gaussian", "poisson", "bernoulli", "indicator"]);
const CELL_MAJOR = new Set(["categorical", "histogram"]);

function keepUnits(block: InputBlock, units: readonly number[]): InputBlock {
  const size = block.parameters.length / block.units;
  const parameters = new Float64Array(size * units.length);
  const cellMajor = CELL_MAJOR.has(block.family);
  for (const [to, from] of units.entries()) {
    for (let at = 0; at < size; at++) {
      parameters[cellMajor ? at * units.length + to : to * size + at] =
        block.parameters[cellMajor ? at * block.units + from : from * size + at];
    }
  }
  return { ...block, units: units.length, parameters };
}

/**
 * Removes the given fraction of a circuit's weighted edges, those of least flow, and then every
 * unit and block that nothing leads to (Dang, Liu and Van den Broeck, "Sparse Probabilistic
 * Circuits via Pruning and Growing", 2022).
 */
function pruneByFlow(
  circuit: Circuit,
  flows: readonly (Float64Array | undefined)[],
  fraction: number,
): Circuit {
  const { blocks } = circuit;
  const weights = cutEdges(circuit, flows, fraction);
  const ties = tieBlocks(circuit);
  const alive = blocks.map(() => new Set<number>());
  const isOpaque = (block: Block): boolean =>
    block.kind === "input" && !UNIT_MAJOR.has(block.family) && !CELL_MAJOR.has(block.family);
  // The layout of another family's parameters is unknown, so all its units stay.
  for (const [index, block] of blocks.entries()) {
    for (let unit = 0; isOpaque(block) && unit < block.units; unit++) alive[ties[index]].add(unit);
  }
  alive[ties[blocks.length - 1]].add(0);

  // Ties can carry life back up the order, so this repeats until nothing changes.
  for (let grew = true; grew; ) {
    grew = false;
    for (let index = blocks.length - 1; index >= 0; index--) {
      const [block, own] = [blocks[index], weights[index]];
      if (block.kind !== "sum" || !own) continue;
      for (const unit of [...alive[ties[index]]]) {
        let edge = (unit * own.length) / block.units;
        for (const child of block.children) {
          for (let input = 0; input < blocks[child].units; input++) {
            if (own[edge++] === 0 || alive[ties[child]].has(input)) continue;
            alive[ties[child]].add(input);
            grew = true;
          }
        }
      }
    }
  }

  const builder = new CircuitBuilder(circuit.variables);
  const unitsOf = (index: number): number[] => [...alive[ties[index]]].sort((a, b) => a - b);
  const handles: number[] = [];
  for (const [index, block] of blocks.entries()) {
    const units = unitsOf(index);
    if (units.length === 0) continue;
    if (block.kind === "input") {
      handles[index] = builder.input(isOpaque(block) ? block : keepUnits(block, units));
    } else if (block.kind === "product") {
      handles[index] = builder.product(block.children.map((child) => handles[child]));
    } else {
      const own = weights[index] as Float64Array;
      const inputs = own.length / block.units;
      let start = 0;
      const parts = block.children
        .map((child) => {
          const edges = unitsOf(child).map((input) => start + input);
          start += blocks[child].units;
          return { child, edges };
        })
        .filter(({ edges }) =>
          units.some((unit) => edges.some((edge) => own[unit * inputs + edge] > 0)),
        );
      const edges = parts.flatMap((part) => part.edges);
      handles[index] = builder.sum(
        parts.map(({ child }) => handles[child]),
        units.flatMap((unit) => edges.map((edge) => own[unit * inputs + edge])),
      );
    }
  }
  return builder.build(handles[blocks.length - 1]);
}

/** Measures the flows of the rows, and prunes by them. */
export async function prune(
  evaluator: Evaluator,
  rows: Evidence,
  fraction: number,
  task: Task,
): Promise<Circuit> {
  const { circuit, plan } = evaluator;
  const state = new EmState(evaluator);
  await state.expect(cutRows(allRows(evaluator.code(rows)), evaluator.shardRows), 0, 1, task);
  const flows = circuit.blocks.map((block, step) =>
    block.kind === "sum"
      ? state.statistics.subarray(plan.offsets[step], plan.offsets[step + 1])
      : undefined,
  );
  return pruneByFlow(circuit, flows, fraction);
}
