/**
 * The dense kernel. A bag's table is never stored: it is multiplied out one cache-sized block at a
 * time, and each block is added to the outputs at once. All scopes are ascending.
 */
import { cellsOf, type Factor } from "../../model/factor.js";
import { fastSweep } from "./fast-sweep.js";

/** How a block enters an output. Logarithms are exponentiated for `sum` alone. */
export type Reduction = "sum" | "max" | "store";

const BLOCK_CELLS = 1024;
/** A smaller block is done here sooner than it is handed to the kernels. */
const LEAST_FAST_CELLS = 128;
const MOST_GROUP_CELLS = 2 ** 22;
/** Keeps grouping linear in the number of tables. */
const GROUPS_TRIED = 16;

// Small bags are many, and allocating for each would cost more than its arithmetic.
let sharedBlock = new Float64Array(0);
let sharedOffsets = new Int32Array(0);

function multiplyPair(
  block: Float64Array,
  length: number,
  offsets: Int32Array,
  at: number,
  first: Float64Array,
  firstBase: number,
  second: Float64Array,
  secondBase: number,
  fresh: boolean,
): void {
  const next = at + length;
  if (fresh) {
    for (let cell = 0; cell < length; cell++) {
      block[cell] =
        first[(firstBase + offsets[at + cell]) | 0] *
        second[(secondBase + offsets[next + cell]) | 0];
    }
    return;
  }
  for (let cell = 0; cell < length; cell++) {
    block[cell] *=
      first[(firstBase + offsets[at + cell]) | 0] * second[(secondBase + offsets[next + cell]) | 0];
  }
}

function combineOne(
  block: Float64Array,
  length: number,
  offsets: Int32Array,
  at: number,
  values: Float64Array,
  base: number,
  logarithmic: boolean,
): void {
  if (logarithmic) {
    for (let cell = 0; cell < length; cell++) block[cell] += values[base + offsets[at + cell]];
    return;
  }
  for (let cell = 0; cell < length; cell++) block[cell] *= values[(base + offsets[at + cell]) | 0];
}

/** @param run - How many neighbouring cells share an entry of the output. */
function reduceInto(
  block: Float64Array,
  length: number,
  offsets: Int32Array,
  at: number,
  values: Float64Array,
  base: number,
  run: number,
  reduction: Reduction,
): void {
  if (reduction === "store") {
    for (let cell = 0; cell < length; cell++) values[base + cell] = block[cell];
  } else if (reduction === "max") {
    for (let cell = 0; cell < length; cell++) {
      const entry = base + offsets[at + cell];
      if (block[cell] > values[entry]) values[entry] = block[cell];
    }
  } else if (run === 1) {
    for (let cell = 0; cell < length; cell++)
      values[(base + offsets[at + cell]) | 0] += block[cell];
  } else {
    for (let cell = 0; cell < length; cell += run) {
      let total = block[cell] + block[cell + 1];
      for (let step = 2; step < run; step++) total += block[cell + step];
      values[(base + offsets[at + cell]) | 0] += total;
    }
  }
}

function sweep(
  scope: readonly number[],
  sizes: readonly number[],
  inputs: readonly Factor[],
  outputs: readonly Factor[],
  logarithmic: boolean,
  reduction: Reduction,
): void {
  let outer = scope.length;
  let length = 1;
  while (outer > 0) {
    const longer = length * sizes[scope[outer - 1]];
    if (length > 1 && longer > (length < 128 ? 8 : 1) * BLOCK_CELLS) break;
    length = longer;
    outer--;
  }
  // A table that is to be stored starts at zero, so adding to it does the same.
  const isFast = !logarithmic && reduction !== "max" && length >= LEAST_FAST_CELLS;
  if (isFast && fastSweep(scope, sizes, inputs, outputs, { outer, length })) return;

  const tables = inputs.concat(outputs);
  const count = tables.length;
  if (sharedBlock.length < length) sharedBlock = new Float64Array(2 * length);
  if (sharedOffsets.length < count * length) sharedOffsets = new Int32Array(2 * count * length);
  const block = sharedBlock;
  const offsets = sharedOffsets;

  const steps: number[] = new Array(outer * count).fill(0);
  const bases: number[] = new Array(count).fill(0);
  const runs: number[] = new Array(count).fill(1);
  for (let table = 0; table < count; table++) {
    const own = tables[table].scope;
    const start = table * length;
    offsets[start] = 0;
    let filled = 1;
    for (let axis = scope.length - 1, at = own.length - 1, stride = 1; axis >= 0; axis--) {
      const size = sizes[scope[axis]];
      const step = at >= 0 && own[at] === scope[axis] ? stride : 0;
      if (step > 0) {
        stride *= size;
        at--;
      }
      if (axis < outer) {
        steps[axis * count + table] = step;
        continue;
      }
      for (let cell = start + filled, end = start + filled * size; cell < end; cell++) {
        offsets[cell] = offsets[cell - filled] + step;
      }
      filled *= size;
      if (stride === 1) runs[table] = filled;
    }
  }

  const states: number[] = new Array(outer).fill(0);
  const paired = logarithmic ? 0 : inputs.length & ~1;
  for (let axis = 0; axis >= 0; ) {
    if (paired === 0) block.fill(logarithmic ? 0 : 1, 0, length);
    let table = 0;
    for (; table < paired; table += 2) {
      const first = tables[table].values;
      const second = tables[table + 1].values;
      const at = table * length;
      multiplyPair(block, length, offsets, at, first, bases[table], second, bases[table + 1], !at);
    }
    for (; table < inputs.length; table++) {
      const { values } = tables[table];
      combineOne(block, length, offsets, table * length, values, bases[table], logarithmic);
    }
    if (logarithmic && reduction === "sum") {
      for (let cell = 0; cell < length; cell++) block[cell] = Math.exp(block[cell]);
    }
    for (; table < count; table++) {
      const { values } = tables[table];
      const at = table * length;
      reduceInto(block, length, offsets, at, values, bases[table], runs[table], reduction);
    }
    for (axis = outer - 1; axis >= 0; axis--) {
      const wraps = ++states[axis] === sizes[scope[axis]];
      const moves = wraps ? 1 - states[axis] : 1;
      for (table = 0; table < count; table++) bases[table] += moves * steps[axis * count + table];
      if (!wraps) break;
      states[axis] = 0;
    }
  }
}

