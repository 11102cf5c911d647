import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { balancedVtree, compileCnf, countModels, exactlyOne } from "../src/logic.js";
import { psddFromSdd, supportOf } from "../src/psdd.js";
import {
  assignments,
  largestGap,
  probabilities,
  randomCnf,
  randomVtree,
  range,
  satisfies,
} from "./support/logic.js";

test.each(range(40))("random formula %i has the models that enumeration finds", async (seed) => {
  const random = createRandom(seed);
  const variables = 1 + random.integer(9);
  const cnf = randomCnf(random, variables, random.integer(3 * variables));
  const rows = assignments(range(variables).map(() => 2));
  const count = rows.filter((row) => satisfies(cnf, row)).length;
  expect(countModels(await compileCnf(cnf))).toBe(BigInt(count));

  const vtree = randomVtree(random, variables);
  const sdd = await compileCnf(cnf, { vtree });
  expect(countModels(sdd)).toBe(BigInt(count));
  // Each clause, with and without one more variable, says the same.
  const padded = cnf.clauses.toReversed().flatMap((clause) => {
    const extra = 1 + random.integer(variables);
    return [
      [extra, ...clause],
      [...clause, -extra],
    ];
  });
  expect(await compileCnf({ variables, clauses: padded }, { vtree })).toEqual(sdd);

  if (count === 0) return expect(() => psddFromSdd(sdd)).toThrow(/contradict/);
  const uniform = rows.map((row) => Number(satisfies(cnf, row)) / count);
  expect(largestGap(await probabilities(psddFromSdd(sdd), rows), uniform)).toBeLessThan(1e-12);
  expect(supportOf(psddFromSdd(sdd))).toEqual(sdd);
});

test("groups of 3, 4 and 2 with one true each have 24 models", async () => {
  const clauses = [
    [1, 2, 3],
    [4, 5, 6, 7],
    [8, 9],
  ].flatMap(exactlyOne);
  expect(countModels(await compileCnf({ variables: 9, clauses }))).toBe(24n);
});

test("counts are exact past 2^53, and a long chain compiles", async () => {
  expect(countModels(await compileCnf({ variables: 200, clauses: [[1, 200]] }))).toBe(3n << 198n);
  const clauses = range(1499).map((at) => [-(at + 1), at + 2]);
  expect(countModels(await compileCnf({ variables: 1500, clauses }))).toBe(1501n);
});

test("a formula past the budget is refused with advice", async () => {
  const clauses = range(30).flatMap((at) => [
    [at + 1, -(at + 31)],
    [-(at + 1), at + 31],
  ]);
  const options = { vtree: balancedVtree(range(60)), maxNodes: 5000 };
  await expect(compileCnf({ variables: 60, clauses }, options)).rejects.toMatchObject({
    code: "limit-exceeded",
    message: expect.stringMatching(/5,000 nodes.*raise the budget/),
  });
  expect(countModels(await compileCnf({ variables: 60, clauses }, { maxNodes: 5000 }))).toBe(
    1n << 30n,
  );
});

test("bad input is refused, and compiling can be cancelled", async () => {
  const cnf = { variables: 2, clauses: [[1, 2]] };
  await expect(compileCnf({ variables: 2, clauses: [[3]] })).rejects.toThrow(/A CNF has/);
  await expect(compileCnf(cnf, { vtree: [0, 0] })).rejects.toThrow(/once/);
  await expect(compileCnf(cnf, { vtree: 0 })).rejects.toThrow(/vtree has 1/);
  await expect(compileCnf(cnf, { signal: AbortSignal.abort() })).rejects.toThrow(/cancelled/);
});
