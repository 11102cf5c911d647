import type { Tensor } from "@tensorflow/tfjs";
import { sizeOf } from "@tracta/numerics";
import type { TensorFlow } from "../tensorflow.js";

/** Einstein summation over one or two tensors, as one batched matrix product. */
export function einsumByProducts(
  tf: TensorFlow,
  equation: string,
  tensors: readonly Tensor[],
): Tensor {
  const { allDims, summedDims, idDims } = tf.backend_util.decodeEinsumEquation(
    equation,
    tensors.length,
  );
  tf.backend_util.checkEinsumDimSizes(allDims.length, idDims, [...tensors]);
  // Indexes are numbered so that those of the output come first, in their order.
  const kept = [...allDims.keys()].filter((index) => !summedDims.includes(index));
  const [left, right = []] = idDims;
  const sizes = (indexes: number[]): number[] =>
    indexes.map((index) =>
      left.includes(index)
        ? tensors[0].shape[left.indexOf(index)]
        : tensors[1].shape[right.indexOf(index)],
    );
  /** Puts groups of indexes in order, each as one axis, and sums away all others. */
  const arrange = (tensor: Tensor, own: number[], groups: number[][]): Tensor => {
    const order = [...new Set([...groups.flat(), ...own])].map((index) => own.indexOf(index));
    const grouped = tf.reshape(tf.transpose(tensor, order), [
      ...groups.map((group) => sizeOf(sizes(group))),
      -1,
    ]);
    return grouped.shape.at(-1) === 1 ? tf.squeeze(grouped, [groups.length]) : tf.sum(grouped, -1);
  };
  if (tensors.length === 1) return tf.reshape(arrange(tensors[0], left, [kept]), sizes(kept));

  const inBoth = (index: number): boolean => left.includes(index) && right.includes(index);
  const batch = kept.filter(inBoth);
  const depth = summedDims.filter(inBoth);
  const [rows, columns] = [left, right].map((own) =>
    kept.filter((index) => own.includes(index) && !inBoth(index)),
  );
  const product = tf.matMul(
    arrange(tensors[0], left, [batch, rows, depth]),
    arrange(tensors[1], right, [batch, depth, columns]),
  );
  const order = [...batch, ...rows, ...columns];
  return tf.transpose(
    tf.reshape(product, sizes(order)),
    kept.map((index) => order.indexOf(index)),
  );
}
