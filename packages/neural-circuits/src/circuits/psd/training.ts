/** The likelihood of a circuit of PSD leaves, and its gradient in all their numbers and the sums' weights. */

import {
  type Circuit,
  type InputBlock,
  type LeafCell,
  lowerCircuit,
  type Variable,
} from "@tracta/circuits";
import { ReferenceProgram } from "@tracta/circuits/backend";
import { type Random, type Registry, type Task, unsupported } from "@tracta/core";
import { logSumExp, range, sumOf } from "@tracta/numerics";
import { cosine, Descent } from "../fitting/descent.js";
import type { Grid } from "../fitting/rows.js";
import { Kind, type Layout, readLayout } from "./layout.js";
import { PsdPass } from "./pass.js";

/** In standard units. Without a cap, a kernel would shrink for ever onto a repeated value. */
const MOST_PRECISION = 1e6;
/** An integer's mass is bounded, so its kernels may narrow until they lie within one value. */
const LEAST_INTEGER_SD = 0.1;
const STRIDE_WIDTHS = 3;
/** A mixture's weight of 0 stays 0, as its gradient is. */
const LOG_OF_ZERO = -1e4;

interface Unit {
  readonly step: number;
  readonly unit: number;
  readonly block: InputBlock;
  readonly layout: Layout;
  readonly start: number;
  readonly pass: PsdPass;
}

export class PsdObjective {
  readonly parameters: Float64Array;
  readonly strides: Float64Array;
  /** How often a normaliser was computed. */
  normalizers = 0;
  readonly #starts: number[] = [];
  readonly #units: Unit[] = [];
  readonly #program: ReferenceProgram;

