import { CircuitBuilder, createEngine, evidenceFromRows } from "@tracta/circuits";
import { createRandom } from "@tracta/core";
import { toTable } from "@tracta/data";
import { Weights } from "@tracta/neural";
import { expect, test } from "vitest";
import { SoftCircuit } from "../src/circuits/soft-circuit.js";
import { chooseThreshold, youdenThreshold } from "../src/classifier/threshold.js";
import { Generator } from "../src/generator/generator.js";
import { decodeRow } from "../src/methods/problem.js";
import { Domain } from "../src/rules/domain.js";
import { Joint } from "../src/rules/joint.js";
import { readLimits } from "../src/rules/limits.js";
import { binNumbers, offsetsOf } from "../src/space/features.js";
import { toObject } from "../src/space/rows.js";
import { readCases } from "../src/training/cases.js";
import { buildGenerator } from "../src/training/generator.js";
import { rowLoss } from "../src/training/loss.js";
import { arraysOf, startTensorFlow } from "../src/training/networks.js";
import { GENERATOR_DEFAULTS } from "../src/training/options.js";
import { applicants, keepsRules, OPTIONS, RULES, range } from "./support.js";

const random = createRandom(1);
const total = (list) => [...list].reduce((a, b) => a + b, 0);
const normalised = (length) => {
  const weights = range(length).map(() => 0.05 + random.uniform());
  return weights.map((weight) => weight / total(weights));
};
const rowsOf = (sizes) =>
  sizes.reduce(
    (rows, size) => rows.flatMap((row) => range(size).map((state) => [...row, state])),
    [[]],
  );
const close = (list, digits = 10) => [...list].map((value) => expect.closeTo(value, digits));

const [SIZES, OFFSETS] = [
  [2, 3, 4, 3],
  [0, 2, 5, 9, 12],
];

/** It has blocks of several units, and shared ones. */
function randomCircuit() {
  const builder = new CircuitBuilder(SIZES.map((states) => ({ kind: "category", states })));
  const leaves = SIZES.map((size, at) =>
    builder.categorical(at, [normalised(size), normalised(size)]),
  );
  const mix = (child) => builder.sum([child], [...normalised(2), ...normalised(2)]);
  const left = mix(builder.product(leaves.slice(0, 2)));
  const tops = [
    builder.product([left, leaves[2], leaves[3]]),
    builder.product([left, mix(leaves[2]), leaves[3]]),
  ];
  return builder.build(builder.sum(tops, normalised(4)));
}

test("a soft circuit gives the value and the gradient worked by hand", () => {
  const builder = new CircuitBuilder([0, 1].map(() => ({ kind: "category", states: 2 })));
  const leaves = [
    [0.9, 0.2],
    [0.8, 0.4],
  ].map((zeros, at) =>
    builder.categorical(
      at,
      zeros.map((p) => [p, 1 - p]),
    ),
  );
  const circuit = new SoftCircuit(
    builder.build(builder.sum([builder.product(leaves)], [0.3, 0.7])),
  );
  const gradient = new Float64Array(4);
  expect(
    Math.exp(circuit.logExpectation(Float64Array.of(0.5, 0.5, 0.25, 0.75), gradient)),
  ).toBeCloseTo(0.245, 12);
  expect([...gradient.subarray(0, 2)]).toEqual(close([0.7, 1.3]));
});

test.each(range(5))("its value and gradient match enumeration (%i)", async () => {
  const plain = randomCircuit();
  const circuit = new SoftCircuit(plain);
  const rows = rowsOf(SIZES);

  const exact = await (await (await createEngine()).compile(plain)).logLikelihood(
    evidenceFromRows(rows),
  );
  expect(rows.map((row) => circuit.logLikelihood(row))).toEqual(close(exact));
  expect(circuit.logLikelihood([-1, -1, -1, -1])).toBeCloseTo(0, 12);

  const expectation = (blocks) =>
    total(
      rows.map((row, at) =>
        row.reduce((p, state, column) => p * blocks[column][state], Math.exp(exact[at])),
      ),
    );
  const blocks = SIZES.map(normalised);
  const gradient = new Float64Array(12);
  const value = Math.exp(circuit.logExpectation(Float64Array.from(blocks.flat()), gradient));
  expect(value).toBeCloseTo(expectation(blocks), 12);
  for (const [column, block] of blocks.entries()) {
    const own = gradient.subarray(OFFSETS[column], OFFSETS[column + 1]);
    const clamped = block.map((_, state) =>
      expectation(
        blocks.with(
          column,
          block.map((_, at) => Number(at === state)),
        ),
      ),
    );
    expect([...own].map((slope) => slope * value)).toEqual(close(clamped));
    expect(total(own.map((slope, state) => slope * block[state]))).toBeCloseTo(1, 12);
  }
});

test.each([
  [2, [2 / 3, 1 / 3]],
  [3, [0.8, 0.4, 0.4]],
])("%i binary columns with one cause rise as worked by hand", (count, rises) => {
  const links = range(count - 1).map((at) => ({ cause: 0, effect: at + 1 }));
  const q = new Float64Array(2 * count);
  const moves = Uint8Array.from(q, (_, at) => 1 + (at % 2));
  new Joint(
    range(count + 1).map((at) => 2 * at),
    links,
  ).marginals(new Float64Array(2 * count), moves, q);
  expect([...q.filter((_, at) => at % 2)]).toEqual(close(rises));
});

