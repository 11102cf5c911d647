/** Checks that every backend must pass. Each gives a gap that should be below `TOLERANCE`. */
import { CircuitBuilder } from "@tracta/circuits";
import {
  adam,
  batchNorm,
  convolution,
  dense,
  differentiableCircuit,
  logGamma,
  train,
  Weights,
} from "@tracta/neural";
import { gradientGap, values } from "./finite-differences.js";

export const TOLERANCE = 5e-3;

export function smallCircuit() {
  const builder = new CircuitBuilder([
    { kind: "category", states: 3 },
    { kind: "category", states: 2 },
    { kind: "real" },
  ]);
  const first = builder.categorical(0, [
    [1, 2, 5],
    [4, 0, 1],
  ]);
  const pair = builder.sum(
    [builder.product([first, builder.bernoulli(1, [0.2, 0.7])])],
    [1, 3, 2, 1],
  );
  const bell = builder.gaussian(
    [2],
    [0, 2].map((mean) => ({ mean: [mean], covariance: [[1]] })),
  );
  return { bell, circuit: builder.build(builder.sum([builder.product([pair, bell])], [0.4, 0.6])) };
}

export const EVIDENCE = {
  rows: 4,
  columns: [Int8Array.of(0, 1, -1, 2), Int8Array.of(1, 0, 1, -1), Float64Array.of(0.5, NaN, 3, -1)],
};

const of =
  (operation, ...shapes) =>
  (tf) =>
    gradientGap(
      tf,
      (...inputs) => operation(tf, ...inputs),
      shapes.map((shape, at) => values(tf, shape, at + 1)),
    );
/** The gradient of the squared operation's own gradient. */
const nested = (operation) =>
  of(
    (tf, x) =>
      tf.grad((inner) => tf.sum(tf.mul(tf.square(operation(tf, inner)), values(tf, [3, 4], 7))))(x),
    [3, 4],
  );

export const gradientChecks = {
  "matrix products": of(
    (tf, a, b, c) => tf.matMul(tf.matMul(a, b, true), c, false, true),
    [2, 5, 3],
    [2, 5, 4],
    [2, 6, 4],
  ),
  "broadcasts and sums": of(
    (tf, a, b) => tf.mean(tf.div(tf.mul(a, b), tf.add(tf.square(b), 1)), [0, 2]),
    [3, 4, 5],
    [4, 1],
  ),
  "elementary functions": of(
    (tf, x) => tf.log(tf.add(tf.softplus(tf.mul(x, 3)), tf.sigmoid(tf.tanh(tf.exp(x))))),
    [7, 3],
  ),
  convolution: of((tf, x, filter) => tf.conv2d(x, filter, 2, "same"), [2, 6, 5, 3], [3, 3, 3, 4]),
  "transposed convolution": of(
    (tf, x, filter) => tf.conv2dTranspose(x, filter, [2, 6, 6, 3], 2, "same"),
    [2, 3, 3, 4],
    [4, 4, 3, 4],
  ),
  "depthwise convolution": of(
    (tf, x, filter) => tf.depthwiseConv2d(x, filter, 1, "same"),
    [2, 4, 4, 3],
    [3, 3, 3, 2],
  ),
  gather: of((tf, x) => tf.gather(x, tf.tensor1d([2, 0, 2, 1], "int32"), 1), [3, 4, 2]),
  "segment sums": of(
    (tf, x) => tf.unsortedSegmentSum(x, tf.tensor1d([1, -1, 1, 0], "int32"), 3),
    [4, 2],
  ),
  einsum: of((tf, a, b) => tf.einsum("bijx,bkj->kbi", a, b), [2, 3, 4, 2], [2, 5, 4]),
  depthToSpace: of((tf, x) => tf.depthToSpace(x, 2), [2, 2, 3, 8]),
  logGamma: of((tf, x) => logGamma(tf.exp(tf.mul(x, 2))), [9]),
  "nested tanh": nested((tf, x) => tf.tanh(x)),
  "nested sigmoid": nested((tf, x) => tf.sigmoid(x)),
  "nested exp": nested((tf, x) => tf.exp(x)),
  "nested softmax": nested((tf, x) => tf.softmax(x)),
  "nested logSoftmax": nested((tf, x) => tf.logSoftmax(x)),
  "nested logSumExp": nested((tf, x) => tf.mul(x, tf.logSumExp(x, 1, true))),
  "nested fused product": nested((tf, x) =>
    tf.fused.matMul({ a: x, b: values(tf, [4, 4]), activation: "sigmoid" }),
  ),

  layers(tf) {
    const weights = new Weights();
    const [look, norm, mix] = [
      convolution(weights, "a", 2, 3, { activation: "tanh" }),
      batchNorm(weights, "b", 3),
      dense(weights, "c", 3, 2),
    ];
    return gradientGap(tf, (x) => mix(norm(look(x), { training: true })), [
      values(tf, [2, 3, 3, 2]),
    ]);
  },

  async "a circuit"(tf) {
    const { circuit, bell } = smallCircuit();
    const op = await differentiableCircuit(circuit);
    const logits = op.initialLogits();
    const gaps = [
      await gradientGap(tf, (logits) => op.logLikelihood({ logits, evidence: EVIDENCE }), [logits]),
      await gradientGap(
        tf,
        (logits, soft, own) =>
          op.logLikelihood({
            logits,
            evidence: EVIDENCE,
            soft: { 0: soft },
            leaves: { [bell]: own },
          }),
        [logits, values(tf, [4, 3]), values(tf, [4, 2])],
      ),
      await gradientGap(tf, (logits) => op.logLikelihood({ logits, evidence: EVIDENCE }), [
        values(tf, [4, op.size]),
      ]),
      await gradientGap(
        tf,
        tf.grad((soft) => tf.sum(op.logLikelihood({ soft: { 0: soft } }))),
        [values(tf, [2, 3])],
      ),
    ];
    return Math.max(...gaps);
  },

  async training(tf) {
    const weights = new Weights();
    const line = dense(weights, "line", 2, 1);
    const x = values(tf, [16, 2]);
    const y = tf.add(tf.matMul(x, tf.tensor([[1], [-0.5]])), 0.25);
    const loss = () => tf.mean(tf.square(tf.sub(line(x), y)));
    await train(weights, { loss, steps: 80, optimizer: adam({ rate: 0.1, momentum: 0.6 }) });
    return (await loss().data())[0];
  },
};
