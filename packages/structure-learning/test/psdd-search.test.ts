import { evidenceFromRows } from "@tracta/circuits";
import { createRandom } from "@tracta/core";
import { needsPeer, runPython } from "@tracta/testing";
import { expect, test } from "vitest";
import { clauseFormula } from "../src/logic/formula.js";
import { variablesOf } from "../src/logic/vtree.js";
import { compileCnf, exactlyOne } from "../src/logic.js";
import { mergeRows } from "../src/psdd/rows.js";
import { Graph } from "../src/psdd/search/graph.js";
import { Grower } from "../src/psdd/search/grower.js";
import { Mixture } from "../src/psdd/search/mixture.js";
import { planClone, planSplit } from "../src/psdd/search/operations.js";
import { Screen } from "../src/psdd/search/screen.js";
import { arrangeVtree, matchPairs } from "../src/psdd/vtrees.js";
import { checkPsdd, countElements, fitPsdd, psddFromSdd, psddToCircuit } from "../src/psdd.js";
import {
  assignments,
  engine,
  evaluate,
  largestGap,
  probabilities,
  randomCnf,
  randomVtree,
  range,
  satisfies,
  sum,
} from "./support/logic.js";

const stateRows = (rows, weights) =>
  mergeRows({ columns: rows[0].map((_, at) => Int16Array.from(rows, (row) => row[at])), weights });

/** Weighted rows under a random formula or, for every third seed, over variables of more states. */
async function problem(seed, variables = 3 + (seed % 6)) {
  const random = createRandom(seed);
  const vtree = randomVtree(random, variables);
  const many = seed % 3 === 2;
  const states = range(variables).map((at) => (many && at < 2 ? 3 + at : 2));
  const all = assignments(states);
  let cnf = randomCnf(random, variables, many ? 0 : variables);
  while (all.filter((row) => satisfies(cnf, row)).length < 4) cnf = randomCnf(random, variables, 2);
  const models = all.filter((row) => satisfies(cnf, row));
  const order = random.permutation(models.length);
  const rows = range(150).map(
    () => models[order[Math.floor(models.length * random.uniform() ** 3)]],
  );
  const weights = Float64Array.from(rows, () =>
    seed % 2 ? random.integer(4) * random.uniform() : 1,
  );
  const base = psddFromSdd({ ...(await compileCnf(cnf, { vtree })), states });
  const ordered = states.map((_, at) => at === 1);
  return { random, cnf, all, rows, weights, base, ordered, merged: stateRows(rows, weights) };
}

function randomPlan(graph, random) {
  const pick = (list) => list[random.integer(list.length)];
  const depth = random.integer(4);
  const shared = [...graph.nodes].filter(({ parents }) => parents.size > 1);
  if (shared.length > 0 && random.integer(3) === 0) {
    const node = pick(shared);
    const parents = [...node.parents];
    const moved = random
      .permutation(parents.length)
      .slice(0, 1 + random.integer(Math.min(3, parents.length - 1)));
    return planClone(
      graph,
      node,
      Array.from(moved, (at) => parents[at]),
      depth,
    );
  }
  const splits = graph.elements.flatMap((element) => {
    const prime = element?.children[0];
    const open = [...(prime?.outcomes.keys() ?? [])].filter((at) => prime.outcomes[at] === 3);
    return open.map((at) => [element, graph.tests.from(prime.place) + at]);
  });
  return splits.length > 0 ? planSplit(graph, ...pick(splits), depth) : undefined;
}

