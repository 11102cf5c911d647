import {
  type EmSetup,
  type PassRequest,
  type PassResult,
  type Plan,
  type Program,
  ReferenceProgram,
  type ResidentEm,
  type Shard,
} from "@tracta/circuits/backend";
import type { Device } from "./device/device.js";
import { hasFarRow } from "./learning/normals.js";
import { makeRecipes, type Recipes } from "./learning/recipes.js";
import { GpuEm } from "./learning/resident.js";
import { Passes } from "./passes.js";

export class GpuProgram implements Program {
  /** The host packs one shard while the device runs another and a third is read back. */
  readonly concurrency = 3;
  readonly leastRows: number;
  readonly #device: Device;
  readonly #plan: Plan;
  readonly #passes: Passes;
  readonly #exact: ReferenceProgram;
  /** The recipes for the parameters of the latest Gaussians. There are none if the device cannot compute those. */
  #normals: { sources: readonly unknown[]; recipes?: Recipes } | undefined;
  /** While EM runs on the device, the parameters there are the true ones. */
  #isLearning = false;

  static async create(device: Device, plan: Plan, batchBytes: number): Promise<GpuProgram> {
    device.checkSize("The circuit's parameters", 4 * plan.offsets[plan.steps.length]);
    return new GpuProgram(
      device,
      plan,
      new Passes(device, await device.pipelines(), plan, batchBytes),
    );
  }

  private constructor(device: Device, plan: Plan, passes: Passes) {
    this.#device = device;
    this.#plan = plan;
    this.#passes = passes;
    this.#exact = new ReferenceProgram(plan);
    // Software gains nothing from large shards, and could then not be cancelled for long.
    this.leastRows = device.software ? 0 : 8160;
  }

  setParameters(parameters: Float64Array): void {
    if (this.#isLearning) return;
    this.#exact.setParameters(parameters);
    this.#passes.setParameters(parameters);
  }

  async run(shard: Shard, request: PassRequest): Promise<PassResult> {
    const { offsets, units, steps } = this.#plan;
    const result = {
      logLikelihoods: new Float64Array(shard.rows),
      counts: request.counts ? new Float32Array(offsets[steps.length]) : undefined,
      flows: request.flows?.map((step) => new Float32Array(shard.rows * units[step])),
    };
    if (!shard.gaussians) {
      const { doubtful } = await this.#passes.run(shard, request, result);
      this.#exact.redo(doubtful, shard, request, result);
      return result;
    }
    // Moments are gathered only where the M-step stays on the device too.
    const normals = request.counts ? undefined : this.#normalsOf(shard.gaussians);
    if (!normals?.recipes) return { ...result, declined: true };
    const { doubtful, isSound } = await this.#passes.run(shard, request, result, normals.recipes);
    if (!isSound) normals.recipes = undefined;
    return {
      ...result,
      declined: !isSound || doubtful.size > 0 || hasFarRow(result.logLikelihoods),
    };
  }

  startEm(setup: EmSetup): ResidentEm | undefined {
    const normals = Array.from(
      setup.gaussians,
      ([step, { floor, parameters }]) => [step, { variables: floor.length, parameters }] as const,
    );
    const recipes = makeRecipes(this.#plan, this.#passes.layout, new Map(normals), setup);
    if (!recipes) return undefined;
    const words = Math.max(recipes.words.length, recipes.state.length, recipes.partialWords);
    if (4 * words > this.#device.mostBytes) return undefined;
    this.#isLearning = true;
    return new GpuEm(this.#passes, recipes, setup.smoothing);
  }

  dispose(): void {
    this.#passes.release();
    this.#isLearning = false;
  }

  #normalsOf(gaussians: NonNullable<Shard["gaussians"]>): { recipes?: Recipes } {
    const sources = [...gaussians].flatMap(([step, { parameters }]) => [step, parameters]);
    const known = this.#normals?.sources;
    if (
      !this.#normals ||
      known?.length !== sources.length ||
      sources.some((own, at) => own !== known[at])
    )
      this.#normals = { sources, recipes: makeRecipes(this.#plan, this.#passes.layout, gaussians) };
    return this.#normals;
  }
}
