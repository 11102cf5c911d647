import { createEngine, evidenceFromRows, mixCircuits } from "@tracta/circuits";
import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { allRows, probabilityOf } from "./support/enumeration.js";
import { markovChain, randomCircuit } from "./support/random-circuit.js";

const engine = await createEngine();

test("max-product says when it is not exact, and keeps the evidence", async () => {
  const compiled = await engine.compile(mixCircuits([markovChain(4), markovChain(4, 0.2)]));
  const { columns, exact } = await compiled.mostProbable(evidenceFromRows([[0, null, 1, null]]));
  expect([exact, columns[0][0], columns[2][0]]).toEqual([false, 0, 1]);
});

test.each([false, true])("conditionals equal enumeration, with zeros: %s", async (sparse) => {
  for (let seed = 0; seed < 10; seed++) {
    const circuit = randomCircuit(createRandom(seed), { variables: 4, states: 3, sparse });
    const rows = allRows(circuit.variables).filter((row) => probabilityOf(circuit, row) > 0);
    const { logConditionals } = await (await engine.compile(circuit)).conditionals(
      evidenceFromRows(rows),
    );
    for (const [variable, { states }] of circuit.variables.entries()) {
      for (const [at, row] of rows.entries()) {
        const others = Array.from({ length: states }, (_, state) =>
          probabilityOf(circuit, row.with(variable, state)),
        );
        const expected = others[row[variable]] / others.reduce((sum, own) => sum + own);
        expect(logConditionals[variable][at]).toBeCloseTo(Math.log(expected), 5);
      }
    }
  }
});

test("evidence of probability zero is an error that says so", async () => {
  const compiled = await engine.compile(markovChain(3, 1));
  const given = [0, 1, null];
  for (const answer of [
    () => compiled.query({ 2: 1 }, { given }),
    () => compiled.distribution(2, { given }),
    () => compiled.sample(1, { given }),
    () => compiled.mostProbable(evidenceFromRows([given])),
    () => engine.train(compiled.circuit, evidenceFromRows([given])),
  ]) {
    await expect(answer()).rejects.toMatchObject({
      code: "impossible-evidence",
      message: expect.stringContaining("probability zero"),
    });
  }
  expect(await compiled.query(given)).toEqual({ probability: 0, logProbability: -Infinity });
});

test.each([
  [/states run from 0 to 1/, (c) => c.query({ 0: 2 })],
  [/no variable 7/, (c) => c.query({ 7: 0 })],
  [/one weight per state/, (c) => c.query({ 0: { weights: [1] } })],
  [/finite weights/, (c) => c.query({ 0: { weights: [1, NaN] } })],
  [
    /states run from/,
    (c) => c.logLikelihood({ rows: 1, columns: [Int8Array.of(-2), undefined, undefined] }),
  ],
  [/has 1 columns/, (c) => c.logLikelihood(evidenceFromRows([[0]]))],
  [/whole number/, (c) => c.sample(-1)],
])("refuses bad evidence: %s", async (message, ask) => {
  await expect(ask(await engine.compile(markovChain(3)))).rejects.toThrow(message);
});

test("a column of bytes is refused exactly where a state is out of bounds", async () => {
  const compiled = await engine.compile(markovChain(1));
  for (let state = -128; state < 128; state++) {
    const column = Int8Array.of(1, -1, 0, 1, -1, 1, 0, -1, 0).with(state & 7, state);
    const scoring = compiled.logLikelihood({ rows: 9, columns: [column] });
    expect(
      await scoring.then(
        () => true,
        () => false,
      ),
      String(state),
    ).toBe(Math.abs(state) <= 1);
  }
});

test("a seed repeats its draws, and each row is completed from its own evidence", async () => {
  const compiled = await engine.compile(
    randomCircuit(createRandom(4), { variables: 3, states: 3 }),
  );
  expect(await compiled.sample(20, { seed: 7 })).toEqual(await compiled.sample(20, { seed: 7 }));
  expect(await compiled.sample(20, { seed: 8 })).not.toEqual(
    await compiled.sample(20, { seed: 7 }),
  );
  const rows = Array.from({ length: 200 }, (_, row) => [row % 3, { oneOf: [0, 2] }, null]);
  const [first, second] = await compiled.complete(evidenceFromRows(rows));
  expect([...first]).toEqual(rows.map(([state]) => state));
  expect(new Set(second)).toEqual(new Set([0, 2]));
  const completed = (seed) => compiled.complete(evidenceFromRows(rows), { seed });
  expect(await completed(7)).toEqual(await completed(7));
  expect(await completed(8)).not.toEqual(await completed(7));
});
