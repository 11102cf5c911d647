import { defineExtensionPoint, type ExtensionPoint } from "@tracta/core";

export interface KernelParameter {
  readonly name: string;
  /** A `place` is any number on the column's axis. The others are positive, and a `shape` has no unit. */
  readonly role: "length" | "period" | "place" | "shape";
}

/** A kernel at fixed parameters, against fixed points. */
export interface BoundKernel {
  /** Writes its value between `x` and each of the first `out.length` points. */
  row(x: number, out: Float64Array): void;
  /** Adds to each parameter's entry the weighted sum of those values' derivatives by it. */
  addSlopes(x: number, values: Float64Array, weights: Float64Array, gradient: Float64Array): void;
}

/** A covariance function of one standardised column. Its variance is a factor that it need not know of. */
export interface BaseKernel {
  readonly parameters: readonly KernelParameter[];
  /** Whether it depends only on the difference of its inputs. */
  readonly stationary: boolean;
  bind(parameters: readonly number[], points: Float64Array): BoundKernel;
}

/** Base kernels, named as in expressions. */
export const BaseKernel: ExtensionPoint<BaseKernel> = defineExtensionPoint("base-kernel");
