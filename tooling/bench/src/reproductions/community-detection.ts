/** Figures 3.2, 3.4 and 3.6 of Yin's thesis on structured variational inference, and two real graphs. */
import { readText } from "@tracta/data";
import {
  type CommunityOptions,
  findCommunities,
  readGraph,
} from "@tracta/graphical-models/communities";
import { dataFile } from "@tracta/testing";
import { mean } from "../circuits/binary-sets.js";
import { timed } from "../processes/tables.js";
import type { Parts } from "../runner.js";
import { plantedGraph, QUIET, repeat } from "../sparse/subjects.js";

const THREE = { digits: 3 };
const METHODS = ["pairwise", "mean-field", "belief-propagation", "spectral"] as const;
const COIN = { bernoulli: 0.5 };

/** The mean NMI over graphs, with the true rates given. */
async function meanNmi(
  graphs: number,
  shape: Parameters<typeof plantedGraph>[0],
  options: CommunityOptions,
): Promise<number> {
  return mean(
    await repeat(graphs, async (seed) => {
      const { graph, labels, rates } = plantedGraph(shape, seed);
      return (await findCommunities(graph, { ...QUIET, rates, seed, ...options })).compare(labels)
        .nmi;
    }),
  );
}

export const parts: Parts = {
  async starts(marks) {
    const { graph, labels, rates } = plantedGraph(
      { sizes: [1500, 1500], degree: 315, ratio: 20 },
      0,
    );
    for (const share of [0.1, 0.5, 0.9, 0]) {
      const [pairwise, meanField] = await repeat(2, async (at) => {
        const options = {
          ...QUIET,
          rates,
          method: METHODS[at],
          start: { bernoulli: share },
          iterations: at === 0 ? 3 : 20,
        };
        const errors = await repeat(
          20,
          async (seed) =>
            (await findCommunities(graph, { ...options, seed })).compare(labels).error,
        );
        return errors.filter((error) => error < 1).length;
      });
      marks.atLeast(`Start ${share}: pairwise recoveries of 20`, pairwise, 19);
      if (share === 0.1 || share === 0.9)
        marks.atMost(`Start ${share}: mean-field recoveries of 20`, meanField, 2);
      else marks.inform(`Start ${share}: mean-field recoveries of 20`, meanField);
    }
  },

  async estimated(marks) {
    const shape = { sizes: [1000, 1000], degree: 70, ratio: 2 };
    const runs = await repeat(20, async (seed) => {
      const { graph, labels, rates } = plantedGraph(shape, seed);
      const found = await findCommunities(graph, { ...QUIET, start: COIN, seed });
      const errors = (["within", "between"] as const).map((rate) =>
        Math.abs(found.summary[rate] / rates[rate] - 1),
      );
      return { nmi: found.compare(labels).nmi, error: Math.max(...errors) };
    });
    marks.atLeast(
      "Rates estimated, random start: NMI",
      mean(runs.map(({ nmi }) => nmi)),
      0.95,
      THREE,
    );
    marks.atMost(
      "The worst error of a rate",
      100 * Math.max(...runs.map(({ error }) => error)),
      3,
      { unit: "%", digits: 2 },
    );
    marks.inform(
      "Spectral clustering: NMI",
      await meanNmi(20, shape, { method: "spectral" }),
      THREE,
    );
  },

  async classes(marks) {
    const three = { sizes: [667, 667, 666], degree: 50, ratio: 4 };
    marks.atLeast(
      "Three communities: NMI",
      await meanNmi(10, three, { communities: 3, start: "dirichlet" }),
      0.95,
      THREE,
    );
    const unequal = { sizes: [1400, 600], degree: 50, ratio: 3 };
    marks.atLeast(
      "Shares of 0.7 and 0.3: NMI",
      await meanNmi(10, unequal, { priors: [0.7, 0.3], start: COIN }),
      0.95,
      THREE,
    );
  },

  async weak(marks) {
    for (const degree of [40, 20]) {
      const shape = { sizes: [1000, 1000], degree, ratio: 2 };
      for (const method of METHODS) {
        const label = `Degree ${degree}, ${method}${method === "spectral" ? "" : ", random start"}: NMI`;
        marks.inform(label, await meanNmi(10, shape, { method, start: COIN }), { digits: 2 });
      }
      const [label, nmi] = [
        `Degree ${degree}, pairwise, spectral start: NMI`,
        await meanNmi(10, shape, {}),
      ];
      if (degree === 20) marks.atLeast(label, nmi, 0.45, THREE);
      else marks.inform(label, nmi, THREE);
      marks.inform(
        `Degree ${degree}, the same with rates estimated: NMI`,
        await meanNmi(10, shape, { rates: undefined }),
        THREE,
      );
    }
  },

  async scale(marks) {
    const { graph, labels } = plantedGraph({ sizes: [50_000, 50_000], degree: 50, ratio: 3 }, 0);
    const [found, seconds] = await timed(() => findCommunities(graph));
    marks.atMost("100,000 nodes of degree 50", seconds, 30, { unit: "s", digits: 2 });
    marks.inform("NMI", found.compare(labels).nmi, THREE);
  },

  async real(marks) {
    for (const [file, key] of [
      ["karate_club.gml", "club"],
      ["polblogs.gml.gz", "value"],
    ]) {
      const path = dataFile(`graphs/${file}`);
      const graph = await readGraph(path, QUIET);
      const truth = Array.from(
        (await readText(path, file)).matchAll(new RegExp(`^ +${key} (.*)$`, "gm")),
        ([, label]) => label,
      );
      for (const method of METHODS) {
        const { nmi, error } = (await findCommunities(graph, { ...QUIET, method })).compare(truth);
        marks.inform(
          `${file}, ${method}`,
          `NMI ${nmi.toFixed(2)}, ${error.toFixed(1)} of ${truth.length} misplaced`,
        );
      }
    }
  },
};
