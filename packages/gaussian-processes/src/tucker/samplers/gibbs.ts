/** The function is linear in each block of parameters, so each has a Gaussian posterior given the others. */
import type { Random } from "@tracta/core";
import type { Dense } from "@tracta/numerics/dense";
import { addToDiagonal } from "../../regression/problem.js";
import { meanSquaredError } from "../ascent.js";
import { type Study, startingPoint } from "../joint.js";
import { Evaluator } from "../tensor.js";
import { drawChiSquare, drawNatural, factored, regress } from "./gaussian.js";
import { drawRowPrior } from "./wishart.js";

/** A factor with dense features is drawn whole up to this many entries, and otherwise by rows. */
const MOST_AT_ONCE = 1500;

export interface GibbsOptions {
  /** Gives the rows of each factor a learned prior. */
  readonly hierarchical?: boolean;
  readonly learnNoise?: boolean;
}

export class Gibbs {
  readonly parameters: Float64Array;
  noise: number;
  readonly #evaluator: Evaluator;
  /** By mode and feature: the levels that have it, each with its value. And by mode and level, the examples. */
  readonly #holders: (readonly [level: number, value: number][][] | undefined)[];
  readonly #examples: readonly number[][][];

  constructor(
    readonly study: Study,
    readonly dense: Dense,
    readonly random: Random,
    readonly options: GibbsOptions = {},
  ) {
    const { layout, designs, examples } = study;
    [this.parameters, this.noise] = [startingPoint(study, random), study.noise];
    this.#evaluator = new Evaluator(layout, designs).embed(this.parameters);
    this.#examples = designs.map(({ unseen, levelOf }) => {
      const lists = Array.from(unseen, (): number[] => []);
      for (const example of examples) lists[levelOf[example]].push(example);
      return lists;
    });
    this.#holders = designs.map(({ size, starts, indices, values, unseen }, mode) => {
      if (
        !options.hierarchical &&
        indices.length === size * unseen.length &&
        size * layout.ranks[mode] <= MOST_AT_ONCE
      )
        return undefined;
      const lists = Array.from({ length: size }, (): [number, number][] => []);
      for (let level = 0; level < unseen.length; level++)
        for (let at = starts[level]; at < starts[level + 1]; at++)
          lists[indices[at]].push([level, values[at]]);
      return lists;
    });
  }

  sweep(): void {
    const { study, parameters, random } = this;
    const { coreAt, free } = study.layout;
    for (const [mode, holders] of this.#holders.entries()) {
      if (holders) this.#drawRows(mode, holders);
      else this.#drawFactor(mode);
      this.#evaluator.embed(parameters, [mode]);
    }
    if (free > coreAt) {
      const core = regress(this.dense, study, this.noise, 1, free - coreAt, (example, out) => {
        this.#evaluator.at(parameters, example);
        out.set(this.#evaluator.products);
      });
      parameters.set(drawNatural(core, random), coreAt);
    }
    // The noise has an inverse gamma prior that weighs as much as two rows with a small error.
    const { length } = study.examples;
    if (this.options.learnNoise)
      this.noise =
        (0.01 + length * meanSquaredError(study, parameters, study.examples)) /
        drawChiSquare(2 + length, random);
  }

  #drawFactor(mode: number): void {
    const { study, parameters } = this;
    const [{ size, starts, indices, values, levelOf }, pull] = [
      study.designs[mode],
      this.#evaluator.pulls[mode],
    ];
    const posterior = regress(
      this.dense,
      study,
      this.noise,
      study.priors[mode],
      size * pull.length,
      (example, out) => {
        this.#evaluator.at(parameters, example);
        for (let at = starts[levelOf[example]]; at < starts[levelOf[example] + 1]; at++)
          for (let unit = 0; unit < pull.length; unit++)
            out[indices[at] * pull.length + unit] = values[at] * pull[unit];
      },
    );
    parameters.set(drawNatural(posterior, this.random), study.layout.offsets[mode]);
  }

  /** A level's examples matter only through a Gram matrix and a residual, which each row's draw updates. */
  #drawRows(mode: number, holders: readonly [number, number][][]): void {
    const { study, parameters, random, noise } = this;
    const [{ offsets }, pull] = [study.layout, this.#evaluator.pulls[mode]];
    const rank = pull.length;
    const sums = this.#examples[mode].map((examples) => {
      const [gram, residual] = [new Float64Array(rank * rank), new Float64Array(rank)];
      for (const example of examples) {
        const error = study.targets[example] - this.#evaluator.at(parameters, example);
        for (let row = 0; row < rank; row++) {
          residual[row] += (error * pull[row]) / noise;
          for (let at = 0, scaled = pull[row] / noise; at < rank; at++)
            gram[row * rank + at] += scaled * pull[at];
        }
      }
      return { gram, residual };
    });
    const all = parameters.subarray(offsets[mode], offsets[mode + 1]);
    const prior = this.options.hierarchical
      ? drawRowPrior(all, rank, random)
      : {
          precision: addToDiagonal(new Float64Array(rank * rank), rank, 1 / study.priors[mode]),
          pull: new Float64Array(rank),
        };
    for (const [feature, levels] of holders.entries()) {
      const own = all.subarray(feature * rank, (feature + 1) * rank);
      const [precision, towards] = [prior.precision.slice(), prior.pull.slice()];
      const shift = (sign: number): void => {
        for (const [level, value] of levels) {
          const { gram, residual } = sums[level];
          for (let row = 0; row < rank; row++)
            for (let at = 0; at < rank; at++)
              residual[row] += sign * value * gram[row * rank + at] * own[at];
        }
      };
      shift(1);
      for (const [level, value] of levels) {
        const { gram, residual } = sums[level];
        for (let at = 0; at < gram.length; at++) precision[at] += value * value * gram[at];
        for (let at = 0; at < rank; at++) towards[at] += value * residual[at];
      }
      own.set(drawNatural({ factor: factored(precision, rank), pull: towards }, random));
      shift(-1);
    }
  }
}
