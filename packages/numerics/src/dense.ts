/** Blocked float64 linear algebra on the SIMD kernels, for matrices beyond some dozens of rows. */
import { invalidData, is, readOptions, TractaError, unavailable } from "@tracta/core";
import type { Heap, Kernels } from "@tracta/kernels";
import { chooseBuild, KERNEL_CHOICES, type KernelBuild, type KernelChoice } from "@tracta/kernels";
import { DenseFormat, loadDenseKernels } from "@tracta/kernels/dense";
import { type HeldMatrix, heldDoubles, holdMatrix } from "./held-matrix.js";

export type { HeldMatrix };

export interface ProductShape {
  /** Of the result. */
  readonly rows: number;
  readonly columns: number;
  /** Whether an operand is stored as its transpose. */
  readonly transposeA?: boolean;
  readonly transposeB?: boolean;
}

/** Matrices are flat and row-major. Operands are copied into a heap that grows to the largest call. */
export interface Dense {
  readonly backend: KernelBuild;
  /** A new matrix. The product of one with its own transpose takes half the time. */
  multiply(a: Float64Array, b: Float64Array, shape: ProductShape): Float64Array;
  /** As the plain `cholesky`, in place. If it returns false, the matrix is unchanged. */
  cholesky(matrix: Float64Array, size: number): boolean;
  /** Replaces a matrix of `size` rows by the X that solves L X = `matrix`. */
  solveLower(factor: Float64Array, size: number, matrix: Float64Array): void;
  /** Writes both triangles of the inverse of L Lᵀ to `out`, which may be `factor` itself. */
  choleskyInverse(factor: Float64Array, size: number, out: Float64Array): void;
  /** A square matrix of zeros, for work that reads it too often to copy it. */
  hold(size: number): Promise<HeldMatrix>;
}

const { dense: FORMAT } = DenseFormat;
/** In doubles, after the arguments. */
const SCRATCH = 8;
const OPERANDS = SCRATCH + (FORMAT.rows + FORMAT.columns) * FORMAT.depth;
const SUCCEEDED = 10;

function checkLength(matrix: Float64Array, rows: number, columns: number): void {
  if (
    Number.isInteger(rows) &&
    Number.isInteger(columns) &&
    rows >= 0 &&
    matrix.length === rows * columns
  )
    return;
  throw invalidData(
    `A matrix of ${rows} by ${columns} cannot have ${matrix.length} entries. Check the sizes.`,
  );
}

function reserve(backend: Dense["backend"], heap: Heap<"run_dense">, doubles: number): void {
  try {
    heap.reserve(2 * doubles);
  } catch (cause) {
    throw new TractaError(
      "limit-exceeded",
      `These matrices need ${Math.ceil(doubles / 2 ** 17)} MiB, which the ${backend} kernels cannot get. Use smaller ones.`,
      { cause },
    );
  }
}

async function onKernels(backend: Dense["backend"], kernels: Kernels<"run_dense">): Promise<Dense> {
  const heap = await kernels.createHeap();

  /** Runs an operation on up to three operands, of which a number stands for that many zeros. Returns their places. */
  function run(
    operation: number,
    operands: (Float64Array | number)[],
    sizes: number[],
  ): Float64Array[] {
    const lengths = operands.map((operand) =>
      typeof operand === "number" ? operand : operand.length,
    );
    const starts = [0, 0, 0];
    let end = OPERANDS;
    for (const [at, length] of lengths.entries()) {
      const shared = at === 1 && operation === FORMAT.multiply && operands[1] === operands[0];
      starts[at] = shared ? starts[0] : end;
      if (!shared) end += 8 * Math.ceil(length / 8);
    }
    reserve(backend, heap, end);
    const places = operands.map((operand, at) => {
      const place = new Float64Array(
        heap.floats.buffer,
        heap.floats.byteOffset + 8 * starts[at],
        lengths[at],
      );
      if (typeof operand === "number") place.fill(0);
      else if (at === 0 || starts[at] !== starts[0]) place.set(operand);
      return place;
    });
    heap.integers.set([operation, ...starts, SCRATCH, ...sizes]);
    heap.call("run_dense", 0);
    return places;
  }

  return {
    backend,
    multiply(a, b, { rows, columns, transposeA = false, transposeB = false }) {
      const depth = a.length / rows;
      checkLength(a, rows, depth);
      checkLength(b, columns, depth);
      return run(
        FORMAT.multiply,
        [a, b, rows * columns],
        [rows, columns, depth, Number(transposeA), Number(transposeB)],
      )[2].slice();
    },
    cholesky(matrix, size) {
      checkLength(matrix, size, size);
      const [factor] = run(FORMAT.factor, [matrix], [size]);
      if (heap.integers[SUCCEEDED] === 0) return false;
      matrix.set(factor);
      return true;
    },
    solveLower(factor, size, matrix) {
      checkLength(factor, size, size);
      checkLength(matrix, size, matrix.length / size);
      matrix.set(run(FORMAT.solve, [factor, matrix], [size, matrix.length / size])[1]);
    },
    choleskyInverse(factor, size, out) {
      checkLength(factor, size, size);
      checkLength(out, size, size);
      out.set(run(FORMAT.invert, [factor, factor.length], [size])[0]);
    },
    async hold(size) {
      const own = await kernels.createHeap();
      reserve(backend, own, heldDoubles(size));
      return holdMatrix(own, size);
    },
  };
}

/** @param backend - `auto` takes `native` where it is built, and otherwise `wasm`. */
export async function loadDense(backend = "auto"): Promise<Dense> {
  readOptions("dense linear algebra", { backend }, { backend: is.oneOf(KERNEL_CHOICES) });
  return chooseBuild(backend as KernelChoice, async (build) =>
    onKernels(build, await loadDenseKernels(build)),
  ).catch(unavailable);
}
