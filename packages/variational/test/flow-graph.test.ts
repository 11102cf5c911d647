import { decodeModelFile } from "@tracta/core";
import { createNoise, SavedWeights, setUpTensorFlow, Weights } from "@tracta/neural";
import { expect, test } from "vitest";
import { Layout } from "../src/data/layout.js";
import { createFlow } from "../src/flow-graph/couplings.js";
import { flowGraphOf } from "../src/flow-graph/model.js";
import { FlowNetwork } from "../src/flow-graph/network.js";
import { fitFlowGraph, loadFlowGraph, starGraph, tileGraph, treeGraph } from "../src/index.js";
import { animals, flat, gradientGap, list, mean, near, shake } from "./support.js";

const { tf } = await setUpTensorFlow({ backend: "cpu" });
const NONE = Number.NaN;
const PAIRS = { a: [0, 1], b: [2, 3], c: [4, 5], d: [6, 7] };

function build(graph) {
  const [weights, width] = [new Weights(), Object.values(graph.sections).flat().length];
  const network = new FlowNetwork(weights, {
    layout: Layout.plain(width).spec,
    graph,
    blocks: 2,
    width: 6,
    likelihood: "gaussian",
  });
  shake(weights, 0.25);
  /** One edge's map, on one vector. */
  function edge(parent, child, way, vector) {
    const { plan, flows } = network.passes;
    const node = plan.findIndex(({ name }) => name === parent);
    const bundle = plan[node].bundles.findIndex(({ links }) =>
      links.some((link) => plan[link.child].name === child),
    );
    const { links } = plan[node].bundles[bundle];
    return flows[node][bundle][way](tf.tensor(links.map(() => [vector]))).arraySync()[
      links.findIndex((link) => plan[link.child].name === child)
    ][0];
  }
  return {
    network,
    weights,
    edge,
    model: flowGraphOf({ history: [], spec: network.spec }, weights, network),
  };
}

test.for([1, 2, 5])("a flow of width %i is inverted exactly, at random weights", (width) => {
  const weights = new Weights();
  const [flow, x] = [
    createFlow(weights, "flow", { edges: 2, width, blocks: 4, hidden: 8 }),
    createNoise().normal([2, 30, width]),
  ];
  shake(weights, 0.3);
  expect(flat(tf.max(tf.abs(tf.sub(flow.forward(x), x))))[0]).toBeGreaterThan(0.3);
  near(flow.inverse(flow.forward(x)), x, 1e-4);
});

test("the worked star has the loss 1.125, and imputes 1", async () => {
  const { network, model } = build(starGraph({ a: [0], b: [1] }));
  const [scales, shifts] = [tf.tensor([[[2]], [[1]]]), tf.tensor([[[0]], [[1]]])];
  network.passes.flows[2][0] = {
    forward: (x) => tf.add(tf.mul(x, scales), shifts),
    inverse: (y) => tf.div(tf.sub(y, shifts), scales),
  };
  const cut = network.cut(Float32Array.of(1, 3));
  near(
    [flat(network.loss(cut, cut.observed, 0)), flat(network.loss(cut, cut.observed, 0.1))],
    [0.625, 1.125],
    1e-6,
  );
  expect([
    await model.encode([[1, 3]]),
    await model.decode([[3]]),
    await model.impute([[1, NONE]]),
  ]).toEqual([[[3]], [[1.5, 2]], [[1, 1]]]);
});

test("from one leaf of a tree, another is the flows up to their common ancestor and the inverses down", async () => {
  const { model, edge } = build(treeGraph(PAIRS));
  const [found] = await model.impute([[0.4, -1, ...list(6, () => NONE)]]);
  const above = edge("(node 1)", "a", "forward", [0.4, -1]);
  near(found.slice(2, 4), edge("(node 1)", "b", "inverse", above), 1e-4);
  near(
    found.slice(6),
    edge(
      "(node 2)",
      "d",
      "inverse",
      edge("(root)", "(node 2)", "inverse", edge("(root)", "(node 1)", "forward", above)),
    ),
    1e-4,
  );
});

test("in a tree a decoded root comes back from any sections, and nothing disagrees", async () => {
  const { model } = build(treeGraph(PAIRS));
  const [row] = await model.decode([[0.7, -0.3]]);
  const rows = list(15, (subset) =>
    row.map((value, at) => (((subset + 1) >> (at >> 1)) & 1 ? value : NONE)),
  );
  near(
    await model.encode(rows),
    list(15, () => [0.7, -0.3]),
    1e-4,
  );
  near(
    (await model.consistency(rows)).map(({ disagreement }) => disagreement),
    [0, 0, 0],
    1e-4,
  );
});

