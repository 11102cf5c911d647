/**
 * Judges models by how well they fill in hidden cells of held-out rows. Likelihood alone rewards
 * knowing how values are rounded as much as knowing where they lie, and users ask about the latter.
 */

import { type Circuit, type Distribution, type Evidence, selectRows } from "@tracta/circuits";
import { meanOf, sumOf } from "@tracta/numerics";
import { marginalOf, valuesOf } from "../rows/columns.js";
import type { Study } from "./study.js";

const HIDDEN_SHARE = 0.2;
const WANTED_CELLS = 12_000;
const MOST_REPEATS = 5;
/** In standard deviations. One wild value must not decide a choice. */
const LARGEST_ERROR = 4;
/** What a nat per column of likelihood is worth, against the error of guessing the mean. */
const LIKELIHOOD_WEIGHT = 0.02;

/** What the mean squared gap between a column's cumulative distribution and the table's is worth. */
const MARGINAL_WEIGHT = 2.5;
const MARGINAL_POINTS = 50;

interface Question {
  readonly row: number;
  readonly column: number;
  readonly truth: number;
  /** Questions of a topic are marked together: a column, or the favoured one when asked alone. */
  readonly topic: number;
}

interface QuestionSet {
  readonly evidence: Evidence;
  readonly questions: readonly Question[];
}

/** One model's answers on one fold. */
export interface Answers {
  readonly fold: number;
  /** Of the validation rows whole, and of the rows with cells hidden. */
  readonly whole: Float64Array;
  readonly partial: Float64Array;
  /** For each question: the mean, or each label's probability. */
  readonly guesses: readonly ArrayLike<number>[];
}

const guessOf = (distribution: Distribution): ArrayLike<number> =>
  distribution.kind === "category" ? distribution.probabilities : [distribution.mean];

export class Probe {
  readonly #study: Study;
  readonly #share: number;
  readonly #questionSets: readonly QuestionSet[];
  /** By column, the squared error of guessing from the marginal alone. */
  readonly #baselines: readonly number[];

