import { CircuitBuilder, LeafFamily, type Learner } from "@tracta/circuits";
import { TractaError } from "@tracta/core";

const SETTINGS = {
  smoothing: { type: "number", min: 0, description: "The weight of the prior, in rows" },
} as const;

/** One product of leaves for each label of the class. EM fits them, and so uses rows without a label too. */
export const naiveBayes: Learner<typeof SETTINGS> = {
  settings: SETTINGS,
  async learn({ variables, rows, target, leaves }, { engine, random, settings, task }) {
    const chosen = target ?? variables.findIndex(({ kind }) => kind === "category");
    const label = variables[chosen];
    if (label?.kind !== "category")
      throw new TractaError(
        "unsupported",
        "Naive Bayes needs a category as its class. Name one with --target.",
      );
    const builder = new CircuitBuilder(variables);
    const units = label.states;
    const blocks = [builder.indicator(chosen, [...new Array(units).keys()])];
    for (const [at, variable] of variables.entries()) {
      if (at === chosen) continue;
      const family = leaves?.[at] ?? (variable.kind === "category" ? "categorical" : "histogram");
      // Compact columns mark an empty cell with -1.
      const column = rows.columns[at] as ArrayLike<number>;
      const values = Float64Array.from(column, (value) =>
        column instanceof Float64Array || value >= 0 ? value : Number.NaN,
      );
      const start = (await engine.registry.get(LeafFamily, family)).initialize?.({
        variables: [variable],
        values: [values],
        units,
        random,
      });
      if (!start)
        throw new TractaError(
          "unsupported",
          `The leaf "${family}" cannot be learned. Choose another.`,
        );
      blocks.push(builder.input({ family, variables: [at], units, ...start }));
    }
    const untrained = builder.build(
      builder.sum([builder.product(blocks)], new Array(units).fill(1)),
    );
    const { smoothing = 1 } = settings;
    const { circuit } = await engine.train(untrained, rows, {
      smoothing,
      epochs: 5,
      batchSize: rows.rows,
      stepSize: 1,
      ...task.asOptions(),
    });
    return { circuit, choices: { classes: units } };
  },
};
