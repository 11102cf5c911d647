import type { Learner } from "@tracta/circuits";
import { GaussianSearch, probeFor, softenAnchors } from "./gaussians/gaussian-mixture.js";
import { layOutGaussians } from "./gaussians/measurements.js";
import { conclude, type Ensemble, heldOutMixture } from "./selection/ensemble.js";
import type { Answers, Probe } from "./selection/probe.js";
import { search } from "./selection/search.js";
import { Study } from "./selection/study.js";
import { hiddenTrees } from "./trees/hidden-tree.js";

/** A first Gaussian mixture that is this much behind the trees is not worth tuning. */
const HOPELESS = 0.06;
/**
 * Log-odds of the Gaussians against the trees. A row's evidence shifts them by several nats, so
 * only odds as lopsided as these let a family matter just where it is clearly the better one.
 */
const LOG_ODDS = [0, 1, -1, 2, -2, 4, -4];
/** A second family must lower the loss by this much to be worth its size. */
const LEAST_GAIN = 0.005;

async function answersOf(study: Study, probe: Probe, ensemble: Ensemble): Promise<Answers[]> {
  const answers: Answers[] = [];
  for (const fold of study.folds.keys())
    answers.push(await probe.ask(heldOutMixture(ensemble, fold), fold));
  return answers;
}

/** Tries hidden trees and Gaussian mixtures, and keeps or mixes what held-out rows favour. */
export const auto: Learner = {
  async learn(data, context) {
    const { task } = context;
    const study = await Study.open(data, context);
    const layout = await layOutGaussians(study, task.part(0, 0.02));
    const contested = study.canChoose && layout.blocks.flat().length >= 2;
    const trees = await search(
      study,
      hiddenTrees(study),
      {},
      task.part(0.02, contested ? 0.5 : 0.95),
    );
    const finish = task.part(0.95, 1);
    if (!contested) return conclude(study, [trees], [1], finish);

    const probe = probeFor(study, layout);
    const treeAnswers = await answersOf(study, probe, trees);
    const meanLoss = (lossOf: (fold: number) => number): number =>
      treeAnswers.reduce((total, _, fold) => total + lossOf(fold), 0) / treeAnswers.length;
    const treeLoss = meanLoss((fold) => probe.loss([treeAnswers[fold]]));

    const gaussianSearch = new GaussianSearch(study, layout, probe, task.part(0.5, 0.95));
    const first = await gaussianSearch.first();
    if (first.loss > treeLoss + HOPELESS) return conclude(study, [trees], [1], finish);
    const gaussians = await gaussianSearch.gather(await gaussianSearch.improve(first));
    const gaussianAnswers = await answersOf(study, probe, gaussians);

    const gaps = [
      await probe.marginalGaps(heldOutMixture(trees, 0)),
      await probe.marginalGaps(heldOutMixture(gaussians, 0)),
    ];

    const options = [-Infinity, Infinity, ...LOG_ODDS].map((odds) => {
      const shares = [1 / (1 + Math.exp(odds)), 1 / (1 + Math.exp(-odds))];
      const loss = meanLoss((fold) =>
        probe.loss([treeAnswers[fold], gaussianAnswers[fold]], shares),
      );
      return {
        shares,
        loss: loss + probe.marginalLoss(gaps, shares) + (Number.isFinite(odds) ? LEAST_GAIN : 0),
      };
    });
    const { shares } = options.reduce((best, option) => (option.loss < best.loss ? option : best));
    const kept = [trees, gaussians].filter((_, at) => shares[at] > 0);
    const learned = await conclude(
      study,
      kept,
      shares.filter((share) => share > 0),
      finish,
    );
    return {
      ...learned,
      circuit: softenAnchors(learned.circuit),
      choices: {
        ...learned.choices,
        ...(kept.length > 1 && { gaussianShare: Number(shares[1].toPrecision(3)) }),
      },
    };
  },
};