const MIXED = {
  sections: { a: [0, 1], b: [2, 3], c: [4], d: [5, 6, 7] },
  nodes: {
    left: { children: ["a", "b"] },
    right: { children: ["b", { node: "c", at: 1 }] },
    top: { children: ["left", "right"] },
    wide: { children: [{ node: "c", edge: "identity" }, "d"], join: "concat" },
  },
};

test("a diamond with two roots equals a recursion by hand", async () => {
  const { model, edge } = build(MIXED);
  const row = [0.3, -0.5, 1, 0.2, -0.7, 0.1, 0.9, -1];
  const both = (first, second) => first.map((value, at) => (value + second[at]) / 2);
  const up = (parent, child, vector) => edge(parent, child, "forward", vector);
  const down = (parent, child, vector) => edge(parent, child, "inverse", vector);
  const fromB = up("right", "b", row.slice(2, 4));
  const right = [fromB[0], (fromB[1] + up("right", "c", [row[4]])[0]) / 2];
  const top = both(
    up("top", "left", both(up("left", "a", row.slice(0, 2)), up("left", "b", row.slice(2, 4)))),
    up("top", "right", right),
  );
  const [code] = await model.encode([row]);
  near(code, [top, row[4], up("wide", "d", row.slice(5))], 1e-5);
  const [left, other] = [down("top", "left", top), down("top", "right", top)];
  const expected = [
    down("left", "a", left),
    both(down("left", "b", left), down("right", "b", other)),
    both(down("right", "c", [other[1]]), [row[4]]),
    row.slice(5),
  ];
  near(await model.decode([code]), expected, 1e-4);
  // The root "wide" has no evidence here, so it has no say in "c".
  const blind = [0.3, -0.5, ...list(6, () => NONE)];
  const alone = down("top", "right", (await model.encode([blind]))[0].slice(0, 2));
  near(
    (await model.impute([blind]))[0].slice(4),
    [down("right", "c", [alone[1]]), down("wide", "d", [0, 0, 0])],
    1e-4,
  );
});

test("mixed masks equal single rows, and what a hidden section holds changes nothing", async () => {
  const { model, network, weights } = build(MIXED);
  const rows = createNoise()
    .normal([8, 8])
    .arraySync()
    .map((row, at) => row.map((value, place) => ((at * 5 + place * 3) % 7 < 2 ? NONE : value)));
  near(await model.impute(rows), await Promise.all(rows.map((row) => model.impute([row]))), 1e-5);
  expect(await model.encode([[1, 2, NONE, 9, 0, 0, 0, 0]])).toEqual(
    await model.encode([[1, 2, NONE, NONE, 0, 0, 0, 0]]),
  );
  const loss = () => {
    const cut = network.cut(Float32Array.from(rows.flat()));
    return tf.mean(
      network.loss(
        cut,
        cut.observed.map((each) => each.map(() => 1)),
        0.1,
      ),
    );
  };
  // A short step crosses few of the kinks.
  expect(gradientGap(weights, loss, 3e-4)).toBeLessThan(0.02);
});

test("a table's missing sections are filled in its own units, and the rest is untouched", async () => {
  const graph = starGraph({ kind: ["kind"], body: ["length", "mass"], wing: ["wing"] });
  const model = await fitFlowGraph(animals(), {
    graph,
    steps: 120,
    rate: 0.02,
    blocks: 2,
    width: 12,
  });
  const test = animals(50, 2);
  const filled = await model.impute(
    test.map(({ wing, length }, id) => ({ id, wing, length, mass: null })),
  );
  expect(filled.map(({ id, wing, length }) => [id, wing, length])).toEqual(
    test.map(({ wing, length }, id) => [id, wing, length]),
  );
  expect(mean(filled.map(({ mass }, at) => Math.abs(mass - test[at].mass)))).toBeLessThan(200);
  expect(mean(filled.map(({ kind }, at) => Number(kind === test[at].kind)))).toBeGreaterThan(0.9);
  expect((await model.traverse(test, 0, { count: 3 }))[1]).toEqual(
    (await model.decode(await model.encode(test)))[0],
  );
});

test("without a graph, scattered cells are filled from a curve that no line follows", async () => {
  const { random } = createNoise(1);
  const draw = (count) =>
    list(count, () => {
      const x = random.normal();
      return { x, square: x ** 2, side: x > 0 ? "right" : "left", noise: random.normal() };
    });
  const model = await fitFlowGraph(draw(400), { steps: 250, width: 16 });
  const test = draw(100);
  const filled = await model.impute(test.map((row) => ({ ...row, square: null, side: null })));
  // The variance of the square is 2.
  expect(mean(filled.map(({ square }, at) => (square - test[at].square) ** 2))).toBeLessThan(0.3);
  expect(mean(filled.map(({ side }, at) => Number(side === test[at].side)))).toBeGreaterThan(0.9);
  const loaded = await loadFlowGraph(model.toBytes());
  expect(await loaded.encode(test)).toEqual(await model.encode(test));
  expect(loaded.describe().verbs).not.toContain("sample");
  await expect(loaded.sample(1)).rejects.toThrow(/no prior/);
});