test.each(range(30))(
  "any causal rules give the marginals, mode and gradient of enumeration (%i)",
  (seed) => {
    const links = range(seed % 5)
      .map(() => random.permutation(4))
      .map(([cause, effect]) => ({ cause, effect }));
    const own = SIZES.map((size) => random.integer(size));
    const moves = Uint8Array.from(
      SIZES.flatMap((size, at) =>
        range(size).map((state) =>
          state !== own[at] && random.uniform() < 0.2 ? 0 : state > own[at] ? 2 : 1,
        ),
      ),
    );
    const legal = rowsOf(SIZES).filter(
      (row) =>
        row.every((state, at) => moves[OFFSETS[at] + state]) &&
        links.every(({ cause, effect }) => row[effect] <= own[effect] || row[cause] > own[cause]),
    );
    const logits = Float64Array.from(moves, () => 2 * random.normal());
    const weights = legal.map((row) =>
      Math.exp(total(row.map((state, at) => logits[OFFSETS[at] + state]))),
    );
    const expected = new Float64Array(12);
    for (const [at, row] of legal.entries())
      for (const [column, state] of row.entries())
        expected[OFFSETS[column] + state] += weights[at] / total(weights);
    const joint = new Joint(OFFSETS, links);
    expect([...joint.decode(logits, moves)]).toEqual(legal[weights.indexOf(Math.max(...weights))]);

    const [accepted, rejected] = [0, 1].map(() => new SoftCircuit(randomCircuit()));
    const terms = {
      settings: { ...GENERATOR_DEFAULTS, budget: 1 },
      offsets: OFFSETS,
      mutable: range(4),
      accepted,
      rejected,
    };
    const q = new Float64Array(12);
    const lossAt = (at, gradient = new Float64Array(12)) => {
      joint.marginals(at, moves, q);
      return rowLoss(terms, own, q, gradient);
    };
    const slopes = logits.map(
      (logit, at) =>
        (lossAt(logits.with(at, logit + 1e-5)) - lossAt(logits.with(at, logit - 1e-5))) / 2e-5,
    );
    const gradient = new Float64Array(12);
    lossAt(logits, gradient);
    expect([...q]).toEqual(close(expected));
    joint.backward(moves, q, gradient);
    expect([...gradient]).toEqual(close(slopes, 6));
  },
);

test("10,000 random logit vectors decode without a broken rule", () => {
  const { features, rows } = readCases(applicants(500), OPTIONS, 10);
  const limits = readLimits(features, [RULES]);
  const [offsets, schema] = [offsetsOf(features), features.map((feature) => feature.schema)];
  const joint = new Joint(offsets, limits.links);
  const domains = rows
    .map((row) => new Domain(features, limits, row))
    .filter((domain) => domain.leastChanged());
  const broken = range(10_000).filter((at) => {
    const domain = domains[at % domains.length];
    const logits = range(offsets.at(-1)).map(() => 10 ** (at % 4) * random.normal());
    return !keepsRules(
      toObject(schema, domain.row),
      toObject(schema, decodeRow(domain, joint, logits)),
    );
  });
  expect(broken).toEqual([]);
});

test("the generator answers as it was trained, in any order of the neighbours", async () => {
  await startTensorFlow();
  const weights = new Weights({ seed: 1 });
  const forward = buildGenerator(weights, 12);
  const generator = new Generator({ offsets: OFFSETS, features: SIZES }, await arraysOf(weights));
  const pairs = range(10).map(() => [random.normal(), random.normal()]);
  const [one, other] = [pairs, pairs.toReversed()].map((list) => ({
    own: Float32Array.of(0, 1, 1, 0, 0, 0, 0, 1, 0, 0, 1, 0, -0.7),
    neighbours: Float32Array.from(list.flat()),
  }));
  expect([...generator.logits(one)]).toEqual(close(await forward([one]).data(), 4));
  expect([...generator.logits(other)]).toEqual(close(generator.logits(one)));
});

test("bins keep few values, and a frequent value takes only one", () => {
  const bin = (values) => binNumbers(toTable(values.map((x) => ({ x }))).column("x"), 5);
  expect(bin([3, 5, 5, 9, 9, 9]).values).toEqual([3, 5, 9]);
  expect(bin([...new Array(900).fill(0), ...range(100).map((at) => at + 1)]).bins.lows).toEqual([
    0, 1, 26, 51, 76,
  ]);
});

test("skewed scores get the threshold of the greatest TPR - FPR", () => {
  const scores = Float64Array.of(0.6, 0.7, 0.805, 0.9, 0.95);
  const wanted = [false, false, false, true, true];
  expect([youdenThreshold(scores, wanted), chooseThreshold(scores, wanted)]).toEqual([0.81, 0.81]);
  expect(chooseThreshold(scores.with(0, 0.1), wanted)).toBe(0.5);
});
