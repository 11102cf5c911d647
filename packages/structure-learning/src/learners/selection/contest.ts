import { type Ensemble, heldOutMixture } from "./ensemble.js";
import type { Answers, Probe } from "./probe.js";
import type { Study } from "./study.js";

/**
 * Log-odds of a newcomer against the leaders. A row's evidence shifts them by several nats, so
 * only odds as lopsided as these let a family matter just where it is clearly the better one.
 */
const LOG_ODDS = [0, 1, -1, 2, -2, 4, -4];
/** One more family must lower the loss by this much to be worth its size. */
const LEAST_GAIN = 0.005;

/** A learner's ensemble, and its share of the mixture. */
export interface Leader {
  readonly name: string;
  readonly ensemble: Ensemble;
  readonly share: number;
}

interface Judged extends Leader {
  /** By fold. */
  readonly answers: readonly Answers[];
  readonly gaps: number[][];
}

/** Keeps the best mixture of the ensembles that it has been shown, one after another. */
export class Contest {
  readonly probe: Probe;
  readonly #study: Study;
  #leaders: readonly Judged[] = [];

  constructor(study: Study, probe: Probe) {
    this.#study = study;
    this.probe = probe;
  }

  get leaders(): readonly Leader[] {
    return this.#leaders;
  }

  get loss(): number {
    return this.#lossOf(this.#leaders);
  }

  /** Lets an ensemble replace the leaders, join them, or lose. */
  async challenge(name: string, ensemble: Ensemble): Promise<void> {
    const answers: Answers[] = [];
    for (const fold of this.#study.folds.keys())
      answers.push(await this.probe.ask(heldOutMixture(ensemble, fold), fold));
    const gaps = await this.probe.marginalGaps(heldOutMixture(ensemble, 0));
    const newcomer = { name, ensemble, answers, gaps, share: 1 };
    if (this.#leaders.length === 0) {
      this.#leaders = [newcomer];
      return;
    }

    const options = [-Infinity, Infinity, ...LOG_ODDS].map((odds) => {
      const mixture = [
        ...this.#leaders.map((old) => ({ ...old, share: old.share / (1 + Math.exp(odds)) })),
        { ...newcomer, share: 1 / (1 + Math.exp(-odds)) },
      ].filter(({ share }) => share > 0);
      const marginalLoss = this.probe.marginalLoss(
        mixture.map((member) => member.gaps),
        mixture.map((member) => member.share),
      );
      const loss = this.#lossOf(mixture) + marginalLoss + LEAST_GAIN * (mixture.length - 1);
      return { mixture, loss };
    });
    const best = options.reduce((least, option) => (option.loss < least.loss ? option : least));
    this.#leaders = best.mixture;
  }

  #lossOf(mixture: readonly Judged[]): number {
    const { folds } = this.#study;
    const shares = mixture.map(({ share }) => share);
    let total = 0;
    for (const fold of folds.keys()) {
      const answers = mixture.map((member) => member.answers[fold]);
      total += this.probe.loss(answers, shares);
    }
    return total / folds.length;
  }
}