function union(first: readonly number[], second: readonly number[]): number[] {
  const extra = second.filter((variable) => !first.includes(variable));
  return first.concat(extra).sort((a, b) => a - b);
}

interface Group {
  scope: readonly number[];
  readonly members: Factor[];
}

/** Gathers tables whose joint scope is far smaller than the bag, to meet it once and not each. */
function group(tables: readonly Factor[], sizes: readonly number[], most: number): Group[] {
  const groups: Group[] = [];
  for (const table of tables.toSorted((a, b) => b.values.length - a.values.length)) {
    let best: Group | undefined;
    let bestScope = table.scope;
    let bestCells = most + 1;
    for (const candidate of groups.slice(-GROUPS_TRIED)) {
      const scope = union(candidate.scope, table.scope);
      const cells = cellsOf(scope, sizes);
      if (cells < bestCells) [best, bestScope, bestCells] = [candidate, scope, cells];
    }
    if (best) {
      best.scope = bestScope;
      best.members.push(table);
    } else groups.push({ scope: table.scope, members: [table] });
  }
  return groups;
}

/**
 * Multiplies `inputs` over `scope`, and reduces the product into each output, whose entries must
 * start at the reduction's zero.
 */
export function contract(
  scope: readonly number[],
  sizes: readonly number[],
  inputs: readonly Factor[],
  outputs: readonly Factor[],
  logarithmic: boolean,
  reduction: Reduction,
): void {
  const cells = cellsOf(scope, sizes);
  if (cells <= 8 * BLOCK_CELLS) {
    sweep(scope, sizes, inputs, outputs, logarithmic, reduction);
    return;
  }
  const most = Math.min(cells / 4, MOST_GROUP_CELLS);
  const tableOf = ({ scope, members }: Group): Factor =>
    members.length === 1 ? members[0] : { scope, values: new Float64Array(cellsOf(scope, sizes)) };
  const sources = group(inputs, sizes, most).map((part) => {
    const table = tableOf(part);
    if (part.members.length > 1) {
      contract(part.scope, sizes, part.members, [table], logarithmic, "store");
    }
    return table;
  });
  const parts = group(outputs, sizes, reduction === "sum" ? most : 0);
  const targets = parts.map(tableOf);
  sweep(scope, sizes, sources, targets, logarithmic, reduction);
  for (const [index, { scope, members }] of parts.entries()) {
    if (members.length > 1) contract(scope, sizes, [targets[index]], members, false, "sum");
  }
}

/** The product of `inputs` over `scope`, summed or maximised onto `separator`. */
export function denseMessage(
  scope: readonly number[],
  separator: readonly number[],
  sizes: readonly number[],
  inputs: readonly Factor[],
  logarithmic: boolean,
  maximise: boolean,
): Float64Array {
  const reduce = (from: readonly Factor[], reduction: Reduction): Float64Array => {
    const values = new Float64Array(cellsOf(separator, sizes));
    if (logarithmic && reduction === "max") values.fill(-Infinity);
    contract(scope, sizes, from, [{ scope: separator, values }], logarithmic, reduction);
    return values;
  };
  const message = reduce(inputs, maximise || logarithmic ? "max" : "sum");
  if (maximise || !logarithmic) return message;
  // Each entry is summed relative to its own largest term.
  for (let at = 0; at < message.length; at++) {
    message[at] = message[at] === -Infinity ? 0 : -message[at];
  }
  const sums = reduce([...inputs, { scope: separator, values: message }], "sum");
  for (let at = 0; at < sums.length; at++) sums[at] = Math.log(sums[at]) - message[at];
  return sums;
}
