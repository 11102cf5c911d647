/** Mean test log-likelihoods of PSDDs on the binary sets. */
import { type FitOptions, fit } from "tracta";
import { mean, readBinarySet } from "../circuits/binary-sets.js";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";

const MOST_SECONDS = 600;

async function learn(
  marks: Marks,
  name: string,
  label: string,
  options: Pick<FitOptions, "effort" | "settings"> = {},
): Promise<{ score: number; elements: number; exact: () => Promise<boolean> }> {
  const [train, validation, test] = await Promise.all(
    (["train", "valid", "test"] as const).map((part) => readBinarySet(name, part)),
  );
  const start = performance.now();
  const model = await fit(train, { ...options, learner: "psdd", validation, onWarning() {} });
  const seconds = (performance.now() - start) / 1000;
  const elements = Number(model.summary.choices?.elements);
  marks.atMost(`${name}, ${label}: ${elements} elements in`, seconds, MOST_SECONDS, {
    unit: "s",
    digits: 3,
  });
  const exact = async (): Promise<boolean> => (await model.mostProbable([{ c1: 1 }])).exact;
  return { score: mean(await model.logLikelihood(test)), elements, exact };
}

async function single(marks: Marks, name: string, mark: number, effort?: "best"): Promise<void> {
  const label = effort ? "single, best effort" : "single";
  const { score, exact } = await learn(marks, name, label, { effort });
  marks.atLeast(`${name}, ${label}`, score, mark);
  marks.atLeast(`${name}, ${label}: completions are exact`, Number(await exact()), 1);
}

export const densityParts: Parts = {
  async nltcs(marks) {
    await single(marks, "nltcs", -6.08);
    await single(marks, "nltcs", -6.03, "best");
  },
  plants: (marks) => single(marks, "plants", -14.93),
  baudio: (marks) => single(marks, "baudio", -42.53),
  jester: (marks) => single(marks, "jester", -57.67),
  dna: (marks) => single(marks, "dna", -91),

  async sizes(marks) {
    const capped = await learn(marks, "plants", "capped", { settings: { elements: 15_000 } });
    marks.atMost("plants, capped: elements", capped.elements, 15_000);
    marks.atLeast("plants, within 15,000 elements", capped.score, -14.93);
    const scores: number[] = [];
    for (const vtree of ["bottom-up", "random"]) {
      const { score } = await learn(marks, "plants", vtree, {
        settings: { elements: 5000, vtree },
      });
      marks.inform(`plants, ${vtree} vtree at 5,000 elements`, score);
      scores.push(score);
    }
    marks.atLeast("plants, learned vtree over random", scores[0] - scores[1], 1, {
      unit: "nats",
      digits: 3,
    });
  },

  async ensembles(marks) {
    const { score } = await learn(marks, "plants", "EM", { settings: { ensemble: true } });
    marks.atLeast("plants, EM ensemble", score, -14.2);
    const bagged = await learn(marks, "nltcs", "bagged EM", {
      settings: { components: 5, bags: 10 },
    });
    marks.inform("nltcs, bagged EM (the paper has -5.99)", bagged.score);
  },
};
