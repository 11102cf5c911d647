import type { Tensor } from "@tensorflow/tfjs";
import { type Circuit, circuitBasics, type Evidence, lowerCircuit } from "@tracta/circuits";
import { Backend, Step } from "@tracta/circuits/backend";
import {
  checkOptionNames,
  createRegistry,
  invalidData,
  invalidOption,
  is,
  type Registry,
  readOptions,
  unsupported,
} from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { tensorFlow } from "../tensorflow.js";
import { type DirectProgram, kernelPass } from "./kernel-pass.js";
import { Parameters } from "./parameters.js";
import { logProduct, matricesOf, tensorPass } from "./tensor-pass.js";

/** Tensors have one row for each row of evidence. A variable of which nothing is said is summed out. */
export interface CircuitInputs {
  /** Of shape [size], or [rows, size] to give each row its own. By default the circuit's. */
  readonly logits?: Tensor;
  /** What is known for certain. */
  readonly evidence?: Evidence;
  /** By variable, the log-weight of each of its states or bins. It replaces that variable's evidence. */
  readonly soft?: Readonly<Record<number, Tensor>>;
  /** By input block, the log-value of each unit. So a leaf can be any function of tensors. */
  readonly leaves?: Readonly<Record<number, Tensor>>;
}

/** A circuit as an operation of TensorFlow.js. */
export interface DifferentiableCircuit {
  /** How many logits it has: one for each weight of a sum and each entry of a leaf's table. */
  readonly size: number;
  /** Those of the circuit as it was given. */
  initialLogits(): Tensor;
  /** Of shape [rows]. It has gradients for every tensor among the inputs. */
  logLikelihood(inputs: CircuitInputs): Tensor;
  /** The circuit with these logits, to query or save like any other. */
  toCircuit(logits: Tensor): Promise<Circuit>;
  dispose(): void;
}

function checkShape(what: string, { shape }: Tensor, ...allowed: number[][]): void {
  if (allowed.some((other) => String(other) === String(shape))) return;
  throw invalidData(
    `${what} must have the shape ${allowed.map((other) => `[${other}]`).join(" or ")}, not [${shape}].`,
  );
}

export interface DifferentiableOptions {
  /** Where its leaves and its backend come from. One without backends gets those of the CPU. */
  readonly registry?: Registry;
  /** The circuit's backend. The default is `auto`. One that cannot answer at once leaves the pass to tensors. */
  readonly backend?: string;
}

export async function differentiableCircuit(
  circuit: Circuit,
  options: DifferentiableOptions = {},
): Promise<DifferentiableCircuit> {
  const { backend: name = "auto" } = readOptions(
    "differentiableCircuit",
    options,
    { backend: is.text() },
    ["registry"],
  );
  const tf = tensorFlow();
  const own = createRegistry([circuitBasics(), cpuBackends()]);
  const { registry = own } = options;
  const backends = registry.names(Backend).length > 0 ? registry : own;
  const backend = await (name === "auto" ? backends.choose(Backend) : backends.get(Backend, name));
  const lowered = await lowerCircuit(circuit, registry);
  const { plan } = lowered;
  const parameters = new Parameters(lowered);
  const { size, open, initial } = parameters;
  const program = await backend.prepare(plan);

  /** The log-values of the input blocks that tensors decide. */
  function drivenBlocks(
    { soft = {}, leaves = {} }: CircuitInputs,
    rows: number,
    weights: () => Tensor,
  ): Map<number, Tensor> {
    const driven = new Map<number, Tensor>();
    for (const [variable, logs] of Object.entries(soft)) {
      const steps = [...plan.steps.keys()].filter((step) => {
        const block = circuit.blocks[step];
        return block.kind === "input" && block.variables.includes(Number(variable));
      });
      if (steps.length === 0 || steps.some((step) => plan.steps[step] !== Step.table)) {
        throw unsupported(
          `Variable ${variable} has no leaves that are all tables, as soft evidence needs. Give its blocks' values as "leaves".`,
        );
      }
      for (const step of steps) {
        const tables = matricesOf(plan, weights(), step);
        checkShape(`The soft evidence of variable ${variable}`, logs, [
          rows,
          tables.shape[1] as number,
        ]);
        driven.set(step, logProduct(logs, tables, false));
      }
    }
    for (const [step, logs] of Object.entries(leaves)) {
      if (circuit.blocks[Number(step)]?.kind !== "input")
        throw invalidOption(`Block ${step} is no input block, so it cannot be among the "leaves".`);
      checkShape(`The values of block ${step}`, logs, [rows, plan.units[Number(step)]]);
      driven.set(Number(step), logs);
    }
    return driven;
  }

  function logLikelihood(inputs: CircuitInputs): Tensor {
    checkOptionNames("logLikelihood", inputs, ["logits", "evidence", "soft", "leaves"]);
    const { logits = tf.tensor(initial), soft = {}, leaves = {} } = inputs;
    const rows =
      inputs.evidence?.rows ?? [...Object.values(soft), ...Object.values(leaves)][0]?.shape[0];
    if (!rows) throw invalidData('There are no rows. Give "evidence", "soft" or "leaves".');
    checkShape("The logits", logits, [size], [rows, size]);
    const replaced = Object.keys(leaves).flatMap(
      (step) => (circuit.blocks[Number(step)] as { variables?: number[] })?.variables ?? [],
    );
    const columns = circuit.variables.map((_, at) =>
      at in soft ? undefined : inputs.evidence?.columns[at],
    );
    const { shard, logShares } = lowered.shardOf({ rows, columns });
    if (
      logShares &&
      replaced.some(
        (at) =>
          columns[at] && circuit.variables[at].kind !== "category" && circuit.variables[at].bins,
      )
    ) {
      throw invalidOption(
        'A binned variable has both evidence and "leaves". Leave out its evidence.',
      );
    }

    const logs = size > 0 ? parameters.normalize(tf.reshape(logits, [-1, size])) : logits;
    let linear: Tensor | undefined;
    const weights = (): Tensor => {
      linear ??= tf.mul(tf.exp(logs), tf.tensor(open));
      return linear;
    };
    const driven = drivenBlocks(inputs, rows, weights);
    const ranged = [...shard.supplied.keys()].some((step) => plan.steps[step] === Step.table);
    if (ranged && inputs.logits) {
      throw unsupported(
        'Sets and ranges have no gradient for the logits. Give them as "soft" evidence.',
      );
    }
    // The kernels need their inputs at once, share one set of logits, and give only first gradients.
    const direct =
      program.runNow &&
      tf.getBackend() !== "webgpu" &&
      logits.rank === 1 &&
      tf.engine().state.gradientDepth < 2;
    const result = direct
      ? kernelPass(program as DirectProgram, logs, open, shard, driven)
      : tensorPass(plan, weights(), shard, driven);
    return logShares ? tf.add(result, tf.tensor(Float32Array.from(logShares))) : result;
  }

  return {
    size,
    initialLogits: () => tf.tensor(initial),
    logLikelihood: (inputs) => tf.tidy(() => logLikelihood(inputs)),
    async toCircuit(logits) {
      checkShape("The logits", logits, [size]);
      return parameters.apply(circuit, await logits.data());
    },
    dispose: () => program.dispose?.(),
  };
}
