import { chooseBins, circuitBasics, createEngine, Learner } from "@tracta/circuits";
import { createRandom, createRegistry, createTask } from "@tracta/core";
import { structureLearners } from "@tracta/structure-learning";
import { expect, test } from "vitest";

const registry = createRegistry([circuitBasics(), structureLearners()]);
const engine = await createEngine({ registry, threads: 1 });
const FLAG = { kind: "category", states: 2 };

async function grow(data, settings = {}, options = {}) {
  const { circuit } = await (await registry.get(Learner, "forest")).learn(data, {
    engine,
    settings: { trees: 6, ...settings },
    effort: "default",
    random: createRandom(0),
    task: createTask(options),
  });
  return engine.compile(circuit);
}

/** The flag tells whether just one of two numbers is high, which neither shows alone. */
function checkerboard(rows, missing = 0) {
  const random = createRandom(1);
  const [x, y] = [0, 1].map(() => new Float64Array(rows).map(() => random.integer(10)));
  const flags = x.map((value, row) => Number(value >= 5 !== y[row] >= 5));
  const columns = [x, y, flags].map((column) =>
    column.map((cell) => (random.uniform() < missing ? NaN : cell)),
  );
  const number = { kind: "integer", bins: chooseBins(x, "integer") };
  return { variables: [number, number, FLAG], rows: { rows, columns } };
}

test.for([0, 0.1])("finds what no pair shows, with a share %d of cells empty", async (missing) => {
  const model = await grow(checkerboard(1500, missing));
  const chance = async (given) => (await model.distribution(2, { given })).probabilities[1];
  expect(await chance([1, 8, null])).toBeGreaterThan(0.8);
  expect(await chance([8, 8, null])).toBeLessThan(0.2);
  expect(await chance([8, null, null])).toBeCloseTo(0.5, 0.7);
});

test("without shrinkage, its marginals are the weighted shares of the rows", async () => {
  const data = checkerboard(400);
  const flags = data.rows.columns[2];
  const weights = flags.map((flag) => (flag ? 3 : 1));
  const ones = flags.reduce((a, b) => a + b);
  const model = await grow({ ...data, rows: { ...data.rows, weights } }, { shrinkage: 1e-6 });
  expect((await model.query({ 2: 1 })).probability).toBeCloseTo((3 * ones) / (400 + 2 * ones), 3);
});

test("fits a leaf that is no table", async () => {
  const random = createRandom(2);
  const flags = new Float64Array(300).map(() => random.integer(2));
  const sizes = flags.map((flag) => 10 * flag + random.normal());
  const model = await grow({
    variables: [FLAG, { kind: "real" }],
    rows: { rows: 300, columns: [flags, sizes] },
  });
  expect((await model.distribution(1, { given: [1, null] })).mean).toBeCloseTo(10, 0);
});

test("stops while it grows, and refuses a forest past the memory budget", async () => {
  const controller = new AbortController();
  const stages = [];
  function onProgress({ stage }) {
    stages.push(stage);
    controller.abort();
  }
  const growing = grow(checkerboard(400), {}, { signal: controller.signal, onProgress });
  await expect(growing).rejects.toMatchObject({ code: "cancelled" });
  expect(stages).toEqual(["Growing trees"]);
  await expect(grow(checkerboard(2000), { trees: 4096, minRows: 1 })).rejects.toThrow(
    /GiB.*fewer trees/,
  );
});
