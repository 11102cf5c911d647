import { loadDense } from "@tracta/numerics/dense";
import { goodnessOfFit, needsPeer, runPython } from "@tracta/testing";
import { expect, test } from "vitest";
import { designStack } from "../src/circuits/gspn/fit.js";
import { gspnModel } from "../src/circuits/gspn/model.js";
import { Readout } from "../src/circuits/gspn/readout.js";
import { toGraphs } from "../src/gspn.js";
import { CYCLE, GRAPHS, NESTED, path, randomStack } from "./gspn-cases.js";
import {
  allStates,
  expectGradient,
  expectNear,
  mean,
  normals,
  peer,
  range,
  sum,
} from "./support.js";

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
