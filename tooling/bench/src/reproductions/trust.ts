/** Wang, Wicker and Kwiatkowska, "Tractable Uncertainty for Structure Learning", 2022. */
import { readFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import { dot } from "@tracta/numerics";
import {
  coverage,
  edgeAuroc,
  effectError,
  expectedShd,
  type ProbableEdge,
} from "@tracta/structure-learning/causal";
import { dataFile } from "@tracta/testing";
import { type CausalPosterior, discover, type Edge, readTable } from "tracta";
import { randomLinearModel, someEdges } from "../causes/linear-model.js";
import { mean } from "../circuits/binary-sets.js";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";

const RAW = { standardize: false };
const SHORT = { digits: 3 };
const keyOf = ({ from, to }: Edge): string => `${from} ${to}`;

/** Collects figures by name, for their means. */
class Figures {
  readonly #lists = new Map<string, number[]>();

  add(name: string, figure: number): void {
    this.#lists.set(name, [...(this.#lists.get(name) ?? []), figure]);
  }

  mean(name: string): number {
    return mean(this.#lists.get(name) ?? []);
  }

  show(marks: Marks): void {
    for (const name of [...this.#lists.keys()].sort()) marks.inform(name, this.mean(name), SHORT);
  }
}

/** The share of these graphs that has each edge. */
function frequencies(
  graphs: readonly ReadonlySet<string>[],
  pairs: readonly Edge[],
): ProbableEdge[] {
  const counts = new Map<string, number>();
  for (const graph of graphs) for (const key of graph) counts.set(key, (counts.get(key) ?? 0) + 1);
  return pairs.map((pair) => ({
    ...pair,
    probability: (counts.get(keyOf(pair)) ?? 0) / graphs.length,
  }));
}

const errors = (edges: readonly ProbableEdge[], exact: readonly ProbableEdge[]): number[] =>
  edges.map(({ probability }, at) => Math.abs(probability - exact[at].probability));

function correlation(a: readonly number[], b: readonly number[]): number {
  const [x, y] = [a, b].map((values) => {
    const centre = mean(values);
    return Float64Array.from(values, (value) => value - centre);
  });
  return dot(x, y) / Math.sqrt(dot(x, x) * dot(y, y));
}

const boundOf = ({ summary }: CausalPosterior): number => summary.logNormalizer ?? NaN;

async function studyGraph(seed: number, figures: Figures): Promise<void> {
  const random = createRandom(seed);
  const truth = randomLinearModel(16, random);
  const [rows, heldOut] = [truth.draw(100), truth.draw(1000)];
  const exact = await discover(rows, { ...RAW, method: "exact" });
  const circuit = await discover(rows, { ...RAW, seed, method: "trust" });
  const chain = await discover(rows, { ...RAW, seed, method: "mcmc" });
  const blind = await discover(rows, { ...RAW, seed, oracle: "random" });
  const [exactEdges, circuitEdges] = [await exact.edges(), await circuit.edges()];
  const graphs = (await chain.sample(10_000)).map((graph) => new Set(graph.map(keyOf)));
  const sampledEdges = frequencies(graphs, exactEdges);

  figures.add("KL, circuit", boundOf(exact) - boundOf(circuit));
  figures.add("KL, random splits", boundOf(exact) - boundOf(blind));
  figures.add("Mean edge error, circuit", mean(errors(circuitEdges, exactEdges)));
  figures.add("Largest edge error, circuit", Math.max(...errors(circuitEdges, exactEdges)));
  figures.add("Largest edge error, MCMC", Math.max(...errors(await chain.edges(), exactEdges)));
  for (const [name, posterior] of Object.entries({ exact, circuit })) {
    figures.add(`AUROC, 0 known, ${name}`, edgeAuroc(await posterior.edges(), truth.edges));
    figures.add(`Expected SHD, ${name}`, expectedShd(await posterior.sample(200), truth.edges));
    const means = (await posterior.effects()).map((pair) => ({ ...pair, effect: pair.meanEffect }));
    figures.add(`Effect MSE, ${name}`, effectError(means, truth.effects));
    figures.add(
      `Held-out log-likelihood per row, ${name}`,
      (await posterior.heldOutLogLikelihood(heldOut)) / heldOut.length,
    );
  }
  figures.add("AUROC, 0 known, samples", edgeAuroc(sampledEdges, truth.edges));

  for (const known of [4, 8, 16]) {
    for (let trial = 0; trial < 10; trial++) {
      const require = someEdges(truth.edges, Math.min(known, truth.edges.length - 1), random);
      const keys = require.map(keyOf);
      const auroc = (edges: readonly ProbableEdge[]): number =>
        edgeAuroc(
          edges.filter((edge) => !keys.includes(keyOf(edge))),
          truth.edges,
        );
      const covered = await coverage(circuit, [{ require }]);
      const fitting = graphs.filter((graph) => keys.every((key) => graph.has(key)));
      figures.add(`Coverage, ${known} known, circuit`, covered);
      figures.add(`Coverage, ${known} known, samples`, Number(fitting.length > 0));
      figures.add(
        `AUROC, ${known} known, circuit`,
        auroc(covered ? await circuit.edges({ require }) : circuitEdges),
      );
      figures.add(
        `AUROC, ${known} known, samples`,
        auroc(fitting.length > 0 ? frequencies(fitting, exactEdges) : sampledEdges),
      );
      figures.add(`AUROC, ${known} known, exact`, auroc(await exact.edges({ require })));
    }
  }
}

export const parts: Parts = {
  async sixteen(marks) {
    const figures = new Figures();
    for (let seed = 1; seed <= 30; seed++) await studyGraph(seed, figures);
    figures.show(marks);
    const auroc = figures.mean("AUROC, 16 known, circuit");
    marks.atLeast("The circuit's AUROC with 16 edges known", auroc, 0.925, SHORT);
    marks.atLeast(
      "Its lead over the samples",
      auroc - figures.mean("AUROC, 16 known, samples"),
      0.015,
      SHORT,
    );
    marks.atLeast("Its coverage", figures.mean("Coverage, 16 known, circuit"), 0.93, SHORT);
    marks.atMost(
      "Its KL divergence from the exact posterior",
      figures.mean("KL, circuit"),
      2,
      SHORT,
    );
    marks.atMost("Its mean edge error", figures.mean("Mean edge error, circuit"), 0.025, SHORT);
    marks.atMost(
      "MCMC's largest edge error per graph",
      figures.mean("Largest edge error, MCMC"),
      0.05,
      SHORT,
    );
  },

  /** The paper's second system. Without a working oracle, it would do as random splits do. */
  async dibs(marks) {
    const figures = new Figures();
    for (let seed = 1; seed <= 10; seed++) {
      const truth = randomLinearModel(16, createRandom(seed));
      const rows = truth.draw(100);
      const exact = await discover(rows, { ...RAW, method: "exact" });
      for (const oracle of ["mcmc", "dibs", "random"]) {
        const circuit = await discover(rows, { ...RAW, seed, oracle, splits: [64, 16] });
        figures.add(`KL, ${oracle}`, boundOf(exact) - boundOf(circuit));
        figures.add(`AUROC, ${oracle}`, edgeAuroc(await circuit.edges(), truth.edges));
      }
    }
    figures.show(marks);
    const gain = figures.mean("KL, random") - figures.mean("KL, dibs");
    marks.atLeast("DiBS's gain over random splits, in nats", gain, 3, SHORT);
  },

  async thirtyTwo(marks) {
    const figures = new Figures();
    for (let seed = 1; seed <= 10; seed++) {
      const truth = randomLinearModel(32, createRandom(seed));
      const rows = truth.draw(100);
      for (const method of ["trust", "mcmc"] as const) {
        figures.add(
          method,
          edgeAuroc(await (await discover(rows, { ...RAW, seed, method })).edges(), truth.edges),
        );
      }
    }
    marks.atLeast("AUROC over 10 graphs, circuit", figures.mean("trust"), 0.85, SHORT);
    marks.inform("AUROC over 10 graphs, MCMC", figures.mean("mcmc"), SHORT);
  },

  async sachs(marks) {
    const table = await readTable<Record<string, number>>(
      dataFile("tables/sachs/cyto_full_data.csv"),
    );
    const names = table.columns.map(({ name }) => name);
    const listed = await readTable<Record<string, string>>(
      dataFile("tables/sachs/cyto_full_target.csv"),
      { header: true },
    );
    // The other graph names the same columns differently, in the same order.
    const text = readFileSync(dataFile("tables/sachs/sachs.2005.ground.truth.graph.txt"), "utf8");
    const aliases = text.split(/\r?\n/)[1].split(";");
    const graphs = {
      "18 edges": listed.toObjects().map(({ Cause, Effect }) => ({ from: Cause, to: Effect })),
      "20 edges": Array.from(text.matchAll(/(\w+) --> (\w+)/g), ([, from, to]) => ({
        from: names[aliases.indexOf(from)],
        to: names[aliases.indexOf(to)],
      })),
    };
    const logs = table
      .toObjects()
      .map((row) => Object.fromEntries(names.map((name) => [name, Math.log(row[name])])));
    const posteriors = {
      "no setting": await discover(table),
      "no setting, by the circuit": await discover(table, { method: "trust" }),
      bge: await discover(table, { score: "bge" }),
      "bge on logarithms": await discover(logs, { score: "bge" }),
      bdeu: await discover(table, { score: "bdeu" }),
    };
    const pairs = await posteriors.bge.edges();
    const values = (name: string): number[] => logs.map((row) => row[name]);
    const correlations = pairs.map((pair) => ({
      ...pair,
      probability: Math.abs(correlation(values(pair.from), values(pair.to))),
    }));
    for (const [title, truth] of Object.entries(graphs)) {
      const rival = edgeAuroc(correlations, truth);
      marks.inform(`AUROC against ${title}, correlations of logarithms`, rival, SHORT);
      for (const [name, posterior] of Object.entries(posteriors)) {
        const label = `AUROC against ${title}, ${name} (${posterior.summary.score})`;
        const auroc = edgeAuroc(await posterior.edges(), truth);
        if (name.startsWith("no setting")) marks.atLeast(label, auroc, rival, SHORT);
        else marks.inform(label, auroc, SHORT);
      }
    }
  },
};
