import { createRandom, createTask } from "@tracta/core";
import {
  type EngineQuery,
  InferenceEngine,
  type Likelihoods,
  Network,
  NetworkFormat,
} from "@tracta/graphical-models";
import { sumOf } from "@tracta/numerics";
import {
  allStates,
  demand,
  demandClose,
  demandRefusal,
  demandSame,
  resultOrRefusal,
  type Subject,
  suite,
} from "../suite.js";

const SIZES = [2, 3, 2, 3, 2];

/** A Bayesian network with a loop, and a variable that stands alone. */
function network(): Network {
  const random = createRandom(1);
  const factors = [[0], [0, 1], [0, 2], [1, 2, 3], [4]].map((scope, child) => ({
    scope,
    values: Float64Array.from(
      allStates(scope.slice(0, -1).map((parent) => SIZES[parent])).flatMap(() => {
        const row = Array.from({ length: SIZES[child] }, () => 0.2 + random.uniform());
        return row.map((weight) => weight / sumOf(row));
      }),
    ),
  }));
  const variables = SIZES.map((size, at) => ({
    name: `v${at}`,
    states: Array.from({ length: size }, (_, state) => `s${state}`),
  }));
  return new Network({ type: "bayesian", variables, factors });
}

/** The weight of every state. */
function enumerate({ factors, sizes }: Network, likelihoods: Likelihoods = new Map()): number[] {
  return allStates(sizes).map((states) =>
    factors.reduce(
      (product, { scope, values }) =>
        product *
        values[scope.reduce((at, variable) => at * sizes[variable] + states[variable], 0)],
      states.reduce(
        (product, state, variable) => product * (likelihoods.get(variable)?.[state] ?? 1),
        1,
      ),
    ),
  );
}

const queryOf = (likelihoods: Likelihoods): EngineQuery => ({
  likelihoods,
  random: createRandom(1),
  task: createTask(),
});

export const inferenceEngines = suite(InferenceEngine, {
  async "agrees with enumeration, under changing evidence"({ implementation }) {
    const graph = network();
    const states = allStates(SIZES);
    const solver = await implementation.compile(graph, {});
    for (const likelihoods of [
      new Map([
        [3, Float64Array.of(0, 1, 0)],
        [1, Float64Array.of(0.2, 0, 0.9)],
      ]),
      new Map(),
    ]) {
      const weights = enumerate(graph, likelihoods);
      const { marginals } = await solver.marginals(queryOf(likelihoods), false);
      for (const [variable, size] of SIZES.entries()) {
        const expected = Array.from(
          { length: size },
          (_, state) =>
            sumOf(weights.filter((_, at) => states[at][variable] === state)) / sumOf(weights),
        );
        demandClose(
          `The marginal of variable ${variable}`,
          marginals[variable],
          expected,
          implementation.exact ? 1e-9 : 0.05,
        );
      }
      if (!implementation.exact) continue;
      if (solver.evidence)
        demandClose(
          "The log-evidence",
          [(await solver.evidence(queryOf(likelihoods))).logEvidence ?? Number.NaN],
          [Math.log(sumOf(weights))],
          1e-9,
        );
      if (solver.mostProbable)
        demandClose(
          "The most probable states",
          (await solver.mostProbable(queryOf(likelihoods))).states,
          states[weights.indexOf(Math.max(...weights))],
        );
    }
  },

  async "refuses impossible evidence"({ implementation }) {
    const { variables, factors } = network();
    const solver = await implementation.compile(
      new Network({
        type: "bayesian",
        variables,
        factors: factors.with(0, { scope: [0], values: Float64Array.of(1, 0) }),
      }),
      {},
    );
    await demandRefusal("Evidence of probability 0", () =>
      solver.marginals(queryOf(new Map([[0, Float64Array.of(0, 1)]])), false),
    );
  },
});

function textOf({ name, implementation, examples }: Subject<NetworkFormat>): string {
  const file = implementation.write?.(network()) ?? examples.files?.[name];
  demand(file, 'It writes no file to read. Give one in the option "files".');
  return typeof file === "string" ? file : new TextDecoder().decode(file);
}

export const networkFormats = suite(NetworkFormat, {
  "reads back its file"(subject) {
    const read = subject.implementation.read?.(textOf(subject), "the trial file");
    demand(
      read ? read.variables.length > 0 : textOf(subject).includes("v3"),
      "Its file holds no variables.",
    );
    if (!read || !subject.implementation.write) return;
    demandSame("The numbers of states", read.sizes, SIZES);
    demandClose("The probabilities of all states", enumerate(read), enumerate(network()), 1e-9);
  },

  async "takes or refuses a cut file"(subject) {
    const text = textOf(subject);
    for (let tenths = 0; tenths < 10; tenths++)
      await resultOrRefusal("A cut file", () =>
        subject.implementation.read?.(text.slice(0, (tenths * text.length) / 10), "the trial file"),
      );
  },
});
