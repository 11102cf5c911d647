/** A distribution over some orders, as a circuit (Wang, Wicker and Kwiatkowska, 2022). */

import type { Task } from "@tracta/core";
import type { ParentSets } from "../parents/parent-sets.js";
import { circuitEffects } from "./circuit-effects.js";
import { CircuitValues, isLeaf, type OrderCircuit } from "./circuit-values.js";
import { type ConditionedOrders, NEGLIGIBLE_FLOW, type Orders, type Tables } from "./orders.js";

export function circuitOrders(circuit: OrderCircuit, families: readonly ParentSets[]): Orders {
  const plain = families.map((sets) => sets.logSums);
  const upward = (tables: Tables, maximize: boolean): CircuitValues =>
    new CircuitValues(
      circuit,
      (variable, mask) => tables[variable][mask] - plain[variable][mask],
      maximize,
    );
  return {
    async condition(logSums: Tables, task: Task): Promise<ConditionedOrders> {
      const values = upward(logSums, false);
      return {
        logProbability: values.logs[values.root],
        async flows(visit) {
          const reach = values.reach();
          for (let node = 0; node < reach.length; node++) {
            if (reach[node] > NEGLIGIBLE_FLOW && isLeaf(circuit, node))
              visit(circuit.variables[node], circuit.masks[node], reach[node]);
          }
        },
        draw: values.walker(),
        precedence: async () => values.precedence(families.length),
        effects: (weightsOf) => circuitEffects(values, families, weightsOf, task),
      };
    },
    async best(logMaxima) {
      const values = upward(logMaxima, true);
      const logProbability = values.logs[values.root];
      return { logProbability, order: logProbability === -Infinity ? [] : values.walker()() };
    },
  };
}
