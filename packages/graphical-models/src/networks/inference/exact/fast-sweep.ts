/** The sum of products of a dense bag, on the SIMD kernels. */
import { chooseBuild, type Heap } from "@tracta/kernels";
import { DenseFormat, loadDenseKernels } from "@tracta/kernels/dense";
import type { Factor } from "../../model/factor.js";

const { contract, mostAxes, mostTables } = DenseFormat.dense;
/** Tables are copied into a heap that stays, so larger ones are left where they are. */
const MOST_DOUBLES = 2 ** 23;
/** In doubles, after the call's own arguments. */
const DESCRIPTION = 8;

let heap: Heap<"run_dense"> | undefined;
let loading: Promise<void> | undefined;

/** Where no kernels can run, `fastSweep` goes on declining. */
export function loadFastSweep(): Promise<void> {
  loading ??= chooseBuild("auto", async (build) => {
    heap = await (await loadDenseKernels(build)).createHeap();
  }).catch(() => undefined);
  return loading;
}

/**
 * Adds the product of `inputs` over `scope` to each output. Returns false if it declines to.
 *
 * @param outer - How many axes stand before those of a block, which has `length` cells.
 */
export function fastSweep(
  scope: readonly number[],
  sizes: readonly number[],
  inputs: readonly Factor[],
  outputs: readonly Factor[],
  { outer, length }: { outer: number; length: number },
): boolean {
  const tables = inputs.concat(outputs);
  const axes = scope.length;
  const scratch = DESCRIPTION + (axes + 1) * (tables.length + 1);
  const first = scratch + length + Math.ceil((length * tables.length) / 2);
  const end = tables.reduce((total, { values }) => total + values.length, first);
  if (!heap || end > MOST_DOUBLES || axes > mostAxes || tables.length > mostTables) return false;
  if (2 * end > heap.floats.length) heap.reserve(2 * Math.min(MOST_DOUBLES, 2 * end));
  const { integers } = heap;
  const doubles = new Float64Array(integers.buffer, integers.byteOffset, end);

  integers.set([contract, DESCRIPTION, inputs.length, outputs.length, scratch, axes, outer]);
  let word = 2 * DESCRIPTION;
  for (const variable of scope) integers[word++] = sizes[variable];
  let address = first;
  for (const { scope: own, values } of tables) {
    integers[word] = address;
    for (let axis = axes - 1, at = own.length - 1, stride = 1; axis >= 0; axis--) {
      const has = at >= 0 && own[at] === scope[axis];
      integers[word + 1 + axis] = has ? stride : 0;
      if (has) stride *= sizes[own[at--]];
    }
    word += axes + 1;
    doubles.set(values, address);
    address += values.length;
  }
  heap.call("run_dense", 0);
  for (const { values } of outputs.toReversed()) {
    address -= values.length;
    values.set(doubles.subarray(address, address + values.length));
  }
  return true;
}
