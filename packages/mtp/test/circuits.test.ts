import { fileURLToPath } from "node:url";
import { createRandom } from "@tracta/core";
import { goodnessOfFit, needsPeer, runPython } from "@tracta/testing";
import { describe, expect, test } from "vitest";
import { HEAD_KINDS } from "../src/heads/kinds.js";
import { WindowCircuit } from "../src/index.js";
import { allWords, distribution } from "./support/models.js";

const SIZE = 3;
const inner = (tree) => tree.filter(Array.isArray).flatMap((child) => [child, ...inner(child)]);

function parameters(kind, positions, rank = HEAD_KINDS[kind].rank ?? 3) {
  const random = createRandom(positions);
  const rows = (size) => Array.from({ length: rank }, () => distribution(random, size));
  const tree = HEAD_KINDS[kind].tree(positions);
  const leaves = Array.from({ length: positions }, () => rows(SIZE));
  return {
    tree,
    leaves,
    prior: distribution(random, rank),
    transitions: inner(tree).map(() => rows(rank)),
  };
}

/** The definition: a sum over every hidden variable's states. */
function joint({ tree, prior, transitions, leaves }, word) {
  const nodes = inner(tree);
  const value = (node, weights) =>
    weights.reduce((sum, weight, z) => {
      const factor = (child) =>
        Array.isArray(child)
          ? value(child, transitions[nodes.indexOf(child)][z])
          : leaves[child][z][word[child]];
      return sum + node.reduce((product, child) => product * factor(child), weight);
    }, 0);
  return value(tree, prior);
}

describe.each(Object.keys(HEAD_KINDS))("%s", (kind) => {
  test.each([1, 4, 5])("agrees with enumeration over %i positions", (positions) => {
    const given = parameters(kind, positions);
    const circuit = new WindowCircuit(given);
    const table = allWords(SIZE, positions).map((word) => [word, joint(given, word)]);
    const marginal = (prefix) =>
      table.reduce(
        (sum, [word, p]) => sum + (prefix.every((x, at) => x === null || x === word[at]) ? p : 0),
        0,
      );
    expect(
      table.reduce((sum, [word]) => sum + Math.exp(circuit.logProbability(word)), 0),
    ).toBeCloseTo(1, 13);
    for (let length = 0; length <= positions; length++) {
      for (const word of allWords(SIZE + 1, length)) {
        const prefix = word.map((symbol) => (symbol === SIZE ? null : symbol));
        expect(Math.exp(circuit.logProbability(prefix))).toBeCloseTo(marginal(prefix), 13);
        if (length === positions) continue;
        for (const [next, p] of circuit.conditional(prefix).entries()) {
          expect(p).toBeCloseTo(marginal([...prefix, next]) / marginal(prefix), 13);
        }
      }
    }
  });

  test("samples from its conditional", () => {
    const given = parameters(kind, 4);
    const [circuit, random, counts] = [
      new WindowCircuit(given),
      createRandom(1),
      new Array(27).fill(0),
    ];
    for (let draw = 0; draw < 10_000; draw++)
      counts[parseInt(circuit.sample(random, [2]).join(""), 3)]++;
    const first = Math.exp(circuit.logProbability([2]));
    const law = allWords(SIZE, 3).map((rest) => joint(given, [2, ...rest]) / first);
    expect(goodnessOfFit(counts, law).pValue).toBeGreaterThan(0.001);
  });
});

test("the left half of a binary tree takes the smaller share", () => {
  expect(JSON.stringify(HEAD_KINDS.btree.tree(5))).toBe("[[0,1],[2,[3,4]]]");
});

test("a mixture of one is fully factorised", () => {
  const given = parameters("cp", 4, 1);
  for (const word of allWords(SIZE, 4)) {
    const logProduct = word.reduce(
      (sum, symbol, at) => sum + Math.log(given.leaves[at][0][symbol]),
      0,
    );
    expect(new WindowCircuit(given).logProbability(word)).toBeCloseTo(logProduct, 12);
  }
});

test.each(["hmm", "btree"])("%s with identity transitions is a mixture", (kind) => {
  const given = parameters(kind, 5);
  const identity = given.prior.map((_, u) => given.prior.map((_, z) => Number(u === z)));
  const circuit = new WindowCircuit({
    ...given,
    transitions: given.transitions.map(() => identity),
  });
  const mixture = new WindowCircuit({ ...given, tree: HEAD_KINDS.cp.tree(5), transitions: [] });
  for (const word of allWords(SIZE, 5))
    expect(circuit.logProbability(word)).toBeCloseTo(mixture.logProbability(word), 12);
});

test("a long window of rare tokens does not underflow", () => {
  const given = parameters("btree", 32);
  const leaves = given.leaves.map((rows) => rows.map(() => [1e-30, 0.5, 0.5]));
  expect(new WindowCircuit({ ...given, leaves }).logProbability(new Array(32).fill(0))).toBeCloseTo(
    32 * Math.log(1e-30),
    8,
  );
});

test("a homogeneous HMM scores as hmmlearn's does", async (context) => {
  const requirements = ["numpy", "hmmlearn"];
  await needsPeer(context, requirements);
  const given = parameters("hmm", 5);
  const [[transition], [emission], words] = [given.transitions, given.leaves, allWords(SIZE, 5)];
  const transitions = given.transitions.map(() => transition);
  const circuit = new WindowCircuit({
    ...given,
    transitions,
    leaves: given.leaves.map(() => emission),
  });
  const input = { prior: given.prior, transition, emission, words };
  const scores = await runPython(
    fileURLToPath(new URL("peers/hidden_markov.py", import.meta.url)),
    { requirements, input },
  );
  for (const [at, word] of words.entries())
    expect(circuit.logProbability(word)).toBeCloseTo(scores[at], 12);
});

test("bad parameters and questions are refused", () => {
  const given = parameters("hmm", 3);
  expect(() => new WindowCircuit({ ...given, tree: [1, [0, [2]]] })).toThrow(/in order/);
  expect(() => new WindowCircuit({ ...given, prior: [1, 1, 1] })).toThrow(/prior.*sum to 1/);
  expect(() => new WindowCircuit({ ...given, transitions: [] })).toThrow(/transitions.*\[2,3,3\]/);
  const circuit = new WindowCircuit(given);
  expect(circuit.logProbability([7])).toBe(-Infinity);
  expect(() => circuit.conditional([7])).toThrow(/probability 0/);
  expect(() => circuit.conditional([0, 0, 0])).toThrow(/too long/);
});
