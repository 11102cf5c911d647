import { bitCount } from "./masks.js";
import type { ParentSets } from "./parent-sets.js";

/** By parent set and then candidate, the weights of the regression of `child` on that set. */
function regressOnSubsets(
  scatter: Float64Array,
  child: number,
  candidates: readonly number[],
): Float64Array {
  const size = Math.sqrt(scatter.length);
  const count = candidates.length;
  const members = [child, ...candidates];
  const width = count + 1;
  const area = width * width;
  // For each number of parents, a line for the child and each open candidate. It holds what the
  // parents leave of its scatter with the other open members, and then its weights on the parents.
  const stack = new Float64Array(width * area);
  for (const [i, a] of members.entries()) {
    for (const [j, b] of members.entries()) stack[i * width + j] = scatter[a * size + b];
  }
  const parents = new Int32Array(count);
  const weights = new Float64Array(2 ** count * count);

  const walk = (mask: number, depth: number, open: number): void => {
    const from = depth * area;
    for (let at = 0; at < depth; at++)
      weights[mask * count + parents[at] - 1] = stack[from + parents[at]];
    for (let member = 1; member <= open; member++) {
      const line = from + member * width;
      for (let i = 0, own = from; i < member; i++, own += width) {
        const factor = stack[line + i] / stack[line + member];
        for (let j = 0; j <= i; j++)
          stack[own + area + j] = stack[own + j] - factor * stack[line + j];
        for (let at = 0; at < depth; at++) {
          const j = parents[at];
          stack[own + area + j] = stack[own + j] - factor * stack[line + j];
        }
        stack[own + area + member] = factor;
      }
      parents[depth] = member;
      walk(mask | (1 << (member - 1)), depth + 1, member - 1);
    }
  };
  walk(0, 0, count);
  return weights;
}

/** By mask and then candidate, the weight of its edge, averaged over the parent sets within the mask. */
export function expectedWeights(
  scatter: Float64Array,
  child: number,
  sets: ParentSets,
): Float64Array {
  const count = sets.candidates.length;
  const weights = regressOnSubsets(scatter, child, sets.candidates);
  for (const [bit, chances] of sets.dropChances().entries()) {
    const flag = 1 << bit;
    for (let mask = flag; mask < chances.length; mask = (mask + 1) | flag) {
      const chance = chances[mask];
      if (chance === 0) continue;
      const back = flag * count;
      for (let at = mask * count, end = at + count; at < end; at++) {
        weights[at] = (1 - chance) * weights[at] + chance * weights[at - back];
      }
    }
  }
  return weights;
}

/**
 * The same under knowledge, by inclusion and exclusion from the `weights` without it. The subtraction
 * adds an error of about 1e-13 over the probability of the knowledge, so it is not for rare knowledge.
 */
export function weightsUnder(
  weights: Float64Array,
  all: ParentSets,
  sets: ParentSets,
): Float64Array {
  const { required, forbidden, logSums } = sets;
  const plain = all.logSums;
  const count = sets.candidates.length;
  const restricted = new Float64Array(weights.length);
  for (let absent = required; ; absent = (absent - 1) & required) {
    const sign = bitCount(absent) % 2 ? -1 : 1;
    for (let mask = required; mask < logSums.length; mask = (mask + 1) | required) {
      // Such a mask has no flow to speak of, and its factors might overflow.
      if (!(logSums[mask] - plain[mask & ~forbidden] > -40)) continue;
      const source = mask & ~(absent | forbidden);
      const factor = sign * Math.exp(plain[source] - logSums[mask]);
      for (let at = 0; at < count; at++)
        restricted[mask * count + at] += factor * weights[source * count + at];
    }
    if (absent === 0) return restricted;
  }
}