  constructor(
    readonly circuit: Circuit,
    readonly lowered: Awaited<ReturnType<typeof lowerCircuit>>,
  ) {
    const { blocks, variables } = circuit;
    const parts = blocks.map((block) =>
      block.kind === "input"
        ? block.parameters
        : block.kind === "sum"
          ? block.weights.map((weight) => Math.max(LOG_OF_ZERO, Math.log(weight)))
          : [],
    );
    this.parameters = new Float64Array(parts.reduce((sum, { length }) => sum + length, 0));
    this.strides = new Float64Array(this.parameters.length).fill(1);
    let end = 0;
    for (const [step, block] of blocks.entries()) {
      this.#starts.push(end);
      this.parameters.set(parts[step], end);
      if (block.kind === "input") {
        const layout = readLayout(
          block,
          block.variables.map((index) => variables[index]),
        );
        for (let unit = 0, start = end; unit < block.units; unit++, start += layout.size)
          this.#units.push({
            step,
            unit,
            block,
            layout,
            start,
            pass: new PsdPass(layout, this.parameters.subarray(start, start + layout.size), true),
          });
      }
      end += parts[step].length;
    }
    this.#program = new ReferenceProgram(lowered.plan);
  }

  static async of(circuit: Circuit, registry: Registry): Promise<PsdObjective> {
    if (circuit.blocks.some((block) => block.kind === "input" && block.family !== "psd")) {
      throw unsupported(
        "Only a circuit whose leaves are all PSD nodes trains by gradient. Write a Gaussian or a categorical leaf as a node of one unit, or train the rest by EM.",
      );
    }
    return new PsdObjective(circuit, await lowerCircuit(circuit, registry));
  }

  toCircuit(): Circuit {
    this.#capPrecisions();
    const blocks = this.circuit.blocks.map((block, step) => {
      const start = this.#starts[step];
      if (block.kind === "input")
        return {
          ...block,
          parameters: this.parameters.slice(start, start + block.parameters.length),
        };
      return block.kind === "sum" ? { ...block, weights: this.#weightsOf(step) } : block;
    });
    return { variables: this.circuit.variables, blocks };
  }

  /** The mean negative log-likelihood, with integers taken as reals. Each normaliser is computed once. */
  loss(grid: Grid, rows: ArrayLike<number>, gradient?: Float64Array): number {
    this.#capPrecisions();
    const count = rows.length;
    const { blocks } = this.circuit;
    const lone = blocks.length === 1;
    const supplied = new Map<number, Float64Array>();
    const slopesOf = ({ start, layout }: Unit): Float64Array | undefined =>
      gradient?.subarray(start, start + layout.size);
    const readerOf = ({ block: { variables } }: Unit): ((at: number) => LeafCell[]) => {
      const cells: LeafCell[] = variables.map(() => null);
      return (at) => {
        for (let position = 0; position < cells.length; position++) {
          const cell = grid.cells[rows[at] * grid.width + variables[position]];
          cells[position] = Number.isNaN(cell) ? null : cell;
        }
        return cells;
      };
    };
    // The gradient of each log Z waits for its weight, which is the unit's share of the rows.
    const normalizerSlopes = new Float64Array(gradient?.length ?? 0);
    for (const own of this.#units) {
      const { step, unit, block, pass, start } = own;
      const logs = supplied.get(step) ?? new Float64Array(count * block.units);
      const cellsAt = readerOf(own);
      const slopes = slopesOf(own);
      supplied.set(step, logs);
      pass.refresh();
      const logNormalizer = pass.logValue(block.variables.map(() => null));
      this.normalizers++;
      if (gradient) pass.down(1, normalizerSlopes.subarray(start));
      for (let at = 0; at < count; at++) {
        logs[at * block.units + unit] = pass.logValue(cellsAt(at)) - logNormalizer;
        // A lone node has every row's whole flow, so it need not wait for the circuit above.
        if (lone && slopes) pass.down(-1 / count, slopes);
      }
    }

    const { plan, parameters: weights } = this.lowered;
    const sums = range(blocks.length).filter((step) => blocks[step].kind === "sum");
    for (const step of sums) weights.set(this.#weightsOf(step), plan.offsets[step]);
    this.#program.setParameters(weights);
    const steps = [...supplied.keys()];
    const shard = { rows: count, codes: new Int8Array(0), supplied };
    const {
      logLikelihoods,
      counts,
      flows = [],
    } = this.#program.runNow(shard, gradient ? { counts: true, flows: steps } : {});
    const loss = -sumOf(logLikelihoods) / count;
    if (!gradient || !counts) return loss;

    for (const own of this.#units) {
      const { step, unit, block, pass, start, layout } = own;
      const shares = flows[steps.indexOf(step)];
      const cellsAt = readerOf(own);
      const slopes = slopesOf(own);
      let total = 0;
      for (let at = 0; at < count; at++) {
        const share = shares[at * block.units + unit];
        if (share < 1e-12) continue;
        total += share / count;
        if (lone) continue;
        pass.logValue(cellsAt(at));
        pass.down(-share / count, slopes);
      }
      for (let at = start; at < start + layout.size; at++)
        gradient[at] += total * normalizerSlopes[at];
    }
    for (const step of sums) {
      const from = plan.offsets[step];
      const to = plan.offsets[step + 1];
      const inputs = (to - from) / blocks[step].units;
      for (let row = from; row < to; row += inputs) {
        let total = 0;
        for (let at = row; at < row + inputs; at++) total += counts[at];
        for (let at = row; at < row + inputs; at++)
          gradient[this.#starts[step] + at - from] += (weights[at] * total - counts[at]) / count;
      }
    }
    return loss;
  }

  #weightsOf(step: number): Float64Array {
    const { offsets, units } = this.lowered.plan;
    const size = offsets[step + 1] - offsets[step];
    const weights = this.parameters.slice(this.#starts[step], this.#starts[step] + size);
    const inputs = size / units[step];
    for (let row = 0; row < size; row += inputs) {
      const total = logSumExp(weights.subarray(row, row + inputs));
      for (let at = row; at < row + inputs; at++) weights[at] = Math.exp(weights[at] - total);
    }
    return weights;
  }

  #capPrecisions(): void {
    const { parameters, strides } = this;
    for (const { start, layout } of this.#units) {
      for (const { kind, width, offset, left } of layout.layers) {
        if (kind !== Kind.kernels) continue;
        const integer = layout.variables[left].kind === "integer";
        const most = Math.log(
          Math.max(MOST_PRECISION, integer ? (layout.scales[left] / LEAST_INTEGER_SD) ** 2 / 4 : 0),
        );
        for (let centre = start + offset; centre < start + offset + width; centre++) {
          const log = Math.min(most, parameters[centre + width]);
          parameters[centre + width] = log;
          // Full steps would shake a narrow kernel off a value that repeats, such as a 0 in most rows.
          if (integer) strides[centre] = Math.min(1, STRIDE_WIDTHS * Math.exp(-log / 2));
        }
      }
    }
  }
}

/** Spreads each integer over its stretch. The density of the result is a lower bound on the mass. */
function dequantize(
  grid: Grid,
  variables: readonly Variable[],
  rows: ArrayLike<number>,
  random: Random,
): Grid {
  const { width } = grid;
  const cells = new Float64Array(rows.length * width);
  for (let at = 0; at < cells.length; at++) {
    const noise = variables[at % width].kind === "integer" ? random.uniform() - 0.5 : 0;
    cells[at] = grid.cells[rows[Math.floor(at / width)] * width + (at % width)] + noise;
  }
  return { count: rows.length, width, cells };
}

export interface PsdSchedule {
  readonly epochs: number;
  readonly batchSize: number;
  readonly rate: number;
  readonly patience?: number;
}

export interface Training {
  readonly rows: Grid;
  readonly validation: Grid;
  readonly registry: Registry;
  readonly random: Random;
  /** Makes the model that an error carries. */
  open(circuit: Circuit): unknown;
}

export interface Trained {
  readonly circuit: Circuit;
  readonly loss: number;
  readonly epochs: number;
}

export async function trainCircuit(
  circuit: Circuit,
  training: Training,
  schedule: PsdSchedule,
  task: Task,
): Promise<Trained> {
  const { rows, validation, registry, random, open } = training;
  const objective = await PsdObjective.of(circuit, registry);
  const all = range(validation.count);
  const held = dequantize(validation, circuit.variables, all, random);
  const descent = new Descent(
    {
      parameters: objective.parameters,
      strides: objective.strides,
      rows: rows.count,
      loss: (batch, gradient) =>
        objective.loss(
          dequantize(rows, circuit.variables, batch, random),
          range(batch.length),
          gradient,
        ),
      validate: () => objective.loss(held, all),
      checkpoint: () => open(objective.toCircuit()),
    },
    { ...schedule, rate: (done) => schedule.rate * cosine(done) },
    random,
  );
  const { bestLoss, bestEpoch } = await descent.finish(task);
  return { circuit: objective.toCircuit(), loss: bestLoss, epochs: bestEpoch };
}
