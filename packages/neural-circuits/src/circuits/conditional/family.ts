/** A conditional density as a leaf, through which a model of a table asks it. */

import type { LeafCell, LeafFamily } from "@tracta/circuits";
import { checkStored, createRandom, unsupported } from "@tracta/core";
import { range } from "@tracta/numerics";
import { loadDense } from "@tracta/numerics/dense";
import { momentsOf } from "../fitting/rows.js";
import { mixMarginals } from "../normals.js";
import { Density, type Posterior, type Shape } from "./density.js";

/** A question with a range is asked alone, and not for each row, so it can afford more. */
const SAMPLES_FOR_RANGES = 4000;
/** Draws under one condition share a posterior, which is renewed before its particles repeat much. */
const DRAWS_PER_EFFECTIVE_SAMPLE = 0.1;
const STANDARD_ERRORS = 3;

const keyOf = (cells: readonly LeafCell[], unit: number): string =>
  `${unit} ${JSON.stringify(cells, (_, value) => (typeof value === "number" ? String(value) : value))}`;
const samplesFor = (cells: readonly LeafCell[]): number | undefined =>
  cells.some(Array.isArray) || cells.every((cell) => cell === null)
    ? SAMPLES_FOR_RANGES
    : undefined;

export async function loadConditionalFamily(): Promise<LeafFamily> {
  const dense = await loadDense();
  return {
    trainedByGradient: true,
    exactGiven: ({ settings }) => (settings as Shape).cutset,

    bind({ settings, parameters, units }, variables) {
      const shape = settings as Shape;
      checkStored(
        variables.every(({ kind }) => kind === "real") &&
          shape?.shifts?.length === variables.length &&
          parameters.length % units === 0,
        "a conditional density takes real variables, with a shift for each and the same parameters for each unit",
      );
      const size = parameters.length / units;
      const densities = range(units).map(
        (unit) => new Density(shape, parameters.subarray(unit * size, (unit + 1) * size), dense),
      );
      let asked: { key: string; posterior: Posterior } | undefined;
      let drawing: { key: string; posterior: Posterior; left: number; random: unknown } | undefined;

      // The same question always draws the same numbers, so its answer repeats.
      function posteriorOf(cells: readonly LeafCell[], unit: number): Posterior {
        const key = keyOf(cells, unit);
        if (asked?.key !== key)
          asked = {
            key,
            posterior: densities[unit].posterior(cells, createRandom(), samplesFor(cells)),
          };
        return asked.posterior;
      }

      return {
        logMass(cells, out, errors) {
          for (const [unit, density] of densities.entries()) {
            const { logDensity, error } = density.evidence(
              cells,
              createRandom(),
              samplesFor(cells),
            );
            out[unit] = logDensity;
            if (errors && error !== undefined) errors[unit] = STANDARD_ERRORS * error;
          }
        },
        marginal(cells, position, weights) {
          const cell = cells[position];
          const ranges = typeof cell === "number" ? null : cell;
          const of = (unit: number) =>
            posteriorOf(cells.with(position, null), unit).marginal(position).within(ranges);
          return mixMarginals(
            range(units).flatMap((unit) =>
              weights[unit] > 0 ? [[of(unit), weights[unit]] as const] : [],
            ),
          );
        },
        sample(cells, unit, random) {
          if (densities[unit].drawsExactly(cells))
            return densities[unit].posterior(cells, random, 1).draw(random);
          const key = keyOf(cells, unit);
          if (drawing?.key !== key || drawing.random !== random || drawing.left <= 0) {
            const posterior = densities[unit].posterior(cells, random);
            drawing = {
              key,
              posterior,
              random,
              left: DRAWS_PER_EFFECTIVE_SAMPLE * (posterior.effectiveSamples ?? 0),
            };
          }
          drawing.left--;
          return drawing.posterior.draw(random);
        },
        mode: (cells, unit) => posteriorOf(cells, unit).mode().values,
      };
    },

    /** Over one variable there is nothing to condition, so each unit is a normal. */
    initialize({ variables, values, units, random }) {
      if (variables.length !== 1)
        throw unsupported(
          'Only the learner "conditional-density" makes such leaves over several variables.',
        );
      const { mean, sd } = momentsOf(values[0].filter((value) => !Number.isNaN(value)));
      return {
        parameters: Float64Array.from(range(units).flatMap(() => [1, 0.5 * random.normal(), 1])),
        settings: { cutset: [0], shifts: [mean], scales: [sd || 1], components: 1, widths: [] },
      };
    },
  };
}