test("the learned graph gives each group of dependent columns a root", async () => {
  const { random } = createNoise(1);
  const rows = list(300, () => {
    const causes = list(3, () => random.normal());
    return list(
      36,
      (at) => (at < 18 ? causes[at % 3] : causes[at % 3] ** 2) + random.normal() / 10,
    );
  });
  const { graph } = await fitFlowGraph(rows, { steps: 1, width: 2, validation: 0 });
  const roots = Object.values(graph.nodes).map(({ children }) => children);
  expect(roots).toHaveLength(3);
  for (const [cause, children] of roots.entries())
    expect(children).toEqual(expect.arrayContaining(list(12, (at) => `place ${3 * at + cause}`)));
});

test("a sum adds the messages of the sections that are there", async () => {
  const { model, edge } = build({
    sections: { a: [0, 1], b: [2, 3] },
    nodes: { root: { children: ["a", "b"], join: "sum" } },
  });
  const a = edge("root", "a", "forward", [1, 2]);
  const b = edge("root", "b", "forward", [3, 4]);
  const codes = await model.encode([
    [1, 2, 3, 4],
    [1, 2, NONE, NONE],
  ]);
  near(codes.flat(), [a[0] + b[0], a[1] + b[1], ...a], 1e-4);
});

test("a graph is not learned for one column, or for very many", async () => {
  await expect(fitFlowGraph([[1], [2]])).rejects.toThrow(/at least 2 columns/);
  await expect(fitFlowGraph(createNoise().normal([4, 300]))).rejects.toThrow(/up to 256 columns/);
});

test("labels move the prior, and Bernoulli tiles decode to chances", async () => {
  const images = { shape: [60, 2, 4], values: list(480, (at) => Math.floor(at / 8) % 2) };
  const options = {
    graph: tileGraph([2, 4], { down: 1 }),
    likelihood: "bernoulli",
    blocks: 2,
    width: 6,
    steps: 120,
    rate: 0.03,
  };
  const model = await fitFlowGraph(images, {
    ...options,
    labels: list(60, (at) => (at % 2 ? "on" : "off")),
  });
  near(
    [
      mean((await model.sample(50, { label: "on" })).flat()),
      mean((await model.sample(50, { label: "off" })).flat()),
    ],
    [1, 0],
    0.25,
  );
  expect(options.graph.sections).toEqual({ "0,0": [0, 1, 4, 5], "0,1": [2, 3, 6, 7] });
});

test("a layer-wise step moves the edges of one level only", async () => {
  const rows = createNoise().normal([20, 8]);
  const stateAt = async (rate) =>
    SavedWeights.fromFile(
      decodeModelFile(
        (
          await fitFlowGraph(rows, { graph: treeGraph(PAIRS), layerwise: true, steps: 1, rate })
        ).toBytes(),
      ),
    ).state;
  const [before, after] = [await stateAt(0), await stateAt(0.01)];
  const moved = Object.keys(before).filter(
    (name) => String(before[name].values) !== String(after[name].values),
  );
  expect([...new Set(moved.map((name) => name.split(".")[0]))]).toEqual(["level1", "spread"]);
});

test.for([
  [
    { sections: PAIRS, nodes: { x: { children: ["a", "y"] }, y: { children: ["x"] } } },
    /cycle through "x"/,
  ],
  [{ sections: PAIRS, nodes: { x: { children: ["a", "e"] } } }, /child "e" of "x"/],
  [{ sections: PAIRS, nodes: { x: { children: ["a", "b", "c"] } } }, /"d" has no parent/],
  [{ sections: PAIRS, nodes: { a: { children: ["b"] } } }, /both a section and a node/],
  [{ sections: PAIRS, nodes: { x: { children: ["a", "a"] } } }, /"a" once/],
  [starGraph({ ...PAIRS, d: [6, 0] }), /each column once/],
  [starGraph({ ...PAIRS, d: [6, 8] }), /column "8"/],
  [starGraph({ a: [0] }), /at least 2 sections/],
  [{ sections: PAIRS }, /starGraph/],
])("bad graph %# is refused by name", async ([graph, message]) => {
  await expect(fitFlowGraph(createNoise().normal([4, 8]), { graph })).rejects.toThrow(message);
});
