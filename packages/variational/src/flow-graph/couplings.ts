/** Invertible maps for a bundle of edges. Tensors have the shape [edges, rows, width]. */
import type { Tensor } from "@tensorflow/tfjs";
import { tensorFlow, type Weights } from "@tracta/neural";
import { halves } from "../gaussian.js";

export interface Flow {
  forward(x: Tensor): Tensor;
  inverse(y: Tensor): Tensor;
}

export interface FlowShape {
  readonly edges: number;
  readonly width: number;
  readonly blocks: number;
  readonly hidden: number;
}

/** Gives a scale's logarithm and a shift. The scale is bounded, or the states could shrink until they seem to agree. */
function conditioner(
  weights: Weights,
  name: string,
  edges: number,
  sizes: readonly number[],
): (x: Tensor) => Tensor[] {
  const tf = tensorFlow();
  const layers = sizes.slice(1).map((outputs, at) => {
    const deviation =
      at + 2 < sizes.length ? Math.sqrt(1 / sizes[at]) : 0.01 / Math.sqrt(sizes[at]);
    return [
      weights.add(`${name}.${at}.kernel`, (noise) =>
        tf.mul(noise.normal([edges, sizes[at], outputs]), deviation),
      ),
      weights.add(`${name}.${at}.bias`, (noise) =>
        tf.mul(noise.normal([edges, 1, outputs]), at === 0 ? deviation / 2 : 0),
      ),
    ];
  });
  return (x) => {
    const [raw, shift] = halves(
      layers.reduce(
        (value, [kernel, bias], at) =>
          tf.add(tf.matMul(at > 0 ? tf.relu(value) : value, kernel), bias),
        x,
      ),
    );
    return [tf.tanh(raw), shift];
  };
}

function couplings(
  weights: Weights,
  name: string,
  { edges, width, blocks, hidden }: FlowShape,
): Flow {
  const tf = tensorFlow();
  const sizes = [Math.ceil(width / 2), Math.floor(width / 2)];
  const networks = Array.from({ length: blocks }, (_, block) =>
    conditioner(weights, `${name}.block${block}`, edges, [
      sizes[block % 2],
      hidden,
      hidden,
      2 * sizes[1 - (block % 2)],
    ]),
  );
  const run =
    (order: readonly number[], move: (x: Tensor, logScale: Tensor, shift: Tensor) => Tensor) =>
    (x: Tensor): Tensor => {
      // The tape keeps the array that `split` returns, so changing it would corrupt the gradients.
      const parts = [...tf.split(x, sizes, 2)];
      for (const block of order) {
        const [logScale, shift] = networks[block](parts[block % 2]);
        parts[1 - (block % 2)] = move(parts[1 - (block % 2)], logScale, shift);
      }
      return tf.concat(parts, 2);
    };
  return {
    forward: run([...networks.keys()], (x, logScale, shift) =>
      tf.add(tf.mul(x, tf.exp(logScale)), shift),
    ),
    inverse: run([...networks.keys()].reverse(), (y, logScale, shift) =>
      tf.div(tf.sub(y, shift), tf.exp(logScale)),
    ),
  };
}

/** One column cannot be split. Each block bends it at a knot, with a slope of its own on each side. */
function bends(weights: Weights, name: string, { edges, blocks }: FlowShape): Flow {
  const tf = tensorFlow();
  const parameters = Array.from({ length: blocks }, (_, block) => {
    const knot = (2 * block + 1) / blocks - 1;
    return weights.add(`${name}.block${block}`, () =>
      tf.tile(tf.tensor([[[knot, knot, 0, 0]]]), [edges, 1, 1]),
    );
  });
  function bend(x: Tensor, block: Tensor, sign: number): Tensor {
    const [knot, image, ...raw] = tf.split(block, 4, 2);
    const [above, below] = raw.map((each) => tf.exp(tf.mul(tf.tanh(each), sign)));
    const offset = tf.sub(x, sign > 0 ? knot : image);
    return tf.add(
      tf.add(tf.mul(offset, below), tf.mul(tf.relu(offset), tf.sub(above, below))),
      sign > 0 ? image : knot,
    );
  }
  return {
    forward: (x) => parameters.reduce((value: Tensor, block) => bend(value, block, 1), x),
    inverse: (y) => parameters.reduceRight((value: Tensor, block) => bend(value, block, -1), y),
  };
}

export const createFlow = (weights: Weights, name: string, shape: FlowShape): Flow =>
  (shape.width > 1 ? couplings : bends)(weights, name, shape);