test.each([...range(18).map((seed) => [seed, undefined]), [18, 12]])(
  "every operation keeps the base, and does what its plan says (seed %i)",
  async (seed, variables) => {
    const { random, cnf, all, rows, weights, base, ordered, merged } = await problem(
      seed,
      variables,
    );
    const pseudocount = seed % 4 < 2 ? 1 : 0;
    const graph = new Graph(base, merged, { ordered, pseudocount });
    const refit = () => {
      const psdd = fitPsdd(
        graph.freeze().psdd,
        { ...evidenceFromRows(rows), weights },
        { pseudocount },
      );
      const logs = rows.map(
        (row, at) => weights[at] && weights[at] * Math.log(evaluate(psdd, row).at(-1)),
      );
      return { psdd, total: sum(logs) };
    };
    let before = refit();
    for (let step = 0; step < (variables ? 4 : 12); step++) {
      const plan = randomPlan(graph, random);
      if (!plan) break;
      plan.apply();
      const after = refit();
      expect(after.total - before.total).toBeCloseTo(plan.gain, 7);
      expect(countElements(after.psdd) - countElements(before.psdd)).toBe(plan.growth);
      expect(graph.size).toBe(countElements(after.psdd));
      expect(graph.logLikelihood()).toBeCloseTo(after.total, 7);
      if (pseudocount === 0) expect(plan.gain).toBeGreaterThan(-1e-9);
      before = after;

      const { psdd } = graph.freeze();
      const masses = all.map((row) => evaluate(psdd, row).at(-1));
      expect(sum(masses)).toBeCloseTo(1, 10);
      expect(masses.map((mass) => mass > 0)).toEqual(all.map((row) => satisfies(cnf, row)));
      const overlapping = all.filter((row) => {
        const bases = evaluate(psdd, row, true);
        return psdd.nodes.some(({ primes = [] }) => sum(primes.map((prime) => bases[prime])) > 1);
      });
      expect(overlapping).toEqual([]);

      const compiled = await engine.compile(psddToCircuit(psdd));
      const given = { 1: rows[0][1] };
      const agreeing = masses.map((mass, at) => (all[at][1] === given[1] ? mass : 0));
      const marginal = sum(agreeing.filter((_, at) => all[at][0] === 1)) / sum(agreeing);
      expect((await compiled.query({ 0: 1 }, { given })).probability).toBeCloseTo(marginal, 10);
      const { columns, exact } = await compiled.mostProbable(
        evidenceFromRows([all[0].map((_, at) => given[at])]),
      );
      expect(exact).toBe(true);
      expect(
        evaluate(
          psdd,
          columns.map(([state]) => state),
        ).at(-1),
      ).toBeCloseTo(Math.max(...agreeing), 12);
    }
  },
);

test.each(range(9))("the screen scores a candidate as its plan does (seed %i)", async (seed) => {
  // With rows everywhere, no node is overlooked for having none.
  const { random, all, cnf, base, ordered } = await problem(seed, 8);
  const rows = all.filter((row) => satisfies(cnf, row));
  const weights = Float64Array.from(rows, () => 1 + 50 * random.uniform() ** 4);
  const graph = new Graph(base, stateRows(rows, weights), { ordered, pseudocount: 1 });
  for (let step = 0; step < 3; step++) randomPlan(graph, random)?.apply();
  const screen = new Screen(graph);
  const score = ({ gain, growth }) => gain / Math.max(1, growth);
  const pairs = range(3).flatMap((depth) =>
    [...graph.nodes].flatMap((node) => {
      const clone = screen.bestClone(node, depth);
      const splits = node.elements.flatMap((element) => {
        const split = screen.bestSplit(element, depth);
        return split ? [[split.score, score(planSplit(graph, element, split.test, depth))]] : [];
      });
      return clone
        ? [...splits, [clone.score, score(planClone(graph, node, clone.parents, depth))]]
        : splits;
    }),
  );
  expect(pairs.length).toBeGreaterThan(0);
  for (const [screened, planned] of pairs) expect(screened).toBeCloseTo(planned, 8);
});

test("without smoothing, neither an operation nor an EM step lowers a mixture's likelihood", async () => {
  const { random, base, ordered, merged } = await problem(4);
  const mixture = new Mixture(base, merged, { ordered, pseudocount: 0 }, 3, random);
  const scores = range(25).map((round) => {
    for (const graph of round % 3 ? [] : mixture.graphs) {
      const grower = new Grower(graph);
      Array.from(grower.rescore(round % 2));
      grower.step(Infinity);
    }
    return mixture.reassign(0, 0);
  });
  expect(Math.min(...scores.slice(1).map((score, at) => score - scores[at]))).toBeGreaterThan(
    -1e-7,
  );
  expect(scores.at(-1)).toBeGreaterThan(scores[0] + 0.1);
});

const randomAffinities = (random, count) => {
  const values = range(count ** 2).map(() => random.uniform());
  return range(count).map((a) =>
    Float64Array.from(range(count), (b) =>
      a === b ? 0 : values[Math.min(a, b) * count + Math.max(a, b)],
    ),
  );
};