  /** @param favoured - A column whose prediction from all others counts for `share` of the loss. */
  constructor(study: Study, favoured?: { column: number; share: number }) {
    this.#study = study;
    this.#share = favoured?.share ?? 0;
    const { variables, folds } = study;
    const random = study.random.fork();
    this.#baselines = variables.map((variable, column) => {
      if (variable.kind === "category")
        return Math.max(0.05, 1 - marginalOf(variable).reduce((sum, p) => sum + p * p, 0));
      const values = valuesOf(folds[0].train.columns[column], Math.min(study.rows, 5000)).filter(
        Number.isFinite,
      );
      const mean = meanOf(values);
      return values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length || 1;
    });

    this.#questionSets = folds.map((fold) => {
      const validation = fold.validation as Evidence;
      const wanted = Math.ceil(WANTED_CELLS / (HIDDEN_SHARE * variables.length * folds.length));
      const general = Math.min(wanted, MOST_REPEATS * validation.rows);
      const special = favoured ? Math.min(validation.rows, Math.max(wanted, 200)) : 0;
      const sources = Array.from(
        { length: general + special },
        (_, at) => (at < general ? at : at - general) % validation.rows,
      );
      const chosen = selectRows(validation, sources);
      const columns = chosen.columns.map((column) => valuesOf(column, chosen.rows));
      const questions: Question[] = [];
      for (let row = 0; row < chosen.rows; row++) {
        for (const [column, values] of columns.entries()) {
          const hide =
            row < general ? random.uniform() < HIDDEN_SHARE : column === favoured?.column;
          if (!hide || Number.isNaN(values[row])) continue;
          const topic = row < general ? column : variables.length;
          questions.push({ row, column, topic, truth: values[row] });
          values[row] = NaN;
        }
      }
      return { evidence: { rows: chosen.rows, columns }, questions };
    });
  }

  async ask(circuit: Circuit, fold: number): Promise<Answers> {
    const { evidence, questions } = this.#questionSets[fold];
    const compiled = await this.#study.engine.compile(circuit);
    try {
      const whole = await compiled.logLikelihood(this.#study.folds[fold].validation as Evidence);
      const partial = new Float64Array(evidence.rows);
      const guesses: ArrayLike<number>[] = [];
      // Posteriors hold a number per row and leaf unit, so they are taken in parts.
      for (let start = 0; start < evidence.rows; start += 240) {
        const rows = Array.from(
          { length: Math.min(240, evidence.rows - start) },
          (_, at) => start + at,
        );
        const posteriors = await compiled.posteriors(selectRows(evidence, rows));
        partial.set(posteriors.logLikelihoods, start);
        while (questions[guesses.length]?.row < start + rows.length) {
          const { row, column } = questions[guesses.length];
          guesses.push(
            partial[row] === -Infinity ? [0] : guessOf(posteriors.of(row - start, column)),
          );
        }
      }
      return { fold, whole, partial, guesses };
    } finally {
      compiled.dispose();
    }
  }

  /**
   * For each number, the gaps between a model's cumulative distribution and that of the table, at
   * some of its quantiles and just below them. A model may predict well and still blur a spike.
   */
  async marginalGaps(circuit: Circuit): Promise<number[][]> {
    const { engine, variables, data } = this.#study;
    const compiled = await engine.compile(circuit);
    const blank = { rows: 1, columns: variables.map(() => undefined) };
    const marginals = await compiled.posteriors(blank).finally(() => compiled.dispose());
    return variables.flatMap((variable, column) => {
      const distribution = marginals.of(0, column);
      if (distribution.kind === "category") return [];
      const sorted = valuesOf(data.rows.columns[column], Math.min(data.rows.rows, 5000))
        .filter(Number.isFinite)
        .sort();
      const gaps: number[] = [];
      for (let point = 0.5; point < MARGINAL_POINTS && sorted.length > 0; point++) {
        const value = sorted[Math.floor((point / MARGINAL_POINTS) * sorted.length)];
        gaps.push(distribution.cdf(value) - (sorted.lastIndexOf(value) + 1) / sorted.length);
        if (variable.kind === "integer")
          gaps.push(distribution.cdf(value - 1) - sorted.indexOf(value) / sorted.length);
      }
      return [gaps];
    });
  }

  /** What the worst gaps of a mixture of models add to its loss. */
  marginalLoss(models: readonly number[][][], shares: readonly number[]): number {
    const worst = models[0].map((gaps, column) =>
      Math.max(
        0,
        ...gaps.map(
          (_, at) =>
            models.reduce((gap, model, which) => gap + shares[which] * model[column][at], 0) ** 2,
        ),
      ),
    );
    return (MARGINAL_WEIGHT * sumOf(worst)) / this.#study.variables.length;
  }

  /** The loss on one fold of the mixture of some models, about 1 for guessing from marginals. */
  loss(
    models: readonly Answers[],
    shares: readonly number[] = models.map(() => 1 / models.length),
  ): number {
    const { variables } = this.#study;
    const { fold, whole } = models[0];
    const mix = (logs: readonly number[]): { log: number; weights: number[] } => {
      const terms = logs.map((log, at) => log + Math.log(shares[at]));
      const largest = Math.max(-1e300, ...terms);
      const total = terms.reduce((sum, term) => sum + Math.exp(term - largest), 0) || 1;
      return {
        log: largest + Math.log(total),
        weights: terms.map((term) => Math.exp(term - largest) / total),
      };
    };
    const posterior = Array.from(
      models[0].partial,
      (_, row) => mix(models.map(({ partial }) => partial[row])).weights,
    );

    const errors = new Float64Array(variables.length + 1);
    const counts = new Float64Array(variables.length + 1);
    for (const [at, { row, column, truth, topic }] of this.#questionSets[
      fold
    ].questions.entries()) {
      const variable = variables[column];
      let error = 0;
      for (let entry = 0; entry < (variable.kind === "category" ? variable.states : 1); entry++) {
        let guess = 0;
        for (let model = 0; model < models.length; model++)
          guess += posterior[row][model] * (models[model].guesses[at][entry] ?? 0);
        error += (guess - (variable.kind === "category" ? Number(entry === truth) : truth)) ** 2;
      }
      errors[topic] += Math.min(LARGEST_ERROR ** 2, error / this.#baselines[column]);
      counts[topic]++;
    }
    // Roots, so that making a small error smaller counts too.
    const roots = errors.map((error, topic) => Math.sqrt(error / counts[topic]) || 0);
    const general = roots.subarray(0, -1).reduce((total, root) => total + root) / variables.length;
    const loss = (1 - this.#share) * general + this.#share * roots[variables.length];
    const logs = whole.map((_, row) => mix(models.map((model) => model.whole[row])).log);
    // A far outlier is as bad as any other unlikely row, and no worse.
    const floor = logs.toSorted()[logs.length >> 1] - 10 * variables.length;
    return (
      loss -
      (LIKELIHOOD_WEIGHT *
        this.#study.average(
          logs.map((log) => Math.max(floor, log)),
          fold,
        )) /
        variables.length
    );
  }
}

/** The target counts for half. Without one, the column likeliest to be asked for counts a little. */
export function probeFor(study: Study, favoured: number | undefined): Probe {
  const { target } = study.data;
  if (target !== undefined) return new Probe(study, { column: target, share: 0.5 });
  return new Probe(study, favoured === undefined ? undefined : { column: favoured, share: 0.08 });
}
