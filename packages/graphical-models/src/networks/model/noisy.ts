/**
 * Noisy-max, of which noisy-or is the case of two states. Each cause and the leak push the variable
 * to some state, independently, and it takes the highest. Inference sees a chain of hidden running
 * maxima, so its cost is linear in the causes.
 */
import { limitExceeded, quote } from "@tracta/core";
import { Flaw, MAX_ENTRIES, tooManyEntries } from "./check.js";
import { cellsOf, type Factor, type NetworkVariable, type NoisyMax, spellCount } from "./factor.js";

/** The largest table that is multiplied out for a file. */
const MOST_WRITTEN_ENTRIES = 2 ** 20;

function isDistribution(row: readonly number[], size: number): boolean {
  if (!Array.isArray(row) || row.length !== size || !row.every((share) => share >= 0)) return false;
  return Math.abs(row.reduce((sum, share) => sum + share) - 1) <= 1e-9;
}

export function checkNoisy(node: NoisyMax, variables: readonly NetworkVariable[]): void {
  const { variable, parents, effects, leak } = node;
  const { name, states } = variables[variable];
  const fits = (parent: number, at: number): boolean =>
    effects[at]?.length === variables[parent].states.length &&
    effects[at].every((row) => isDistribution(row, states.length));
  if (!isDistribution(leak, states.length) || !parents.every(fits)) {
    throw new Flaw(
      `The noisy-max ${quote(name)} needs a distribution over its states for its leak, and for each state of each cause.`,
      { variable },
    );
  }
  const entries = effects.reduce((sum, rows) => sum + rows.length * states.length ** 2, 0);
  if (entries > MAX_ENTRIES) throw tooManyEntries(entries);
}

/** For each row of `before` and each of `effects`, the distribution of the higher of their draws. */
function raise(before: ArrayLike<number>, effects: readonly (readonly number[])[]): Float64Array {
  const size = effects[0].length;
  const table = new Float64Array(before.length * effects.length);
  let cell = 0;
  for (let start = 0; start < before.length; start += size) {
    for (const effect of effects) {
      let earlierBelow = 0;
      let effectUpTo = 0;
      for (let state = 0; state < size; state++) {
        effectUpTo += effect[state];
        table[cell++] = before[start + state] * effectUpTo + earlierBelow * effect[state];
        earlierBelow += before[start + state];
      }
    }
  }
  return table;
}

/** Gives the variable its link of the chain, and appends the hidden links to `sizes` and `factors`. */
export function addChain(node: NoisyMax, sizes: number[], factors: Factor[]): void {
  const { variable, parents, effects, leak } = node;
  const size = sizes[variable];
  const identity = new Float64Array(size * size).map((_, cell) => Number(cell % (size + 1) === 0));
  // Chains that share causes stay narrow if they all take them in one order.
  const order = [...parents.keys()].sort((a, b) => parents[a] - parents[b]);
  factors[variable] = { scope: [variable], values: Float64Array.from(leak) };
  let earlier: number[] = [];
  for (const [step, at] of order.entries()) {
    const link = step === order.length - 1 ? variable : sizes.push(size) - 1;
    const values = raise(step === 0 ? leak : identity, effects[at]);
    factors[link] = { scope: [...earlier, parents[at], link], values };
    earlier = [link];
  }
}

/** The whole table, for a format that knows nothing else. */
export function multiplyOut(node: NoisyMax, variables: readonly NetworkVariable[]): Factor {
  const scope = [...node.parents, node.variable];
  const sizes = variables.map(({ states }) => states.length);
  const entries = cellsOf(scope, sizes);
  if (entries > MOST_WRITTEN_ENTRIES) {
    throw limitExceeded(
      `This format needs the whole table of ${quote(variables[node.variable].name)}, which has ${spellCount(entries)} entries, and at most ${spellCount(MOST_WRITTEN_ENTRIES)} are written. Save the network as a model file.`,
    );
  }
  const values = node.effects.reduce<Float64Array>(raise, Float64Array.from(node.leak));
  return { scope, values };
}
