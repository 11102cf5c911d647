import type { EmStatistics, ResidentEm, Shard } from "@tracta/circuits/backend";
import type { Commands } from "../device/commands.js";
import type { Passes } from "../passes.js";
import { Contents, PARTS } from "./format.js";
import { hasFarRow } from "./normals.js";
import { type Recipes, statisticsOf } from "./recipes.js";

/** Both steps of EM on the device. Only rows go there, and only their likelihoods come back. */
export class GpuEm implements ResidentEm {
  readonly #passes: Passes;
  readonly #recipes: Recipes;
  readonly #smoothing: number;

  constructor(passes: Passes, recipes: Recipes, smoothing: number) {
    this.#passes = passes;
    this.#recipes = recipes;
    this.#smoothing = smoothing;
  }

  async run(
    shard: Shard,
    blend?: { keep: number; scale: number },
  ): Promise<Float64Array | undefined> {
    const { words, momentWords } = this.#recipes;
    const { buffers } = this.#passes;
    const gather = (commands: Commands, isFirst: boolean, isLast: boolean): void => {
      if (isFirst) commands.encoder.clearBuffer(buffers.reserve("partials"));
      commands.learn("gaussianMoments", PARTS * words[Contents.normalCount]);
      if (!isLast) return;
      this.#call(blend);
      commands.learn("blend", momentWords + words[Contents.parameterCount]);
    };
    const result = { logLikelihoods: new Float64Array(shard.rows) };
    const { doubtful, isSound } = await this.#passes.run(
      shard,
      { counts: !!blend },
      result,
      this.#recipes,
      blend && gather,
    );
    const isFar = shard.gaussians && hasFarRow(result.logLikelihoods);
    return isSound && doubtful.size === 0 && !isFar ? result.logLikelihoods : undefined;
  }

  async maximize(): Promise<void> {
    const { words } = this.#recipes;
    await this.#passes.submit((commands) => {
      this.#call();
      commands.learn("addMargins", words[Contents.columnCount]);
      commands.learn("estimate", words[Contents.unitCount]);
      commands.learn("recentre", words[Contents.normalCount]);
      commands.learn("estimateNormals", words[Contents.normalCount]);
    });
  }

  async mark(): Promise<void> {
    const { buffers } = this.#passes;
    const bytes = this.#recipes.state.byteLength;
    await this.#passes.submit(({ encoder }) =>
      encoder.copyBufferToBuffer(
        buffers.reserve("state"),
        0,
        buffers.reserve("marked", bytes),
        0,
        bytes,
      ),
    );
  }

  async read(which: "current" | "marked"): Promise<EmStatistics> {
    const state = new Float32Array(this.#recipes.state.length);
    await this.#passes.submit((commands) =>
      commands.read({
        source: this.#passes.buffers.reserve(which === "marked" ? which : "state"),
        bytes: state.byteLength,
        take: (data, offset) => state.set(new Float32Array(data, offset, state.length)),
      }),
    );
    return statisticsOf(this.#recipes, state);
  }

  #call({ keep, scale } = { keep: 1, scale: 0 }): void {
    this.#passes.buffers.write("call", Float32Array.of(keep, scale, this.#smoothing, 0));
  }
}