test.each(["bottom-up", "top-down", "random"])(
  "one-hot groups get their own %s subtrees, and fit as categoricals",
  async (method) => {
    const random = createRandom(1);
    const groups = [
      [1, 5, 9],
      [2, 4, 6, 8],
      [3, 7],
    ];
    const cnf = { variables: 9, clauses: groups.flatMap(exactlyOne) };
    const vtree = arrangeVtree(randomAffinities(random, 9), cnf.clauses.map(clauseFormula), {
      method,
      random,
    });
    const encode = (labels) =>
      range(9).map((at) => Number(groups.some((group, g) => group[labels[g]] === at + 1)));
    const drawn = range(200).map(() => {
      const first = random.integer(3);
      return [first, first + random.integer(2), random.integer(2)];
    });
    const psdd = fitPsdd(
      psddFromSdd(await compileCnf(cnf, { vtree })),
      evidenceFromRows(drawn.map(encode)),
      { pseudocount: 0 },
    );
    const all = assignments([3, 4, 2]);
    const share = (label, at) => drawn.filter((row) => row[at] === label).length / drawn.length;
    const expected = all.map((labels) =>
      labels.reduce((product, label, at) => product * share(label, at), 1),
    );
    expect(largestGap(await probabilities(psdd, all.map(encode)), expected)).toBeLessThan(1e-12);
  },
);

test.each(["bottom-up", "top-down"])("a %s vtree finds planted blocks", (method) => {
  const random = createRandom(2);
  const affinities = randomAffinities(random, 16).map((row, a) =>
    row.map((noise, b) => noise + 3 * Number(a % 4 === b % 4)),
  );
  const quarters = arrangeVtree(affinities, [], { method, random }).flat().map(variablesOf);
  expect(quarters.map((members) => new Set(members.map((at) => at % 4)).size)).toEqual([
    1, 1, 1, 1,
  ]);
});

const weightOf = (affinities) =>
  sum(matchPairs(affinities).map((partner, at) => affinities[at][partner] ?? 0)) / 2;

test("pairs have the greatest weight, and many subtrees are all paired", () => {
  const best = (affinities, [first, ...rest]) =>
    rest.length === 0
      ? 0
      : Math.max(
          rest.length % 2 ? 0 : best(affinities, rest),
          ...rest.map(
            (other) =>
              affinities[first][other] +
              best(
                affinities,
                rest.filter((at) => at !== other),
              ),
          ),
        );
  for (const seed of range(60)) {
    const affinities = randomAffinities(createRandom(seed), 2 + (seed % 9));
    expect(weightOf(affinities)).toBeCloseTo(best(affinities, range(affinities.length)), 6);
  }
  const partners = matchPairs(
    randomAffinities(createRandom(1), 201).map((row) => row.map((value) => Number(value > 0.99))),
  );
  expect(partners.filter((partner, at) => partners[partner] === at)).toHaveLength(200);
});

test("pairs weigh what those of networkx do", async (context) => {
  await needsPeer(context, ["networkx"]);
  const input = [31, 60, 100].map((count) =>
    randomAffinities(createRandom(count), count).map((row) => Array.from(row)),
  );
  const theirs = await runPython(new URL("support/matching.py", import.meta.url).pathname, {
    requirements: ["networkx"],
    input,
  });
  expect(
    largestGap(
      input.map((rows) => weightOf(rows.map((row) => Float64Array.from(row)))),
      theirs,
    ),
  ).toBeLessThan(1e-6);
});

test("fitting refuses rows outside the base, and the check refuses what is no PSDD", async () => {
  const base = psddFromSdd(
    await compileCnf({ variables: 2, clauses: [[1, 2]] }, { vtree: [0, 1] }),
  );
  expect(() =>
    fitPsdd(
      base,
      evidenceFromRows([
        [1, 0],
        [0, 0],
      ]),
    ),
  ).toThrow(/Row 1 breaks/);
  expect(() => fitPsdd(base, evidenceFromRows([[1, null]]))).toThrow(/needs a state/);
  await checkPsdd(base);
  const withRoot = (root) => ({
    ...base,
    nodes: base.nodes.with(-1, { ...base.nodes.at(-1), ...root }),
  });
  const { primes, subs } = base.nodes.at(-1);
  await expect(checkPsdd(withRoot({ primes: [primes[0], primes[0]] }))).rejects.toThrow(/exclude/);
  await expect(checkPsdd(withRoot({ weights: [0.5, 0.6] }))).rejects.toThrow(/sum to 1/);
  await expect(checkPsdd(withRoot({ primes: subs, subs: primes }))).rejects.toThrow(/vtree/);
});
