import { type Circuit, CircuitBuilder, type Learner } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import { is } from "@tracta/core";
import { leafSize } from "../rows/columns.js";
import { learnFamily, sizeRule, TRAINING_RULES } from "../selection/family-learner.js";
import type { Family } from "../selection/search.js";
import type { Study } from "../selection/study.js";

/** Halves the columns at random, `depth` times over, with a block of sums for each region. */
function startRegions(
  { variables, leaves }: Study,
  units: number,
  depth: number,
  random: Random,
): Circuit {
  const builder = new CircuitBuilder(variables);
  function region(columns: readonly number[], level: number): number {
    const half = columns.length >> 1;
    const parts =
      level === depth || columns.length <= 2
        ? columns.map((column) => builder.input(leaves.make([column], units, random)))
        : [region(columns.slice(0, half), level + 1), region(columns.slice(half), level + 1)];
    // Weights start near the identity, so that the circuit begins as one mixture.
    const weights = new Float64Array(level === 0 ? units : units * units).map(
      (_, at) => (level > 0 && at % (units + 1) === 0 ? 9 * units : 0) + 0.5 + random.uniform(),
    );
    return builder.sum([builder.product(parts)], weights);
  }
  return builder.build(region(Array.from(random.permutation(variables.length)), 0));
}

function regionGraphs(study: Study, depth: number): Family {
  const columns = study.variables.length;
  const cells = study.variables.reduce((total, variable) => total + leafSize(variable), 0);
  const regions = Math.min(2 ** (depth + 1), columns);
  return {
    sizeName: "units",
    countName: "repetitions",
    usualSize: (rows) => Math.sqrt(rows) / 3,
    parameters: (units) => regions * units * units + cells * units,
    rowCost: (units) => units * (3.5 * regions * units + 40 * columns + cells / 2),
    start: (units, _fold, _member, random) => startRegions(study, units, depth, random),
  };
}

const RULES = {
  units: sizeRule("Units of each region."),
  repetitions: sizeRule("Random splittings in the mixture."),
  depth: is.whole(0, 20, "How many times the columns are halved."),
  ...TRAINING_RULES,
} as const;

/** Random region graphs (Peharz and others, "Random Sum-Product Networks", 2019). */
export const randomRegions: Learner<typeof RULES> = {
  settings: RULES,
  learn(data, context) {
    const usualDepth = Math.max(1, Math.round(Math.log2(data.variables.length / 6)));
    const { units, repetitions, depth = usualDepth, ...training } = context.settings;
    return learnFamily(data, context, { size: units, count: repetitions, ...training }, (study) =>
      regionGraphs(study, depth),
    );
  },
};
