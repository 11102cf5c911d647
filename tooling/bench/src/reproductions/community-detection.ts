/** Figures 3.2, 3.4 and 3.6 of Yin's thesis on structured variational inference, and two real graphs. */
import { type CommunityOptions, findCommunities } from "@tracta/graphical-models/communities";
import { mean } from "../circuits/binary-sets.js";
import { timed } from "../processes/tables.js";
import type { Parts } from "../runner.js";
import {
  heavyTailedGraphs,
  type Judged,
  judge,
  type LabelledGraph,
  leiden,
  realGraph,
} from "../sparse/communities.js";
import { plantedGraph, QUIET, repeat } from "../sparse/subjects.js";

const THREE = { digits: 3 };
const METHODS = ["pairwise", "mean-field", "belief-propagation", "spectral"] as const;
const PLAIN = { communities: 2, degreeCorrection: false };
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

async function judgeOwn(
  subjects: readonly LabelledGraph[],
  options: CommunityOptions = {},
): Promise<Judged[]> {
  const found = await repeat(subjects.length, (at) =>
    findCommunities(subjects[at].graph, { ...QUIET, ...options }),
  );
  return judge(
    found.map(({ labels }) => labels),
    subjects,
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
      const found = await findCommunities(graph, { ...QUIET, ...PLAIN, start: COIN, seed });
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
    const subjects = [
      await realGraph("karate_club.gml", "club"),
      await realGraph("polblogs.gml.gz", "value"),
    ];
    const results: Record<string, Judged[]> = {
      "no setting": await judgeOwn(subjects),
      "no degree correction": await judgeOwn(subjects, { degreeCorrection: false }),
      "told 2, no degree correction": await judgeOwn(subjects, PLAIN),
      "told 2, spectral": await judgeOwn(subjects, { communities: 2, method: "spectral" }),
      Leiden: await judge(await leiden(subjects), subjects),
    };
    for (const [at, name] of ["Karate club", "Blogs"].entries()) {
      marks.atLeast(`${name}: accuracy`, results["no setting"][at].accuracy, 0.9, THREE);
      for (const [way, judged] of Object.entries(results)) {
        const { count, nmi, accuracy } = judged[at];
        marks.inform(
          `${name}, ${way}`,
          `${count} communities, NMI ${nmi.toFixed(2)}, accuracy ${accuracy.toFixed(3)}`,
        );
      }
    }
  },

  async count(marks) {
    const seeds = [1, 2, 3];
    const planted = (sizes: number[], degree: number, ratio: number): LabelledGraph[] =>
      seeds.map((seed) => plantedGraph({ sizes, degree, ratio }, seed));
    const heavy = (mu: number, least: number): Promise<LabelledGraph[]> => {
      const degrees = { average_degree: 15, max_degree: 80 };
      const sizes = { min_community: least, max_community: 4 * least };
      return heavyTailedGraphs(seeds.map((seed) => ({ n: 2000, mu, ...degrees, ...sizes, seed })));
    };
    const families = {
      "3 faint": planted([600, 600, 600], 20, 3),
      "7 equal": planted(new Array(7).fill(200), 16, 10),
      "1 large and 8 small": planted([800, ...new Array(8).fill(60)], 30, 25),
      "Power laws, few, mixing 0.2": await heavy(0.2, 150),
      "Power laws, many, mixing 0.2": await heavy(0.2, 45),
      "Power laws, many, mixing 0.4": await heavy(0.4, 45),
    };
    for (const [name, subjects] of Object.entries(families)) {
      const own = await judgeOwn(subjects);
      const plain = await judgeOwn(subjects, { degreeCorrection: false });
      const rival = await judge(await leiden(subjects), subjects);
      const nmi = (results: Judged[]): number =>
        Number(mean(results.map((each) => each.nmi)).toFixed(3));
      const counts = (results: Judged[]): string => results.map((each) => each.count).join(" ");
      const truth = subjects.map(({ labels }) => new Set(Array.from(labels)).size).join(" ");
      marks.inform(`${name}: counts`, `${counts(own)}; true ${truth}; Leiden ${counts(rival)}`);
      marks.atLeast(`${name}: NMI, against Leiden's`, nmi(own), nmi(rival), THREE);
      marks.inform(
        `${name}: without degree correction`,
        `NMI ${nmi(plain)}, counts ${counts(plain)}`,
      );
    }
  },
};
