import { createRandom } from "@tracta/core";
import { expect } from "vitest";
import { Network, NetworkBuilder } from "../../src/index.js";

/** A random network with zeros and unsorted scopes. `spread` is the range of its logarithms. */
export function randomNetwork(seed, { type = "markov", most = 8, zeros = 0.3, spread = 2 } = {}) {
  const random = createRandom(seed);
  const count = 1 + random.integer(most);
  const sizes = Array.from({ length: count }, () => [1, 2, 2, 2, 3, 3][random.integer(6)]);
  const order = [...random.permutation(count)];
  const some = (pool) =>
    [...random.permutation(pool.length)].slice(0, random.integer(4)).map((at) => pool[at]);
  const scopes =
    type === "markov"
      ? Array.from({ length: random.integer(2 * count) }, () => some(order))
      : order.map((child, at) => [...some(order.slice(0, at)), child]);
  const factors = scopes.map((scope) => {
    const size = sizes[scope.at(-1)] ?? 1;
    const values = new Float64Array(scope.reduce((cells, at) => cells * sizes[at], 1));
    for (let start = 0; start < values.length; start += size) {
      const row = values.subarray(start, start + size);
      const kept = random.integer(size);
      for (const at of row.keys()) {
        row[at] =
          at !== kept && random.uniform() < zeros ? 0 : Math.exp(-spread * random.uniform());
      }
      const total = type === "markov" ? 1 : row.reduce((a, b) => a + b);
      row.set(row.map((value) => value / total));
    }
    return { scope, values };
  });
  const variables = sizes.map((size, at) => ({
    name: `v${at}`,
    states: Array.from({ length: size }, (_, state) => `s${state}`),
  }));
  return new Network({ type, variables, factors });
}

/** Hard, set-valued and soft evidence, as conditions and as a weight for each state. */
export function randomEvidence({ variables }, seed) {
  const random = createRandom(seed);
  const given = {};
  const weights = variables.map(({ name, states }) => {
    const state = states[random.integer(states.length)];
    const soft = states.map(() => random.uniform());
    const kind = random.integer(10);
    if (kind === 0) given[name] = state;
    if (kind === 1) given[name] = { not: state };
    if (kind === 2)
      given[name] = { weights: Object.fromEntries(states.map((s, at) => [s, soft[at]])) };
    return states.map(
      (own, at) => [Number(own === state), Number(own !== state), soft[at]][kind] ?? 1,
    );
  });
  return { given, weights };
}

export const cellOf = (scope, sizes, states) =>
  scope.reduce((cell, at) => cell * sizes[at] + states[at], 0);

/** Every assignment with its posterior, found without any of the package's inference. */
export function enumerate({ sizes, factors }, weights = undefined) {
  let all = [[]];
  for (const size of sizes) {
    all = all.flatMap((states) => Array.from({ length: size }, (_, state) => [...states, state]));
  }
  const logs = all.map((states) =>
    [
      ...factors.map(({ scope, values }) => values[cellOf(scope, sizes, states)]),
      ...(weights?.map((own, at) => own[states[at]]) ?? []),
    ].reduce((sum, value) => sum + Math.log(value), 0),
  );
  const best = logs.reduce((a, b) => Math.max(a, b));
  const logZ = best + Math.log(logs.reduce((sum, log) => sum + Math.exp(log - best), 0));
  const over = (scope) => {
    const table = new Array(scope.reduce((cells, at) => cells * sizes[at], 1)).fill(0);
    for (const [row, states] of all.entries()) {
      table[cellOf(scope, sizes, states)] += Math.exp(logs[row] - logZ);
    }
    return table;
  };
  return { possible: best > -Infinity, logZ, best, logs, over };
}

export const statesOf = ({ variables }, row) =>
  variables.map(({ name, states }) => states.indexOf(row[name]));

export const sprinkler = () =>
  new NetworkBuilder()
    .node("cloudy", ["yes", "no"], { table: [0.5, 0.5] })
    .node("sprinkler", ["on", "off"], { parents: ["cloudy"], table: [0.1, 0.9, 0.5, 0.5] })
    .node("rain", ["yes", "no"], { parents: ["cloudy"], table: [0.8, 0.2, 0.2, 0.8] })
    .node("grass", ["wet", "dry"], {
      parents: ["sprinkler", "rain"],
      table: [0.99, 0.01, 0.9, 0.1, 0.9, 0.1, 0, 1],
    })
    .build();

export const failureOf = (work) =>
  Promise.resolve()
    .then(work)
    .then(
      () => expect.fail("It was not refused."),
      (error) => error,
    );
