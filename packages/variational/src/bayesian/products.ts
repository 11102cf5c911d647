/** What a Bayesian layer does with its kernel, whose last two sizes are the inputs and the outputs. */
import type { Tensor, Tensor4D } from "@tensorflow/tfjs";
import { convolution, dense, tensorFlow, type Weights } from "@tracta/neural";

export interface Product {
  /** The rank of a batch that `apply` takes. */
  readonly rank: number;
  /** Adds the variables `kernel` and `bias` under the name. */
  declare(weights: Weights, name: string): void;
  apply(x: Tensor, kernel: Tensor): Tensor;
}

export const denseProduct = (inputs: number, outputs: number): Product => ({
  rank: 2,
  declare: (weights, name) => void dense(weights, name, inputs, outputs),
  apply: (x, kernel) => tensorFlow().matMul(x, kernel),
});

export const convolutionProduct = (
  inputs: number,
  outputs: number,
  { size, stride }: Record<"size" | "stride", number>,
): Product => ({
  rank: 4,
  declare: (weights, name) => void convolution(weights, name, inputs, outputs, { size }),
  apply: (x, kernel) => tensorFlow().conv2d(x as Tensor4D, kernel as Tensor4D, stride, "same"),
});
