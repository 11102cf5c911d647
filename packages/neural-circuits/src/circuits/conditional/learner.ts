import { type Circuit, CircuitBuilder, type Learner } from "@tracta/circuits";
import { invalidOption, is, unsupported } from "@tracta/core";
import { range } from "@tracta/numerics";
import { loadDense } from "@tracta/numerics/dense";
import { columnOf, evidenceGrid, rowOf, select, splitRows } from "../fitting/rows.js";
import { type CutsetHeuristic, HEURISTICS } from "./cutset.js";
import type { Density } from "./density.js";
import { DEFAULT_CHOICE, prepare, TRAINING_RULES, tune } from "./training.js";

export const CHOICE_RULES = {
  heuristic: is.oneOf(HEURISTICS, "How the cutset is chosen."),
  share: is.real(0, 1, "The share of the columns in the cutset."),
  rate: is.real(0, undefined, "Scales Adam's peak rate."),
};
const RULES = { ...CHOICE_RULES, ...TRAINING_RULES };

export const conditionalLearner: Learner<typeof RULES> = {
  settings: RULES,
  continuous: true,
  async learn({ variables, ...data }, { settings, effort, random, task }) {
    if (data.leaves?.some(Boolean))
      throw invalidOption(
        'The learner "conditional-density" has no leaves. Name no leaf family, or choose another learner.',
      );
    const coded = variables.map(({ kind }) => kind === "category");
    const all = evidenceGrid(data.rows, coded);
    const builder = new CircuitBuilder(variables);
    // A table's discrete columns never get here. Those of other callers stay independent.
    const factors = variables.flatMap((variable, index) => {
      if (variable.kind === "real") return [];
      if (variable.kind === "category") {
        const counts = new Float64Array(variable.states).fill(0.5);
        for (const state of columnOf(all, index)) counts[state]++;
        return builder.categorical(index, [counts]);
      }
      if (!variable.bins)
        throw unsupported(`Variable ${index} is an integer without bins. Make it a real.`);
      return builder.input({
        family: "histogram",
        variables: [index],
        units: 1,
        parameters: Float64Array.from(variable.bins.marginal),
      });
    });
    const reals = range(variables.length).filter((index) => variables[index].kind === "real");
    const independent = factors.length > 0 ? { independent: factors.length } : undefined;
    const whole = (): Circuit =>
      builder.build(factors.length > 1 ? builder.product(factors) : factors[0]);
    if (reals.length === 0) return { circuit: whole(), choices: independent };
    function circuitWith({ shape: settings, parameters }: Density): Circuit {
      const family = "conditional-density";
      factors.push(builder.input({ family, variables: reals, units: 1, parameters, settings }));
      return whole();
    }

    const [rows, validation] = splitRows(
      all,
      data.validation && evidenceGrid(data.validation, coded),
      random,
    ).map((grid) => select(grid, range(grid.count), reals));
    const { heuristic, share = DEFAULT_CHOICE.share, rate = DEFAULT_CHOICE.rate } = settings;
    const heuristics = heuristic
      ? [heuristic as CutsetHeuristic]
      : effort === "best"
        ? HEURISTICS
        : [DEFAULT_CHOICE.heuristic];
    const { density, choice } = await tune(
      {
        ...(await prepare(rows, validation, await loadDense(), random, task)),
        open: (good) => ({ circuit: circuitWith(good) }),
      },
      heuristics.map((own) => ({ heuristic: own, share, rate })),
      {
        ...(effort === "quick" && {
          starts: 1,
          epochs: Math.max(2, Math.min(40, Math.round(2e5 / rows.count))),
        }),
        ...settings,
      },
      random,
      task,
    );
    let total = 0;
    for (const row of range(validation.count)) {
      await task.pause();
      total += density.evidence(
        Array.from(rowOf(validation, row), (cell) => (Number.isNaN(cell) ? null : cell)),
        random,
      ).logDensity;
    }
    return {
      circuit: circuitWith(density),
      choices: {
        heuristic: choice.heuristic,
        cutset: density.shape.cutset.length,
        components: density.shape.components,
        ...independent,
      },
      ...(!independent && { validationLogLikelihood: total / validation.count }),
    };
  },
};
