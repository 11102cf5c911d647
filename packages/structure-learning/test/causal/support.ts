import { createRandom, createRegistry } from "@tracta/core";
import {
  cholesky,
  choleskyLogDeterminant,
  logGamma,
  logSumExp,
  solveLower,
  solveLowerTransposed,
} from "@tracta/numerics";
import { discoverCauses } from "../../src/causal.js";
import { structureLearners } from "../../src/index.js";

export const registry = createRegistry([structureLearners()]);
export const asRows = (matrix) =>
  matrix.map((row) => Object.fromEntries(row.map((cell, at) => [`x${at}`, cell])));
export const discover = (data, options = {}) =>
  discoverCauses(Array.isArray(data[0]) ? asRows(data) : data, {
    registry,
    onWarning() {},
    ...options,
  });
export const edge = (from, to) => ({ from: `x${from}`, to: `x${to}` });
export const pair = (list, from, to) =>
  list.find((at) => at.from === `x${from}` && at.to === `x${to}`);
export const failure = (promise) =>
  promise.then(
    () => undefined,
    ({ code, message }) => `${code}: ${message}`,
  );

export const SMALL = [
  [1, 2, 0],
  [2, 3, 1],
  [0, -1, 1],
  [-1, -2, 0],
  [3, 5, 2],
];

/** Each column depends on about half of those before it. */
export function linearRows(size, rows, seed, density = 0.5) {
  const random = createRandom(seed);
  const weights = Array.from({ length: size }, (_, to) =>
    Array.from({ length: to }, () => (random.uniform() < density ? random.normal() : 0)),
  );
  return Array.from({ length: rows }, () =>
    weights.reduce(
      (row, own) =>
        row.concat(own.reduce((sum, weight, from) => sum + weight * row[from], random.normal())),
      [],
    ),
  );
}

/** BGe and the regression weights, straight from their definitions. */
export function plainBge(data) {
  const [rows, size] = [data.length, data[0].length];
  const mean = (i) => data.reduce((sum, row) => sum + row[i], 0) / rows;
  const entry = (i, j) =>
    data.reduce((sum, row) => sum + (row[i] - mean(i)) * (row[j] - mean(j)), i === j ? 0.5 : 0) +
    (rows / (rows + 1)) * mean(i) * mean(j);
  const matrix = Array.from({ length: size }, (_, i) =>
    Array.from({ length: size }, (_, j) => entry(i, j)),
  );
  const factor = (set) => {
    const out = new Float64Array(set.length ** 2);
    cholesky(Float64Array.from(set.flatMap((i) => set.map((j) => matrix[i][j]))), set.length, out);
    return out;
  };
  const logDet = (set) => choleskyLogDeterminant(factor(set), set.length);
  return {
    score(child, parents) {
      const a = 2 + parents.length;
      return (
        -(rows / 2) * Math.log(Math.PI) -
        0.5 * Math.log(rows + 1) +
        logGamma((rows + a + 1) / 2) -
        logGamma((a + 1) / 2) +
        ((a + parents.length + 1) / 2) * Math.log(0.5) -
        ((rows + a + 1) / 2) * logDet([...parents, child]) +
        ((rows + a) / 2) * logDet(parents)
      );
    },
    weights(child, parents) {
      const vector = Float64Array.from(parents, (parent) => matrix[parent][child]);
      solveLower(factor(parents), parents.length, vector);
      solveLowerTransposed(factor(parents), parents.length, vector);
      return vector;
    },
  };
}

export const permutations = (items) =>
  items.length < 2
    ? [items]
    : items.flatMap((item) =>
        permutations(items.filter((other) => other !== item)).map((rest) => [item, ...rest]),
      );
const subsets = (items) =>
  items.reduce((sets, item) => sets.concat(sets.map((set) => [...set, item])), [[]]);
const choose = (n, k) => (k === 0 ? 1 : (choose(n - 1, k - 1) * n) / k);

/** Every DAG with its score, its effects and the number of these orders that it follows. */
export function allGraphs(
  size,
  { score, weights },
  orders = permutations([...Array(size).keys()]),
) {
  const graphs = new Map();
  for (const order of orders) {
    let partial = [[]];
    for (const [place, child] of order.entries()) {
      const sets = subsets(order.slice(0, place).sort());
      partial = partial.flatMap((parents) =>
        sets.map((set) => Object.assign([...parents], { [child]: set })),
      );
    }
    for (const parents of partial) {
      const key = parents.join("|");
      if (!graphs.has(key)) graphs.set(key, { parents, order, orders: 0 });
      graphs.get(key).orders++;
    }
  }
  const families = new Map();
  const family = (child, set) => {
    const key = `${child} ${set}`;
    if (!families.has(key))
      families.set(key, {
        log: score(child, set) - Math.log(choose(size - 1, set.length)),
        slopes: weights?.(child, set),
      });
    return families.get(key);
  };
  return Array.from(graphs.values(), (graph) => {
    const effects = [];
    for (const to of weights ? graph.order : []) {
      const [set, { slopes }] = [graph.parents[to], family(to, graph.parents[to])];
      effects[to] = graph.parents.map((_, from) =>
        set.reduce(
          (sum, parent, at) => sum + slopes[at] * effects[parent][from],
          Number(from === to),
        ),
      );
    }
    return {
      ...graph,
      effects,
      log: graph.parents.reduce((sum, set, child) => sum + family(child, set).log, 0),
    };
  });
}

/** The graphs that fit some knowledge, with their probabilities. */
export function given(graphs, { require = [], forbid = [] } = {}) {
  const has = ({ parents }, { from, to }) =>
    parents[Number(to.slice(1))].includes(Number(from.slice(1)));
  const kept = graphs.filter(
    (graph) => require.every((one) => has(graph, one)) && !forbid.some((one) => has(graph, one)),
  );
  const logTotal = logSumExp(kept.map(({ log, orders }) => log + Math.log(orders)));
  const chances = kept.map(({ log, orders }) => orders * Math.exp(log - logTotal));
  return {
    kept,
    logTotal,
    chances,
    mean: (of) => kept.reduce((sum, graph, at) => sum + chances[at] * of(graph), 0),
  };
}

export const keyOf = (edges, size) =>
  Array.from({ length: size }, (_, to) =>
    edges
      .filter((one) => one.to === `x${to}`)
      .map(({ from }) => from.slice(1))
      .sort(),
  ).join("|");
