/** A PSD node, divided by its normaliser, as a leaf of any circuit. */

import type { LeafFamily } from "@tracta/circuits";
import { checkStored, unsupported } from "@tracta/core";
import { mixMarginals } from "../normals.js";
import { readLayout } from "./layout.js";
import { PsdPass } from "./pass.js";

/** The units of a block share their layers, and have their parameters one after the other. */
export const psdFamily: LeafFamily = {
  trainedByGradient: true,

  bind(block, variables) {
    const layout = readLayout(block, variables);
    const { size } = layout;
    const passes = Array.from(
      { length: block.units },
      (_, unit) => new PsdPass(layout, block.parameters.subarray(unit * size, (unit + 1) * size)),
    );
    const logNormalizers = passes.map((pass) => pass.logValue(variables.map(() => null)));
    checkStored(
      logNormalizers.every(Number.isFinite),
      "a PSD node is zero everywhere, or has no finite integral",
    );
    return {
      logMass(cells, out) {
        for (let unit = 0; unit < passes.length; unit++)
          out[unit] = passes[unit].logValue(cells) - logNormalizers[unit];
      },
      marginal: (cells, position, weights) =>
        mixMarginals(
          passes.flatMap((pass, unit) =>
            weights[unit] > 0 ? [[pass.marginal(cells, position), weights[unit]] as const] : [],
          ),
        ),
      sample: (cells, unit, random) => passes[unit].sample(cells, random),
      mode(cells) {
        if (cells.every((cell) => typeof cell === "number")) return [...cells] as number[];
        throw unsupported(
          "A PSD node has no most probable completion, as max-product does not apply where terms subtract. Use means, single modes or samples.",
        );
      },
    };
  },

  /** Each unit is the square of a sum of two kernels, or of a table, for each variable. */
  initialize({ variables, values, units, random }) {
    if (variables.length !== 1)
      throw unsupported('Only the learner "psd" makes PSD nodes over several variables.');
    const [variable] = variables;
    const filled = values[0].filter((value) => !Number.isNaN(value));
    const category = variable.kind === "category";
    const shift = category ? 0 : filled.reduce((sum, value) => sum + value / filled.length, 0);
    const scale = category
      ? 1
      : Math.sqrt(filled.reduce((sum, value) => sum + (value - shift) ** 2 / filled.length, 0)) ||
        1;
    const centre = (): number => (filled[random.integer(filled.length)] - shift) / scale || 0;
    const unit = (): number[] =>
      category
        ? [...Array.from({ length: variable.states }, () => 0.5 + random.uniform()), 1]
        : [centre(), centre(), 0, 0, 1, 1];
    return {
      parameters: Float64Array.from(Array.from({ length: units }, unit).flat()),
      settings: {
        layers: [Number(category), category ? 1 : 2, 0, -1, 2, 1, 0, -1],
        shifts: [shift],
        scales: [scale],
      },
    };
  },
};
