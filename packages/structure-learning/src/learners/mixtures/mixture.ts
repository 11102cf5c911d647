import { type Circuit, CircuitBuilder, type Learner } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import { leafSize } from "../rows/columns.js";
import { conclude } from "../selection/ensemble.js";
import { learnFamily, sizeRule, TRAINING_RULES } from "../selection/family-learner.js";
import type { Family } from "../selection/search.js";
import { Study } from "../selection/study.js";

function startMixture({ variables, leaves }: Study, components: number, random: Random): Circuit {
  const builder = new CircuitBuilder(variables);
  const product = builder.product(
    variables.map((_, at) => builder.input(leaves.make([at], components, random))),
  );
  return builder.build(
    components === 1 ? product : builder.sum([product], new Float64Array(components).fill(1)),
  );
}

function mixtures(study: Study): Family {
  const cells = study.variables.reduce((total, variable) => total + leafSize(variable), 0);
  const computed = study.variables.filter((_, at) => !study.leaves.isTable(at)).length;
  return {
    sizeName: "components",
    countName: "mixtures",
    usualSize: (rows) => Math.sqrt(rows) / 2,
    parameters: (components) => cells * components,
    rowCost: (components) =>
      components * (40 * study.variables.length + cells / 2 + 4000 * computed),
    start: (components, _fold, _member, random) => startMixture(study, components, random),
  };
}

const MIXTURE_RULES = {
  components: sizeRule("Components of each mixture."),
  mixtures: sizeRule("Mixtures from different starts, which are averaged."),
  ...TRAINING_RULES,
} as const;

/** A mixture of components, within each of which the columns are independent. */
export const mixture: Learner<typeof MIXTURE_RULES> = {
  settings: MIXTURE_RULES,
  learn(data, context) {
    const { components, mixtures: count, ...training } = context.settings;
    return learnFamily(data, context, { size: components, count, ...training }, mixtures);
  },
};

/** Every column on its own. */
export const independent: Learner<typeof TRAINING_RULES> = {
  settings: TRAINING_RULES,
  async learn(data, context) {
    const study = await Study.open(data, context, false);
    // A table is exact after one step; a plugin's leaf may need more.
    const tables = data.variables.every((_, at) => study.leaves.isTable(at));
    const { epochs = tables ? 1 : 10, smoothing = 0.4 } = context.settings;
    const options = { epochs, smoothing, batchSize: undefined, exact: true, stage: "Training" };
    const member = await study.train(
      startMixture(study, 1, context.random),
      0,
      options,
      context.task,
    );
    return conclude(
      study,
      [{ members: [member], choices: { epochs, smoothing } }],
      [1],
      context.task.part(1, 1),
    );
  },
};
