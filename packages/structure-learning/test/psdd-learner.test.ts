// Slow: it searches for the structure of circuits.
import { circuitBasics, createEngine, evidenceFromRows, Learner } from "@tracta/circuits";
import { createRandom, createRegistry, createTask } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { structureLearners } from "@tracta/structure-learning";
import { expect, test } from "vitest";
import { clauseFormula } from "../src/logic/formula.js";
import { countElements, psddFromCircuit } from "../src/psdd.js";
import { assignments, largestGap, probabilities, range, satisfies, sum } from "./support/logic.js";

const registry = createRegistry([circuitBasics(), cpuBackends(), structureLearners()]);
const learner = await registry.get(Learner, "psdd");

async function learn(rows, settings, { rules, threads = 1, ...options } = {}) {
  const engine = await createEngine({ registry, threads });
  const variables = rows[0].map(() => ({ kind: "category", states: 2 }));
  const context = {
    engine,
    settings,
    effort: "default",
    random: createRandom(1),
    task: createTask(options),
  };
  return learner
    .learn({ variables, rows: evidenceFromRows(rows), rules }, context)
    .finally(() => engine.close());
}

/** Noisy copies of one of three patterns. */
function draw(count, variables, seed = 0) {
  const random = createRandom(seed);
  return range(count).map(() => {
    const pattern = random.integer(3);
    return range(variables).map((at) => Number((at % 3 === pattern) !== random.uniform() < 0.15));
  });
}

const cnf = {
  clauses: [
    [1, 2, 3],
    [-1, -8],
    [4, -5, -6],
  ],
};
const rules = cnf.clauses.map(clauseFormula);
const rows = draw(1500, 8).filter((row) => satisfies(cnf, row));
const all = assignments(range(8).map(() => 2));

test.each([
  [{}, 0],
  [{ vtree: "random", depth: 0 }, 0],
  [{ distill: true, depth: 2 }, 0],
  [{ components: 3 }, 2],
  [{ bags: 2, components: 3, vtree: "top-down" }, 3],
])("with %j it obeys the rules, and exports as one PSDD", async (settings, selectors) => {
  const holed = rows.map((row, at) => (at % 7 ? row : row.with(at % 8, null)));
  const { circuit, validationLogLikelihood } = await learn(holed, settings, { rules });
  const masses = await probabilities(circuit, all);
  expect(sum(masses)).toBeCloseTo(1, 9);
  expect(masses.map((mass) => mass > 0)).toEqual(all.map((row) => satisfies(cnf, row)));
  const base = await learn(holed, { elements: 0 }, { rules });
  expect(validationLogLikelihood).toBeGreaterThan(base.validationLogLikelihood + 0.3);

  const psdd = await psddFromCircuit(circuit);
  expect(psdd.states).toHaveLength(8 + selectors);
  const padded = all.map((row) => [...row, ...range(selectors).map(() => null)]);
  expect(largestGap(await probabilities(psdd, padded), masses)).toBeLessThan(1e-12);
  const fast = await (await createEngine({ registry, backend: "wasm", threads: 1 })).compile(
    circuit,
  );
  const logs = Array.from(await fast.logLikelihood(evidenceFromRows(all)));
  expect(logs.map((log) => log === -Infinity)).toEqual(masses.map((mass) => mass === 0));
  expect(largestGap(logs.map(Math.exp), masses)).toBeLessThan(1e-6);
  expect(fast.deterministic).toBe(selectors === 0);
});

test("it stops at a size and at a time, and chooses the size of an ensemble", async () => {
  const { circuit, choices } = await learn(rows, { elements: 60 });
  expect(choices.elements).toBeGreaterThan(40);
  expect(countElements(await psddFromCircuit(circuit))).toBeLessThanOrEqual(60);
  expect((await learn(rows, { seconds: 1e-9 })).choices.elements).toBe(23);
  expect([5, 9]).toContain(
    (await learn(rows, { ensemble: true, elements: 40 })).choices.components,
  );
});

test("threads change nothing, report progress and stop on request", async () => {
  const wide = draw(1500, 24);
  const settings = { elements: 300, depth: 3 };
  expect(await learn(wide, settings, { threads: 2 })).toEqual(await learn(wide, settings));
  const stop = new AbortController();
  const onProgress = ({ metrics }) => metrics?.elements && stop.abort();
  const options = { threads: 2, signal: stop.signal, onProgress };
  await expect(learn(draw(20_000, 60), {}, options)).rejects.toMatchObject({ code: "cancelled" });
});

test("rules that do not suit the data's vtree get one of their own", async () => {
  const random = createRandom(3);
  const order = random.permutation(120);
  const chain = range(118).map((at) =>
    clauseFormula([order[at] + 1, order[at + 1] + 1, order[at + 2] + 1]),
  );
  const mostlyOnes = range(30).map((row) => range(120).map((at) => Number(at !== row)));
  const { circuit } = await learn(mostlyOnes, { maxNodes: 10_000, elements: 0 }, { rules: chain });
  expect(await probabilities(circuit, [range(120).map(() => 0)])).toEqual([0]);
  await expect(learn(mostlyOnes, { maxNodes: 100 }, { rules: chain })).rejects.toThrow(
    /budget of 100 nodes/,
  );
});
