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
