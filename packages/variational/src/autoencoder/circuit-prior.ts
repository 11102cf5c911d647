/** A circuit over the latents as their prior. Its sums and leaves are trained with the networks. */

import type { Tensor } from "@tensorflow/tfjs";
import {
  type Circuit,
  createEngine,
  type InputBlock,
  restoreCircuit,
  storeCircuit,
} from "@tracta/circuits";
import { decodeModelFile, encodeModelFile, type Random, unsupported } from "@tracta/core";
import { differentiableCircuit, tensorFlow, type Weights } from "@tracta/neural";
import { compute } from "../data/tensors.js";
import { logNormal } from "../gaussian.js";

export interface CircuitPrior {
  /** Of shape [rows]. */
  logDensity(codes: Tensor): Tensor;
  toCircuit(): Promise<Circuit>;
  sample(count: number, random: Random): Promise<Float32Array>;
  dispose(): void;
}

export interface CodeShape {
  readonly latents: number;
  /** Of each discrete latent. A bit has 2 states and a width of 1. */
  readonly states?: number;
  readonly width: number;
}

export const circuitBytes = (circuit: Circuit): Uint8Array =>
  encodeModelFile({ kind: "circuit", version: 1, ...storeCircuit(circuit) });
export const circuitFrom = (bytes: Uint8Array): Circuit => restoreCircuit(decodeModelFile(bytes));

interface TrainedLeaf {
  /** From one latent's numbers to the log-value of each unit. */
  logValues(latent: Tensor): Tensor;
  parameters(): Tensor;
}

function gaussianLeaf(
  weights: Weights,
  name: string,
  { parameters, units }: InputBlock,
): TrainedLeaf {
  const tf = tensorFlow();
  const add = (part: string, value: (unit: number) => number) =>
    weights.add(`${name}.${part}`, () =>
      tf.tensor(Float32Array.from({ length: units }, (_, unit) => value(unit))),
    );
  const mean = add("mean", (unit) => parameters[2 * unit]);
  const logDeviation = add("logDeviation", (unit) => Math.log(parameters[2 * unit + 1]) / 2);
  return {
    logValues: (z) => logNormal(tf.div(tf.sub(z, mean), tf.exp(logDeviation)), logDeviation),
    parameters: () => tf.stack([mean, tf.exp(tf.mul(logDeviation, 2))], 1),
  };
}

/** Its logarithm is linear in the one-hot vector, which gives estimators a tame gradient. */
function tableLeaf(weights: Weights, name: string, block: InputBlock, states: number): TrainedLeaf {
  const tf = tensorFlow();
  const { parameters, units, family } = block;
  const chances =
    family === "bernoulli"
      ? [...parameters.map((chance) => 1 - chance), ...parameters]
      : [...parameters];
  const logits = weights.add(`${name}.logits`, () =>
    tf.transpose(
      tf.tensor(
        chances.map((chance) => Math.log(chance + 1e-6)),
        [states, units],
      ),
    ),
  );
  return {
    logValues: (z) =>
      tf.matMul(
        z.shape[1] === 1 ? tf.concat([tf.sub(1, z), z], 1) : z,
        tf.logSoftmax(logits),
        false,
        true,
      ),
    parameters: () => tf.slice(tf.transpose(tf.softmax(logits)), family === "bernoulli" ? 1 : 0),
  };
}

function checkFit({ variables, blocks }: Circuit, { latents, states }: CodeShape): void {
  const families = states ? ["categorical", "bernoulli"] : ["gaussian"];
  const fits =
    variables?.length === latents &&
    variables.every((each) =>
      each.kind === "category" ? each.states === states : !states && !each.bins,
    ) &&
    blocks.every(
      (block) =>
        block.kind !== "input" || (block.variables.length === 1 && families.includes(block.family)),
    );
  if (fits) return;
  throw unsupported(
    `The prior must be a circuit of ${latents} ${states ? `categories of ${states} states` : "real variables without bins"}, with ${families.join(" or ")} leaves of one variable each. Build it so, or change "latents".`,
  );
}

export async function circuitPrior(
  weights: Weights,
  circuit: Circuit,
  shape: CodeShape,
): Promise<CircuitPrior> {
  checkFit(circuit, shape);
  const tf = tensorFlow();
  const { latents, states, width } = shape;
  const leaves = new Map<number, TrainedLeaf & { variable: number }>();
  for (const [at, block] of circuit.blocks.entries()) {
    if (block.kind !== "input") continue;
    const name = `prior.block${at}`;
    const leaf = states
      ? tableLeaf(weights, name, block, states)
      : gaussianLeaf(weights, name, block);
    leaves.set(at, { ...leaf, variable: block.variables[0] });
  }
  const operation = await differentiableCircuit(circuit);
  const logits = weights.add("prior.logits", () => operation.initialLogits());

  async function toCircuit(): Promise<Circuit> {
    const { variables, blocks: summed } = await operation.toCircuit(logits);
    const blocks = [...summed];
    for (const [at, leaf] of leaves) {
      const { values } = await compute(() => ({ values: leaf.parameters() }));
      const block = circuit.blocks[at] as InputBlock;
      const parameters = Float64Array.from(values);
      // Sums in float32 are further from 1 than a circuit allows.
      for (let unit = 0; block.family === "categorical" && unit < block.units; unit++) {
        const total = values.reduce(
          (sum, value, place) => (place % block.units === unit ? sum + value : sum),
          0,
        );
        for (let place = unit; place < values.length; place += block.units)
          parameters[place] /= total;
      }
      blocks[at] = { ...block, parameters };
    }
    return { variables, blocks };
  }

  return {
    logDensity(codes) {
      const parts = tf.split(codes, latents, 1);
      const values = Array.from(leaves, ([at, leaf]) => [at, leaf.logValues(parts[leaf.variable])]);
      return operation.logLikelihood({ logits, leaves: Object.fromEntries(values) });
    },
    toCircuit,
    async sample(count, random) {
      const engine = await createEngine();
      try {
        const columns = await (await engine.compile(await toCircuit())).sample(count, {
          seed: random,
        });
        const each = width / latents;
        return new Float32Array(count * width).map((_, at) => {
          const value = columns[Math.floor((at % width) / each)][Math.floor(at / width)];
          return each === 1 ? value : Number(value === at % each);
        });
      } finally {
        await engine.close();
      }
    },
    dispose: () => operation.dispose(),
  };
}
