/** The rules that give each bag a kernel. */
import type { Random } from "@tracta/core";
import { cellsOf } from "../../model/factor.js";
import { CELLS_PER_ROW } from "./cost.js";
import type { Choice, Kernel, Passes, Policy } from "./passes.js";

/** Makes the policy of one query. */
export type Strategy = (passes: Passes, random: Random) => Policy;

const DENSE: Choice = { kernel: "dense" };
/** Below this, setting a join up takes longer than the whole dense product. */
const SMALL_BAG = 2 ** 13;
const CELLS_PER_SEEK = 2;

export const always =
  (kernel: Kernel): Strategy =>
  () =>
  () => ({ kernel });

/**
 * Joins where the rows are expected to be few, judging by the densities of the factors, the actual
 * messages and the projections. As that takes them to be independent, a join that proves to cost
 * as much as the dense product is abandoned for it.
 */
export const byFill: Strategy = (passes) => (index, inputs, denseFits) => {
  if (!denseFits) return { kernel: "join" };
  const { bags, sizes } = passes.tree;
  const { cells } = bags[index];
  if (cells < SMALL_BAG) return DENSE;
  let rows = cells;
  let converted = 0;
  for (const input of inputs) {
    rows *= input.rows / cellsOf(input.scope, sizes);
    if (!input.trie) converted += input.rows;
  }
  if (converted * CELLS_PER_ROW > 2 * cells) return DENSE;
  for (const filter of passes.projections.onto(index)) {
    rows *= filter.rows / cellsOf(filter.scope, sizes);
  }
  if ((rows + converted / 2) * CELLS_PER_ROW > cells) return DENSE;
  return { kernel: "join", patience: cells / CELLS_PER_SEEK };
};

const MOST_TIMED_CELLS = 1e9;

function fastestKernel(passes: Passes, index: number): Kernel {
  const { factors, cells } = passes.tree.bags[index];
  const inputs = factors.map((factor) => passes.factors[factor]);
  if (!passes.denseFits(index, inputs)) return "join";
  const seconds = (["dense", "plain-join", "join"] as const).map((kernel) => {
    const start = performance.now();
    const message =
      kernel === "dense"
        ? passes.denseUp(index, inputs, false)
        : passes.joinUp(index, inputs, { kernel, patience: cells }, false);
    return { kernel, time: message ? performance.now() - start : Infinity };
  });
  return seconds.sort((a, b) => a.time - b.time)[0].kernel;
}

/**
 * The rule of JoinInfer: time the kernels on a bag's own factors, largest bag first, and pass the
 * winner down. Its choices, though not its answers, differ from run to run.
 */
export const byTiming: Strategy = (passes, random) => {
  const { bags, cells } = passes.tree;
  if (cells > MOST_TIMED_CELLS)
    return () => ({ kernel: random.integer(2) ? "join" : "plain-join" });
  const kernels: (Kernel | undefined)[] = bags.map(() => undefined);
  for (const index of [...bags.keys()].sort((a, b) => bags[b].cells - bags[a].cells)) {
    if (kernels[index] || bags[index].factors.length === 0 || index === bags.length - 1) continue;
    const kernel = fastestKernel(passes, index);
    for (let below = bags[index].firstDescendant; below <= index; below++) {
      kernels[below] ??= kernel;
    }
  }
  return (index, _, denseFits) => ({ kernel: denseFits ? (kernels[index] ?? "dense") : "join" });
};
