/** A head's network on the kernels: from the model's state to the weights of its circuit. */
import { TensorFormat } from "@tracta/kernels/tensors";
import { type Matrix, Workspace } from "../compute/workspace.js";
import type { LanguageModel } from "../models/contract.js";
import type { HeadLayout } from "./design.js";
import type { HeadContents } from "./head.js";
import { type Leaves, tableLeaves, Walk } from "./walk.js";

/** Leaves whose values `compute` sets for the first so many positions. */
interface LeafLayer {
  compute(features: number, positions: number, state: Float32Array): void;
  /** Called once nothing more is allocated, as it holds views of the memory. */
  leaves(): Leaves;
}

/** The columns of `leaves.weights` by position, so that a short window reads only its own. */
function splitByPosition(space: Workspace, { arrays }: HeadContents, layout: HeadLayout): Matrix[] {
  const [depth, columns] = layout.shapes["leaves.weights"];
  const size = columns / layout.positions;
  const part = new Float32Array(depth * size);
  return Array.from({ length: layout.positions }, (_, position) => {
    for (let k = 0, from = position * size; k < depth; k++, from += columns) {
      part.set(arrays["leaves.weights"].subarray(from, from + size), k * size);
    }
    return space.storeMatrix(part, depth);
  });
}

function fullLeaves(space: Workspace, head: HeadContents, layout: HeadLayout): LeafLayer {
  const { rank, shortlist } = head.design;
  const size = rank * shortlist;
  const weights = splitByPosition(space, head, layout);
  const bias = space.store(head.arrays["leaves.bias"]);
  const table = space.allocate(layout.positions * size);
  return {
    compute(features, positions) {
      for (let at = 0; at < positions; at++) {
        space.multiply(table + at * size, features, 1, weights[at], bias + at * size);
      }
      space.softmax(table, positions * rank, shortlist);
    },
    leaves: () => tableLeaves(space.view(table, layout.positions * size), rank, shortlist),
  };
}

/**
 * A state's leaf is proportional to exp(shared logits) times exp(its bias). So the unembedding is
 * read once for all positions and states, and the normalisers are one small product.
 */
function factoredLeaves(
  space: Workspace,
  head: HeadContents,
  layout: HeadLayout,
  model: LanguageModel,
): LeafLayer {
  const { rank, shortlist } = head.design;
  const { stateSize } = model;
  const { "leaves.carry": carry, "input.shift": shift } = head.arrays;
  const weights = splitByPosition(space, head, layout);
  const unembedding = space.storeMatrix(
    model.tokenVectors(head.tokens),
    stateSize,
    true,
    model.precision,
  );
  const biases = space.store(head.arrays["leaves.bias"]);
  space.softmax(biases, layout.positions * rank, shortlist);
  const factors = weights.map((_, at) => {
    const values = space.view(biases + at * rank * shortlist, rank * shortlist).slice();
    return {
      bySymbol: space.storeMatrix(values, shortlist, true),
      byState: space.storeMatrix(values, rank),
    };
  });
  const [vectors, shared, totals] = [stateSize, shortlist, rank].map((size) =>
    space.allocate(layout.positions * size),
  );
  const [scaled, mixed] = [space.allocate(rank), space.allocate(shortlist)];
  const totalOf = (position: number, z: number): number =>
    Math.max(space.floats[totals + position * rank + z], 1e-30);
  return {
    compute(features, positions, state) {
      const { floats } = space;
      for (let position = 0, at = 0; position < positions; position++) {
        space.multiply(vectors + at, features, 1, weights[position]);
        for (let k = 0; k < stateSize; k++, at++)
          floats[vectors + at] += carry[at] * (state[k] - shift[k]);
      }
      space.multiply(shared, vectors, positions, unembedding);
      space.softmax(shared, positions, shortlist);
      for (let at = 0; at < positions; at++) {
        space.multiply(totals + at * rank, shared + at * shortlist, 1, factors[at].bySymbol);
      }
    },
    leaves: () => ({
      symbols: shortlist,
      likelihood(position, symbol, out) {
        const common = space.floats[shared + position * shortlist + symbol];
        for (let z = 0; z < rank; z++) {
          const own = space.floats[biases + (position * rank + z) * shortlist + symbol];
          out[z] = (common * own) / totalOf(position, z);
        }
      },
      mix(position, belief, out) {
        const { floats } = space;
        for (let z = 0; z < rank; z++) floats[scaled + z] = belief[z] / totalOf(position, z);
        space.multiply(mixed, scaled, 1, factors[position].byState);
        const common = shared + position * shortlist;
        for (let at = 0; at < shortlist; at++) out[at] = floats[mixed + at] * floats[common + at];
      },
    }),
  };
}

/** Gives a walk at the start of the window. It holds until the next call. */
export type HeadNetwork = (state: Float32Array, pending: number, positions: number) => Walk;

export const workspaceBeside = ({ backend, threads }: LanguageModel): Promise<Workspace> =>
  Workspace.create({ backend: backend === "wasm" ? "wasm" : "auto", threads });

export async function buildNetwork(
  head: HeadContents,
  layout: HeadLayout,
  model: LanguageModel,
): Promise<HeadNetwork> {
  const { design, arrays } = head;
  const { rank, hidden } = design;
  const { "input.shift": shift, "input.scale": scale } = arrays;
  const space = await workspaceBeside(model);
  const input = space.allocate(layout.inputs);
  const features = hidden > 0 ? space.allocate(hidden) : input;
  const trunk = hidden > 0 && {
    weights: space.storeMatrix(arrays["trunk.weights"], layout.inputs),
    bias: space.store(arrays["trunk.bias"]),
  };
  const sumWeights = space.storeMatrix(arrays["sums.weights"], hidden || layout.inputs);
  const sumBias = space.store(arrays["sums.bias"]);
  // Transitions that no weights lead to keep these values.
  const sums = space.store(arrays["sums.bias"]);
  space.softmax(sums, layout.sums / rank, rank);
  const layer = (design.leaves === "full" ? fullLeaves : factoredLeaves)(
    space,
    head,
    layout,
    model,
  );
  const walk = new Walk(layout.route, rank, space.view(sums, layout.sums), layer.leaves());

  function standardize(values: Float32Array, first: number): void {
    const { floats } = space;
    for (let k = 0, at = first; k < values.length; k++, at++) {
      floats[input + at] = (values[k] - shift[at]) * scale[at];
    }
  }
  return (state, pending, positions) => {
    standardize(state, 0);
    if (design.pending === "input") standardize(model.tokenVectors([pending]), state.length);
    if (trunk)
      space.multiply(features, input, 1, trunk.weights, trunk.bias, TensorFormat.activation.relu);
    if (rank > 1) {
      space.multiply(sums, features, 1, sumWeights, sumBias);
      space.softmax(sums, sumWeights.columns / rank, rank);
    }
    layer.compute(features, positions, state);
    return walk.start();
  };
}
