/** Inference and learning beside pyAgrum and pgmpy. Times include compiling, but not reading. */
import { createRandom } from "@tracta/core";
import { toTable } from "@tracta/data";
import {
  compileNetwork,
  type Edge,
  learnNetwork,
  learnTables,
  logLikelihood,
  type Network,
  networkToModel,
} from "@tracta/graphical-models";
import { defaultRegistry } from "tracta";
import type { Marks } from "../marks.js";
import { inOrder, largestGap, openNetwork } from "../networks/files.js";
import { runPeer } from "../peers.js";
import type { Parts } from "../runner.js";
import { measure } from "../timing.js";

const NAMES = "alarm hailfinder hepar2 win95pts pathfinder andes pigs barley diabetes munin";
const TIMES = { unit: "times", digits: 3 };

type Observation = readonly [variable: number, state: number];
type PeerCase = { seconds: number; extrapolated?: boolean; marginals: Record<string, number[]> };

const bif = async (name: string): Promise<Network> =>
  (await openNetwork(`networks/bif/${name}.bif`)).network;
const mean = (values: ArrayLike<number>): number =>
  Array.from(values).reduce((a, b) => a + b) / values.length;

/** Three draws, of which are seen: 5% of the variables, 20% of them, and a quarter of the leaves. */
async function casesOf(network: Network): Promise<Observation[][]> {
  const { variables, edges } = network;
  const random = createRandom(1);
  const all = [...variables.keys()];
  const leaves = all.filter((at) => !edges.some(({ from }) => from === variables[at].name));
  const draws = await (await compileNetwork(network)).sample(3, { seed: 1 });
  const plans = [[all, 0.05] as const, [all, 0.2] as const, [leaves, 0.25] as const];
  return plans.map(([pool, share], draw) =>
    [...random.permutation(pool.length)].slice(0, Math.ceil(share * pool.length)).map((at) => {
      const { name, states } = variables[pool[at]];
      return [pool[at], states.indexOf(draws[draw][name])];
    }),
  );
}

async function race(marks: Marks, peer: "pyagrum" | "pgmpy", least: number): Promise<void> {
  const names = NAMES.split(" ");
  const networks = await Promise.all(names.map(bif));
  const cases = await Promise.all(networks.map(casesOf));
  const handed = networks.map(({ sizes, factors }, at) => ({ sizes, factors, cases: cases[at] }));
  const theirs = await runPeer<PeerCase[][]>("networks.py", {
    requirements: ["numpy", peer],
    input: { task: peer, networks: handed, patience: 2 },
  });
  const logRatios: number[] = [];
  let gap = 0;
  for (const [index, network] of networks.entries()) {
    const { variables } = network;
    const own: number[] = [];
    for (const [at, observations] of cases[index].entries()) {
      const given = observations.map(([variable, state]) => ({
        [variables[variable].name]: variables[variable].states[state],
      }));
      const solve = async () => (await compileNetwork(network)).marginals({ given });
      const first = await measure(solve, { warmUps: 0, repeats: 1 });
      const repeats = Math.max(2, Math.min(20, Math.floor(0.3 / first.best)));
      own.push((await measure(solve, { warmUps: 0, repeats })).best);
      const found = inOrder(network, (await solve()).marginals);
      const entries = Object.entries(theirs[index][at].marginals);
      const pairs = entries.map(([variable, shares]) => [found[Number(variable)], shares]);
      gap = Math.max(gap, ...pairs.map(([a, b]) => largestGap([a], [b])));
    }
    const [ours, other] = [mean(own), mean(theirs[index].map(({ seconds }) => seconds))];
    const [a, b] = [ours, other].map((seconds) => Number((1000 * seconds).toPrecision(3)));
    const estimated = theirs[index].some(({ extrapolated }) => extrapolated)
      ? ", extrapolated"
      : "";
    const label = `${names[index]}: ${a} ms against ${b} ms${estimated}`;
    if (peer === "pyagrum") marks.atLeast(label, other / ours, 1.5, TIMES);
    else marks.inform(label, other / ours, TIMES);
    logRatios.push(Math.log(other / ours));
  }
  marks.atMost(`Largest difference from ${peer}`, gap, 1e-5, { digits: 2 });
  marks.atLeast(`Speed over ${peer}, geometric mean`, Math.exp(mean(logRatios)), least, TIMES);
}

export const parts: Parts = {
  pyagrum: (marks) => race(marks, "pyagrum", 4),
  pgmpy: (marks) => race(marks, "pgmpy", 20),

  async learning(marks) {
    const truth = await bif("alarm");
    const compiled = await compileNetwork(truth);
    const { variables } = truth;
    const schema = variables.map(({ name, states }) => ({
      ...{ name, kind: "category" as const },
      labels: states,
    }));
    const rows = await compiled.sample(10_000, { seed: 11 });
    const training = toTable(rows, { schema });
    const heldOut = toTable(await compiled.sample(50_000, { seed: 12 }), { schema });
    const cells = Int32Array.from(
      rows.flatMap((row) => variables.map(({ name, states }) => states.indexOf(row[name]))),
    );
    const peer = await runPeer<{ seconds: number; edges: Edge[] }>("networks.py", {
      requirements: ["numpy", "pandas", "pgmpy"],
      input: { task: "climb", names: variables.map(({ name }) => name), cells },
    });
    const start = performance.now();
    const learned = await learnNetwork(training);
    const seconds = (performance.now() - start) / 1000;
    const scoreOf = async (network: Network): Promise<number> =>
      mean(await logLikelihood(network, heldOut));
    // Both graphs get their tables from the same estimator.
    const [own, theirs] = [
      await scoreOf(learned),
      await scoreOf(await learnTables(peer.edges, training)),
    ];
    marks.inform("Held-out log-likelihood of alarm itself", await scoreOf(truth));
    marks.inform("Of the learned network", own);
    marks.inform("Of pgmpy's", theirs);
    marks.atLeast("Gain over pgmpy", own - theirs, 0, { unit: "nats", digits: 3 });
    marks.inform("Graph and tables, first call", seconds, { unit: "s", digits: 3 });
    marks.inform("pgmpy, the graph alone", peer.seconds, { unit: "s", digits: 3 });
    marks.atLeast("Speed over pgmpy", peer.seconds / seconds, 10, TIMES);
  },

  async circuits(marks) {
    for (const name of ["alarm", "hepar2", "hailfinder", "win95pts", "pathfinder"]) {
      const network = await bif(name);
      const start = performance.now();
      const model = await networkToModel(network, { registry: defaultRegistry(), threads: 1 });
      const compiling = performance.now() - start;
      const random = createRandom(1);
      const rows = (await (await compileNetwork(network)).sample(10_000)).map((row) =>
        Object.fromEntries(Object.entries(row).filter(() => random.uniform() < 0.7)),
      );
      const table = toTable(rows, { schema: model.schema });
      const { best } = await measure(() => model.logLikelihood(table), { repeats: 2 });
      const label = `${name}: compiled in ${compiling.toFixed(0)} ms, scores`;
      marks.inform(label, rows.length / best, { unit: "rows/s", digits: 2 });
      const filling = await measure(() => model.impute(table), { warmUps: 0, repeats: 2 });
      marks.atLeast("  impute's rate over that", best / filling.best, 0.2, TIMES);
      const found = await model.logLikelihood(rows.slice(0, 100));
      const exact = await logLikelihood(network, rows.slice(0, 100));
      marks.atMost("  Largest error", largestGap([[...found]], [[...exact]]), 1e-3, { digits: 2 });
    }
  },
};
