import type { Registry } from "@tracta/core";
import { codeEvidence } from "../evidence/coding.js";
import type { Evidence } from "../evidence/evidence.js";
import { loadBinder } from "../leaves/binding.js";
import type { Circuit } from "../structure/circuit.js";
import type { Shard } from "./contract.js";
import { allRows, Evaluator } from "./evaluator.js";
import type { Plan } from "./plan.js";

/** A circuit in the terms of a backend, for those who drive a program themselves. */
export interface LoweredCircuit {
  /** Its steps are the circuit's blocks. */
  readonly plan: Plan;
  readonly parameters: Float64Array;
  /** Rows as one shard. `logShares` must be added to a program's log-likelihoods. */
  shardOf(evidence: Evidence): { shard: Shard; logShares?: Float64Array };
}

export async function lowerCircuit(circuit: Circuit, registry: Registry): Promise<LoweredCircuit> {
  const evaluator = new Evaluator(circuit, await loadBinder(circuit, registry));
  return {
    plan: evaluator.plan,
    parameters: evaluator.parameters,
    shardOf(evidence) {
      const coded = codeEvidence(evidence, circuit.variables);
      return { shard: evaluator.shard(allRows(coded)), logShares: coded.logShares };
    },
  };
}
