import { readFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import { loadDense } from "@tracta/numerics/dense";
import { goodnessOfFit, needsPeer, runPython } from "@tracta/testing";
import { expect, test } from "vitest";
import { encode } from "../src/circuits/gspn/encoding.js";
import { designStack } from "../src/circuits/gspn/fit.js";
import { gspnModel } from "../src/circuits/gspn/model.js";
import { Readout } from "../src/circuits/gspn/readout.js";
import {
  fitDeepSets,
  fitGspn,
  fitSupervisedGspn,
  loadGraphPredictor,
  loadGspn,
  toGraphs,
} from "../src/gspn.js";
import {
  allStates,
  expectGradient,
  expectNear,
  fixture,
  mean,
  normals,
  peer,
  range,
  sum,
} from "./support.js";

const path = (...values) =>
  toGraphs([
    {
      vertices: values.map((x) => ({ x })),
      edges: [
        [0, 1],
        [1, 2],
      ],
    },
  ]);

async function worked(selfLoops) {
  const stack = await designStack(path("0", "1", "1"), { states: 2, selfLoops });
  const emissions = [0.9, 0.2, 0.1, 0.8];
  return gspnModel(
    stack,
    Float64Array.from([0.5, 0.5, ...emissions, 0.8, 0.2, 0.3, 0.7, ...emissions], Math.log),
  );
}

test.each([
  [false, [0.448889, 0.427374, 0.551111], -2.246895, 1],
  [true, [0.572626, 0.46862, 0.551111], -1.911305, 1.082492],
])("the worked case, with self-loops %s", async (selfLoops, values, total, middle) => {
  const [model, graphs] = [await worked(selfLoops), path("0", "1", "1")];
  const scores = await model.score(graphs);
  expectNear([...scores.map(Math.exp), sum(scores)], [...values, total], 1e-6);
  expectNear(
    (await model.embed(graphs)).map((row) => row[0]),
    [9 / 11, 1 / 9, 1 / 9],
    1e-6,
  );
  const change = (await model.whatIf(graphs, 1, { x: "0" }))[1];
  expect(Math.exp(scores[1]) + Math.exp(scores[1] + change)).toBeCloseTo(middle, 6);
  // Hidden from every layer, the cell has a proper distribution either way.
  const hidden = graphs.edit(1, { x: null });
  const [{ probabilities }] = await model.impute(hidden);
  expect(probabilities[0] + probabilities[1]).toBeCloseTo(1, 12);
  expectNear(await model.logLikelihood(hidden, graphs), [0, Math.log(probabilities[1]), 0], 1e-12);
});

const CYCLE = {
  vertices: [
    { c: "a", x: 0.3 },
    { c: "b", x: null },
    { c: null, x: -1 },
    { c: "a", x: 2 },
    { c: null, x: null },
    { c: "c", x: 1 },
  ],
  edges: [
    [0, 1],
    [1, 2],
    [2, 0],
    [2, 3],
    [3, 4],
    [1, 0],
  ],
};
const GRAPHS = toGraphs([CYCLE], { directed: true });
const leaf = (...attributes) => ({ attributes });
const shared = { sum: [leaf("x"), leaf("x")] };
const NESTED = {
  sum: [
    { product: [shared, leaf("c")] },
    { product: [shared, { sum: [leaf("c"), leaf("c")] }] },
    leaf("c", "x"),
  ],
};

async function randomStack(settings, template) {
  const stack = await designStack(GRAPHS, settings, template);
  const parameters = Float64Array.from(normals(stack.size));
  return {
    stack: stack.use(parameters),
    parameters,
    encoded: encode(GRAPHS, stack.design),
    model: gspnModel(stack, parameters),
  };
}

test("layers equal the recursion over unrolled trees", async () => {
  const { stack, parameters, encoded } = await randomStack({ states: 2, layers: 4 });
  const shares = (logits) => logits.map((logit) => Math.exp(logit) / sum(logits.map(Math.exp)));
  function unroll(layer, vertex) {
    const own = [...parameters.subarray(layer === 0 ? 0 : 14 * layer - 2)];
    const emissions = own.slice(layer === 0 ? 2 : 4);
    const heard = CYCLE.edges.filter(([, to]) => to === vertex).map(([from]) => from);
    const below =
      layer === 0
        ? []
        : (heard.length > 0 ? heard : [vertex]).map((other) => unroll(layer - 1, other).posterior);
    const [c, x] = encoded.cells.subarray(2 * vertex);
    const terms = range(2).map((state) => {
      const prior =
        layer === 0
          ? shares(own.slice(0, 2))[state]
          : mean(
              below.map(
                (h) =>
                  h[0] * shares(own.slice(0, 2))[state] + h[1] * shares(own.slice(2, 4))[state],
              ),
            );
      const sd = 0.03 + Math.log1p(Math.exp(emissions[8 + state]));
      const density =
        Math.exp(-0.5 * ((x - emissions[6 + state]) / sd) ** 2) / sd / Math.sqrt(2 * Math.PI);
      return (
        prior *
        (Number.isNaN(c) ? 1 : shares(range(3).map((label) => emissions[2 * label + state]))[c]) *
        (Number.isNaN(x) ? 1 : density)
      );
    });
    return { score: Math.log(sum(terms)), posterior: terms.map((term) => term / sum(terms)) };
  }
  expectNear(
    stack.run(encoded).scores,
    range(6).map((vertex) => unroll(3, vertex).score),
    1e-10,
  );
});

test("one layer equals scikit-learn's diagonal mixture", async (context) => {
  const requirements = ["numpy", "scipy", "scikit-learn"];
  await needsPeer(context, requirements);
  const points = range(8).map((at) => [...normals(2, at)].map((x) => 3 * x + 5));
  const graphs = toGraphs([{ vertices: points.map(([x, y]) => ({ x, y })), edges: [[0, 1]] }]);
  const stack = await designStack(graphs, { layers: 1, states: 3 });
  const parameters = Float64Array.from(normals(stack.size));
  const { transition, values } = stack.use(parameters).top;
  const table = (of) =>
    range(3).map((state) =>
      stack.design.attributes.map((attribute, at) => of(attribute, 6 * at + state)),
    );
  const means = table(({ shift, scale }, at) => shift + scale * values[at]);
  const input = {
    kind: "diag",
    points,
    weights: [...transition],
    means,
    roots: table(({ scale }, at) => scale * values[at + 3]),
  };
  const { scores, posteriors } = await runPython(peer("densities"), { requirements, input });
  const model = gspnModel(stack, parameters);
  expectNear(await model.score(graphs), scores, 1e-10);
  expectNear(
    (await model.embed(graphs)).flatMap((row) => [...row]),
    posteriors,
    1e-6,
  );
});

test("nested sums send what enumeration gives, and everything sums to 1", async () => {
  const { stack, encoded } = await randomStack({ layers: 2 }, NESTED);
  const { scores, layers } = stack.run(encoded);
  const { pass, emissions, top, design } = stack;
  const sums = range(design.template.length).filter((unit) => design.template[unit].kind === "sum");
  for (const vertex of range(6)) {
    const [priors, messages] = [layers[1].priors, layers[1].messages].map((all) =>
      all.subarray(7 * vertex, 7 * vertex + 7),
    );
    emissions.emit(top.values, top.logValues, encoded.cells, vertex);
    const wanted = new Float64Array(7);
    for (const states of allStates(pass.sums.map(([, count]) => count))) {
      const logOf = (unit) => {
        const { kind, links } = design.template[unit];
        return kind === "leaf"
          ? pass.logs[unit]
          : kind === "sum"
            ? logOf(links[states[sums.indexOf(unit)]])
            : sum(links.map(logOf));
      };
      const edges = states.map((state, at) => pass.sums[at][0] + state);
      const joint = edges.reduce(
        (product, edge) => product * priors[edge],
        Math.exp(logOf(sums.at(-1)) - scores[vertex]),
      );
      for (const edge of edges) wanted[edge] += joint;
    }
    expectNear(messages, wanted, 1e-12);
    for (const [first, count] of pass.sums)
      expectNear(
        [priors, messages].map((all) => sum(all.subarray(first, first + count))),
        [1, 1],
        1e-12,
      );
    if (vertex === 4) expectNear([scores[4], ...messages], [0, ...priors], 1e-12);
  }
});

test("relabelling, batching and hidden values change nothing, and edits stay near", async () => {
  const { model } = await randomStack({ layers: 3, states: 3, selfLoops: true });
  const scores = await model.score(GRAPHS);
  const reversed = {
    vertices: CYCLE.vertices.toReversed(),
    edges: CYCLE.edges.map((edge) => edge.map((end) => 5 - end)),
  };
  const batch = toGraphs([reversed, { vertices: [], edges: [] }, CYCLE], { directed: true });
  expectNear(await model.score(batch), [...scores.toReversed(), ...scores], 1e-12);
  expect((await model.embed(batch, { pool: "mean" }))[1]).toEqual(new Float32Array(9));
  const masked = (x) =>
    model.score(GRAPHS.edit(0, { x }).hide(0.5, { seed: 3 }).edit(0, { x: null }));
  expect(await masked(50)).toEqual(await masked(-7));
  expect(Array.from(await model.whatIf(GRAPHS, 0, { x: 1.5 }), (change) => change !== 0)).toEqual([
    true,
    true,
    true,
    false,
    false,
    false,
  ]);
  const far = await model.embed(GRAPHS.edit(5, { x: 1e4 }));
  expect(Math.max(...far[5].subarray(0, 3))).toBe(1);
});

test.each([
  [{ layers: 3, states: 3 }],
  [{ layers: 3, states: 2, selfLoops: true, shortcuts: "average" }],
  [{ layers: 3, shortcuts: "lower" }, NESTED],
])("gradients match finite differences: %j", async (settings, template = undefined) => {
  const { stack, parameters, encoded } = await randomStack(settings, template);
  const weights = Float64Array.from(normals(6 * 3 * stack.pass.states, 2));
  for (const slopes of [undefined, weights]) {
    const gradient = expectGradient(parameters, (into) => {
      const run = stack.use(parameters).run(encoded);
      stack.back(run, -1, into, slopes);
      return (
        -sum(run.scores) +
        (slopes ? sum(stack.embed(run).map((value, at) => value * slopes[at])) : 0)
      );
    });
    expect(
      gradient
        .subarray(stack.pass.states, stack.pass.states + stack.emissions.size)
        .every((slope) => slope !== 0),
    ).toBe(true);
  }
});

test.each(allStates([2, 2]))(
  "readout %i%i has the right gradients",
  async (probabilistic, classes) => {
    const design = {
      probabilistic: probabilistic === 1,
      hidden: 3,
      mean: classes === 1,
      divisor: 2,
      shift: 0,
      scale: 1,
      classes: classes ? ["a", "b"] : undefined,
    };
    const readout = new Readout(design, 4, await loadDense());
    const all = Float64Array.from(normals(readout.size + 20));
    expectGradient(all, (gradient) => {
      const { loss, slopes } = readout.loss(
        all,
        all.subarray(readout.size),
        Int32Array.of(0, 2, 2, 5),
        [0, 1, 1],
        { gradient, inputs: true },
      );
      gradient.set(slopes, readout.size);
      return loss;
    });
  },
);

test("draws follow the imputed distributions", async () => {
  const { model } = await randomStack({ layers: 2 }, NESTED);
  const [label, number] = (await model.impute(GRAPHS)).filter(({ vertex }) => vertex === 4);
  const drawn = await model.sample(GRAPHS.take(range(3000).map(() => 0)), { seed: 1 });
  const rows = range(3000).map((graph) => drawn.vertex(6 * graph + 4));
  const counts = Object.keys(label.probabilities).map(
    (name) => rows.filter(({ c }) => c === name).length,
  );
  expect(goodnessOfFit(counts, Object.values(label.probabilities)).pValue).toBeGreaterThan(0.001);
  expect(Math.abs(mean(rows.map(({ x }) => x)) - number.value)).toBeLessThan(
    4 * Math.sqrt(number.variance / 3000),
  );
  expect(mean(rows.map(({ x }) => (x - number.value) ** 2)) / number.variance).toBeCloseTo(1, 0.7);
  expect(drawn.vertex(0)).toEqual(CYCLE.vertices[0]);
});

const random = createRandom(1);
const ring = (kinds, label) => ({
  label,
  vertices: Array.from(kinds, (kind) => ({
    kind,
    size: 10 * (kind === "a") + random.normal(),
    same: 1,
  })),
  edges: range(6).map((at) => [at, (at + 1) % 6]),
});
// Both classes have the same histogram, so only the edges tell them apart.
const RINGS = toGraphs(
  range(40).map((at) => (at % 2 ? ring("ababab", "mixed") : ring("aaabbb", "sorted"))),
);

test("a fitted model fills cells from neighbours, and flags an odd vertex", async () => {
  const mixed = RINGS.take(range(20).map((at) => 2 * at + 1));
  const model = await fitGspn(mixed, { states: 3, epochs: 80 });
  const [kind, size] = await model.impute(mixed.edit(0, { kind: null, size: null }));
  expect([kind.value, Math.round(size.value / 5)]).toEqual(["a", 2]);
  expect(await model.anomalies(mixed.edit(8, { size: 30 }), { top: 1 })).toMatchObject([
    { graph: 1, vertex: 8 },
  ]);
  expect(await (await loadGspn(model.toBytes())).score(mixed)).toEqual(await model.score(mixed));
  expect((await model.score(toGraphs([ring("zbabab")])))[0]).toBeLessThan(-15);
  const error = await fitGspn(mixed, { rate: 1e300 }).catch((thrown) => thrown);
  expect([error.code, (await error.checkpoint.score(mixed)).every(Number.isFinite)]).toEqual([
    "diverged",
    true,
  ]);
  await expect(fitGspn(mixed, { signal: AbortSignal.abort() })).rejects.toThrow(/cancelled/);
});

test("both predictors tell structure apart, as classes and as numbers", async () => {
  const frozen = await fitGspn(RINGS, { states: 4, layers: 3, epochs: 30 });
  const counted = toGraphs(
    range(40).map((at) => ring(at % 2 ? "ababab" : "aaabbb", 100 + 10 * (at % 2))),
  );
  for (const fit of [
    (graphs) => fitDeepSets(frozen, graphs, { hidden: 16, rate: 0.02 }),
    (graphs) => fitSupervisedGspn(graphs, { states: 4, hidden: 8, epochs: 80, rate: 0.1 }),
  ]) {
    const predictor = await loadGraphPredictor((await fit(RINGS)).toBytes());
    expect((await predictor.predict(RINGS)).map(({ predicted }) => predicted)).toEqual(
      RINGS.labels,
    );
    expectNear(
      (await (await fit(counted)).predict(counted)).map(({ predicted }) => predicted),
      counted.labels,
      0.02,
    );
  }
  await expect(fitDeepSets(frozen, GRAPHS)).rejects.toThrow(/graphs with a "label"/);
});

test("templates that would not be exact are refused by attribute", async () => {
  const refuses = (template, message) =>
    expect(fitGspn(GRAPHS, { template })).rejects.toThrow(message);
  await refuses({ sum: [leaf("c", "x"), leaf("c")] }, /not smooth.*"x"/);
  await refuses({ sum: [{ product: [leaf("c", "x"), leaf("x")] }] }, /not decomposable.*"x"/);
  await refuses({ sum: [leaf("c")] }, /lacks.*"x"/);
  await refuses({ sum: [leaf("y")] }, /no attribute "y"/);
  await expect(fitGspn(toGraphs([{ vertices: [], edges: [] }]))).rejects.toThrow(/no vertex/);
});

/** Pairs of vertices, whose kinds are the same across one sort of edge, and differ across the other. */
function bonded(seed, attributesOf) {
  const random = createRandom(seed);
  const pair = () => {
    const [kind, differs] = [random.integer(2), random.integer(2)];
    return {
      vertices: [{ kind: "ab"[kind] }, { kind: "ab"[kind ^ differs] }],
      edges: [[0, 1, attributesOf(differs, random)]],
    };
  };
  return toGraphs(range(120).map(pair));
}

test.for([
  ["a label", (differs) => ({ bond: differs ? "double" : "single" })],
  [
    "a number beside noise",
    (differs, random) => ({ id: random.uniform(), length: 5 + differs + 0.05 * random.normal() }),
  ],
])("an edge's attribute tells how a neighbour is heard: %s", async ([, attributesOf]) => {
  const [training, truth] = [1, 2].map((seed) => bonded(seed, attributesOf));
  const hidden = range(120).reduce((set, at) => set.edit(2 * at, { kind: null }), truth);
  async function loss(options) {
    const model = await fitGspn(training, { states: 4, epochs: 60, ...options });
    return -sum(await (await loadGspn(model.toBytes())).logLikelihood(hidden, truth)) / 120;
  }
  expect(await loss({})).toBeLessThan(0.15);
  expect(await loss({ edgeAttributes: false })).toBeGreaterThan(0.6);
});

test("an unknown edge label counts as missing, and an absent attribute is refused", async () => {
  const model = await fitGspn(
    bonded(1, (differs) => ({ bond: differs ? "double" : "single" })),
    { states: 2, epochs: 5 },
  );
  const score = (edge) =>
    model.score(toGraphs([{ vertices: [{ kind: "a" }, { kind: "b" }], edges: [[0, 1, edge]] }]));
  expect(await score({ bond: "triple" })).toEqual(await score({ bond: null }));
  expect(await score({ bond: "double" })).not.toEqual(await score({ bond: null }));
  await expect(score({})).rejects.toThrow(/edge attribute "bond", which these edges lack/);
});

test("gradients through edge attributes and masks match finite differences", async () => {
  const edges = CYCLE.edges.map((edge, at) => [
    ...edge,
    { w: at === 2 ? null : at * at, t: "pq"[at % 2] },
  ]);
  const graphs = toGraphs([{ ...CYCLE, edges }], { directed: true });
  const stack = await designStack(graphs, { layers: 3, selfLoops: true }, NESTED);
  const encoded = encode(graphs, stack.design);
  const scored = encoded.cells.map((cell, at) => (at < 4 ? NaN : cell));
  const parameters = Float64Array.from(normals(stack.size));
  const gradient = expectGradient(parameters, (into) => {
    const run = stack.use(parameters).run(encoded, scored);
    stack.back(run, -1, into);
    return -sum(run.scores);
  });
  expect(gradient.at(-1)).not.toBe(0);
  for (const { priors } of stack.run(encoded).layers)
    expect(sum(priors)).toBeCloseTo(6 * stack.pass.sums.length, 10);
});

test("graphs without a label are left out of a predictor's training", async () => {
  const labels = ["sorted", "mixed", null, undefined];
  const some = toGraphs(range(40).map((at) => ring(at % 2 ? "ababab" : "aaabbb", labels[at % 4])));
  const predictor = await fitSupervisedGspn(some, { states: 4, hidden: 8, epochs: 120, rate: 0.1 });
  expect((await predictor.predict(some)).map(({ predicted }) => predicted)).toEqual(RINGS.labels);
});

test("saved models keep opening", async () => {
  const graphs = toGraphs([{ vertices: [{ kind: "a", size: 2 }], edges: [] }]);
  const [score] = await (await loadGspn(readFileSync(fixture("gspn")))).score(graphs);
  const [{ probabilities }] = await (
    await loadGraphPredictor(readFileSync(fixture("graph-predictor")))
  ).predict(graphs);
  expect([score, probabilities.x].map((figure) => figure.toFixed(6))).toMatchInlineSnapshot(`
    [
      "-2.427636",
      "0.500000",
    ]
  `);
});

test("and so do those with edge attributes", async () => {
  const graphs = bonded(2, (differs) => ({ bond: differs ? "double" : "single" })).take([0]);
  const [score] = await (await loadGspn(readFileSync(fixture("gspn", 2)))).score(graphs);
  const predictor = await loadGraphPredictor(readFileSync(fixture("graph-predictor", 2)));
  const [{ probabilities }] = await predictor.predict(graphs);
  expect([score, probabilities.x].map((figure) => figure.toFixed(6))).toMatchInlineSnapshot(`
    [
      "-0.216392",
      "0.434111",
    ]
  `);
});

test("with masking, a deep model carries a value past hidden neighbours", async () => {
  const path = (kind) => ({
    vertices: range(4).map(() => ({ kind })),
    edges: range(3).map((at) => [at, at + 1]),
  });
  const truth = toGraphs(range(60).map((at) => path("ab"[at % 2])));
  const model = await fitGspn(truth.hide(0.5), { states: 3, layers: 4, masking: 0.3, epochs: 40 });
  const ends = range(8).reduce(
    (set, at) => (at % 4 ? set.edit(at, { kind: null }) : set),
    truth.take([0, 1]),
  );
  expect((await model.impute(ends)).map(({ value }) => value).join("")).toBe("aaabbb");
});
