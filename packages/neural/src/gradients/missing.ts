import type { GradConfig, Tensor, Tensor1D } from "@tensorflow/tfjs";
import type { TensorFlow } from "../tensorflow.js";

const depthToSpace = (tf: TensorFlow): GradConfig => ({
  kernelName: "DepthToSpace",
  gradFunc: (dy, _saved, attrs) => ({
    x() {
      const side = attrs.blockSize as number;
      const [batch, ...rest] = (dy as Tensor).shape;
      const channelsLast = attrs.dataFormat !== "NCHW";
      const [height, width, depth] = channelsLast ? rest : [rest[1], rest[2], rest[0]];
      const [down, across, deeper] = [height / side, width / side, depth * side * side];
      const blocks = tf.reshape(
        dy as Tensor,
        channelsLast
          ? [batch, down, side, across, side, depth]
          : [batch, depth, down, side, across, side],
      );
      return channelsLast
        ? tf.reshape(tf.transpose(blocks, [0, 1, 3, 2, 4, 5]), [batch, down, across, deeper])
        : tf.reshape(tf.transpose(blocks, [0, 3, 5, 1, 2, 4]), [batch, deeper, down, across]);
    },
  }),
});

/** An input's gradient is the same summation with that input and the output exchanged. */
const einsum = (tf: TensorFlow): GradConfig => ({
  kernelName: "Einsum",
  saveAllInputs: true,
  gradFunc(dy, inputs, attrs) {
    const [terms, output] = (attrs.equation as string).replace(/\s/g, "").split("->");
    const indexes = terms.split(",");
    const gradientOf = (at: number): Tensor => {
      const others = <Item>(items: Item[]): Item[] => items.filter((_, other) => other !== at);
      const sources = [output, ...others(indexes)];
      // An index that only this input has was summed away, so its gradient is the same all along it.
      const shared = [...indexes[at]].map((index) =>
        sources.some((source) => source.includes(index)),
      );
      const target = [...indexes[at]].filter((_, axis) => shared[axis]).join("");
      const core = tf.einsum(`${sources}->${target}`, dy as Tensor, ...others(inputs));
      const { shape } = inputs[at];
      return shared.every(Boolean)
        ? core
        : tf.mul(
            tf.reshape(
              core,
              shape.map((size, axis) => (shared[axis] ? size : 1)),
            ),
            tf.ones(shape),
          );
    };
    return Object.fromEntries(inputs.map((_, at) => [at, () => gradientOf(at)]));
  },
});

/** The stock gradient reads outside its input for an id that is too large. */
const segmentSum = (tf: TensorFlow): GradConfig => ({
  kernelName: "UnsortedSegmentSum",
  inputsToSave: ["segmentIds"],
  gradFunc: (dy, [ids], { numSegments }) => ({
    x() {
      const rows = dy as Tensor;
      // Ids out of range were dropped, and take their gradient from an added row of zeros.
      const padded = tf.concat([rows, tf.zeros([1, ...rows.shape.slice(1)])]);
      const spare = tf.fill(ids.shape, numSegments as number, "int32");
      return tf.gather(
        padded,
        tf.where(tf.less(ids, 0), spare, tf.minimum(ids, spare)) as Tensor1D,
      );
    },
  }),
});

/** Without a gradient of zero, any mask made from the variables stops the whole backward pass. */
const COMPARISONS = [
  "Equal",
  "NotEqual",
  "Less",
  "LessEqual",
  "Greater",
  "LogicalAnd",
  "LogicalOr",
];

export function addMissingGradients(tf: TensorFlow): void {
  for (const config of [depthToSpace, einsum, segmentSum]) tf.registerGradient(config(tf));
  const zeros = (like: Tensor) => () => tf.zeros(like.shape);
  for (const kernelName of COMPARISONS) {
    tf.registerGradient({
      kernelName,
      inputsToSave: ["a", "b"],
      gradFunc: (_, [a, b]) => ({ a: zeros(a), b: zeros(b) }),
    });
  }
  tf.registerGradient({ kernelName: "LogicalNot", gradFunc: (dy) => ({ x: zeros(dy as Tensor) }) });
}
