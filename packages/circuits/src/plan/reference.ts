import type { Backend, PassRequest, PassResult, Program, Shard } from "./contract.js";
import type { Plan } from "./plan.js";
import { RowPass } from "./row-pass.js";

/** Runs a plan in float64, in plain TypeScript. */
export class ReferenceProgram implements Program {
  readonly #plan: Plan;
  #pass: RowPass | undefined;
  #parameters: Float64Array = new Float64Array(0);

  constructor(plan: Plan) {
    this.#plan = plan;
  }

  setParameters(parameters: Float64Array): void {
    this.#parameters = parameters;
  }

  async run(shard: Shard, request: PassRequest): Promise<PassResult> {
    return this.runNow(shard, request);
  }

  runNow(shard: Shard, request: PassRequest): PassResult {
    const result = {
      logLikelihoods: new Float64Array(shard.rows),
      counts: request.counts ? new Float64Array(this.#parameters.length) : undefined,
      flows: request.flows?.map((step) => new Float64Array(shard.rows * this.#plan.units[step])),
    };
    this.redo(result.logLikelihoods.keys(), shard, request, result);
    return result;
  }

  /**
   * Computes some rows into an existing result: it sets their likelihoods and flows, and adds
   * to their counts and mixtures. A float32 backend hands over the rows that it cannot vouch for.
   */
  redo(rows: Iterable<number>, shard: Shard, request: PassRequest, result: PassResult): void {
    for (const row of rows) {
      this.#pass ??= new RowPass(this.#plan);
      const pass = this.#pass;
      const logLikelihood = pass.upward(this.#parameters, shard, row);
      result.logLikelihoods[row] = logLikelihood;
      if (logLikelihood === -Infinity || !(result.counts || result.flows || result.mixtures))
        continue;
      pass.downward(this.#parameters, shard, row, result.counts);
      for (const [at, step] of request.flows?.entries() ?? []) {
        const flows = pass.flows.subarray(pass.starts[step], pass.starts[step + 1]);
        result.flows?.[at].set(flows, row * flows.length);
      }
      for (const [at, mixture] of result.mixtures?.entries() ?? [])
        pass.mixTables(
          this.#parameters,
          request.mixtures?.[at] as number,
          mixture,
          shard.rows,
          row,
        );
    }
  }
}

export const referenceBackend: Backend = {
  name: "reference",
  prepare: (plan) => new ReferenceProgram(plan),
};
