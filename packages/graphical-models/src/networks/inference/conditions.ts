import { invalidOption, isRecord, quote } from "@tracta/core";
import type { About } from "@tracta/tabular";
import type { NetworkVariable } from "../model/factor.js";
import { type AnyStates, type Network, stateIndex } from "../model/network.js";
import { weightsAbout } from "./about.js";
import type { Likelihoods } from "./engine.js";

/**
 * One state, any of several, any but some, or soft evidence: the likelihood of each state, with 0
 * for those left out, or a rough value where the states are numbers or intervals.
 */
export type StateCondition<State extends string = string> =
  | State
  | readonly State[]
  | { readonly not: State | readonly State[] }
  | About<number | Date | string>
  | { readonly weights: { readonly [Name in State]?: number } };

/** Conditions by variable, all of which hold. `null` says nothing. */
export type ConditionsByVariable<States = AnyStates> = {
  readonly [Name in keyof States]?: StateCondition<States[Name] & string> | null;
};

/** A list is joined with "and". */
export type StateConditions<States = AnyStates> =
  ConditionsByVariable<States> | readonly ConditionsByVariable<States>[];

function weightsOf(variable: NetworkVariable, condition: unknown): Float64Array {
  const rough = weightsAbout(variable, condition);
  if (rough) return rough;
  const weights = new Float64Array(variable.states.length);
  const mark = (states: unknown, weight: number): Float64Array => {
    for (const state of [states].flat()) weights[stateIndex(variable, state)] = weight;
    return weights;
  };
  if (!isRecord(condition)) return mark(condition, 1);
  const keys = Object.keys(condition).join();
  if (keys === "not") {
    weights.fill(1);
    return mark(condition.not, 0);
  }
  if (keys !== "weights" || !isRecord(condition.weights)) {
    throw invalidOption(
      `The variable ${quote(variable.name)} has states, which have no order. Give a state, several, "not" or "weights".`,
    );
  }
  for (const [state, weight] of Object.entries(condition.weights)) {
    if (weight === undefined) continue;
    if (typeof weight !== "number" || !(weight >= 0 && weight < Infinity)) {
      throw invalidOption(
        `The weight of ${quote(state)} for ${quote(variable.name)} is ${quote(String(weight))}. Give a finite number that is not negative.`,
      );
    }
    mark(state, weight);
  }
  return weights;
}

/** The option `do`, if it sets anything. */
export function settingsOf<Settings extends object>(settings?: Settings): Settings | undefined {
  if (settings === undefined) return undefined;
  if (!isRecord(settings)) throw invalidOption('"do" is an object, such as { sprinkler: "on" }.');
  return Object.values(settings).some((state) => state !== undefined) ? settings : undefined;
}

export function likelihoodsOf<States>(
  network: Network<States>,
  ...conditions: (StateConditions<States> | undefined)[]
): Likelihoods {
  const likelihoods = new Map<number, Float64Array>();
  for (const group of conditions.flat() as unknown[]) {
    if (group === undefined) continue;
    if (!isRecord(group)) {
      throw invalidOption('Conditions are an object, such as { rain: "yes" }.');
    }
    for (const [name, condition] of Object.entries(group)) {
      const variable = network.indexOf(name);
      if (condition === undefined || condition === null) continue;
      const weights = weightsOf(network.variables[variable], condition);
      const earlier = likelihoods.get(variable);
      likelihoods.set(variable, earlier?.map((weight, at) => weight * weights[at]) ?? weights);
    }
  }
  return likelihoods;
}
