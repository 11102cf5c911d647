/** Plausibility-aware amortised recourse, over five folds of three public tables. */
import {
  type Advice,
  evaluateRecourse,
  fitRecourse,
  type Judgement,
  type RecourseMetrics,
  type RecourseModel,
} from "@tracta/recourse";
import { toTable } from "tracta";
import { mean } from "../circuits/binary-sets.js";
import type { Marks } from "../marks.js";
import { checkLinearRule } from "../recourse/linear-rule.js";
import { brokenRules, follow, type RecourseTask, TASKS } from "../recourse/tasks.js";
import { checkTelco } from "../recourse/telco.js";
import type { Parts } from "../runner.js";
import type { Row } from "../tables/frames.js";

const FOLDS = 5;
const MOST_ASKED = 500;
const PERCENT = { unit: "%", digits: 4 };
const NO_PLAUSIBILITY = { plausibility: 0, contrast: 0 };

interface Goals {
  readonly paperValidity: number;
  /** The most changes of a plan, on average. */
  readonly changes: number;
  readonly ablation?: number;
}

function foldOf({ rows }: RecourseTask, fold: number) {
  const table = toTable(rows);
  const kept = [...rows.keys()].filter((at) => at % FOLDS !== fold);
  return { train: table.take(kept), test: rows.filter((_, at) => at % FOLDS === fold) };
}

async function rejectedOf(model: RecourseModel, rows: readonly Row[]): Promise<Row[]> {
  const scores = await model.classify(rows);
  return rows.filter((_, at) => scores[at] < model.threshold).slice(0, MOST_ASKED);
}

const meanOf = (
  runs: readonly RecourseMetrics[],
  read: (run: RecourseMetrics) => number | undefined,
): number => mean(Float64Array.from(runs, (run) => read(run) ?? NaN));

function show(marks: Marks, label: string, runs: readonly RecourseMetrics[]): void {
  const figures = (["nll", "sparsity", "similarity", "probability"] as const).map(
    (name) => `${name} ${meanOf(runs, ({ answers }) => answers?.[name]).toFixed(2)}`,
  );
  marks.inform(
    label,
    `valid ${(100 * meanOf(runs, ({ validity }) => validity)).toFixed(2)}%, ${figures.join(", ")}`,
  );
}

async function crossValidate(marks: Marks, task: RecourseTask, goals: Goals): Promise<void> {
  const runs: Record<string, RecourseMetrics[]> = {};
  const record = (name: string, run: RecourseMetrics): void => {
    runs[name] = [...(runs[name] ?? []), run];
  };
  const [seconds, broken] = [new Float64Array(FOLDS), { single: 0, causal: 0 }];
  for (let fold = 0; fold < FOLDS; fold++) {
    const { train, test } = foldOf(task, fold);
    const start = performance.now();
    const model = await fitRecourse(train, task.options);
    seconds[fold] = (performance.now() - start) / 1000;
    const asked = await rejectedOf(model, test);
    const other = await fitRecourse(train, {
      ...task.options,
      seed: 1,
      generator: false,
      facts: "none",
    });
    const retrained = (rows: Row[]): Promise<Float64Array> => other.classify(rows);
    for (const method of ["generator", "local-search", "par"]) {
      record(method, await evaluateRecourse(model, asked, { method, retrained }));
    }
    const margin = (1 - model.threshold) / 2;
    record(
      "par, with a margin half way to 1",
      await evaluateRecourse(model, asked, { margin, retrained }),
    );
    const examples = train.take(
      Array.from({ length: Math.min(5000, train.rowCount) }, (_, at) => at),
    );
    const nearest = await model.adviseAll(asked, { method: "nearest", examples });
    record("nearest", {
      ...runs.par[fold],
      ...summarise(
        nearest,
        await model.judge(
          asked,
          asked.map((row, at) => follow(row, nearest[at])),
        ),
      ),
    });
    for (const [at, advice] of (await model.adviseAll(asked)).entries()) {
      const { single, causal } = brokenRules(task.options, asked[at], follow(asked[at], advice));
      [broken.single, broken.causal] = [
        broken.single + Number(single),
        broken.causal + Number(causal),
      ];
    }
    if (goals.ablation === undefined) continue;
    // At such prices, plausibility counts for nothing.
    const costs = Object.fromEntries(model.schema.map(({ name }) => [name, 100]));
    const nearby = { rules: { costs }, slack: 0, margin: 0 };
    record("distance alone, with no margin", await evaluateRecourse(model, asked, nearby));
    const bare = await fitRecourse(train, { ...task.options, generator: NO_PLAUSIBILITY });
    record(
      "generator, without plausibility",
      await evaluateRecourse(bare, asked, { method: "generator" }),
    );
  }
  for (const [label, list] of Object.entries(runs)) show(marks, label, list);
  const validity = (name: string): number => 100 * meanOf(runs[name], (run) => run.validity);
  const nll = (name: string): number => meanOf(runs[name], ({ answers }) => answers?.nll);
  const own = meanOf(runs.par, ({ ownNll }) => ownNll);
  marks.inform("The rejected rows' own NLL", own, { digits: 4 });
  marks.inform(
    "Cells within what training saw",
    100 * meanOf(runs.par, ({ coverage }) => coverage),
    PERCENT,
  );
  for (const name of Object.keys(runs).filter((label) => label.startsWith("par"))) {
    marks.inform(
      `${name}: valid after retraining`,
      100 * meanOf(runs[name], ({ answers }) => answers?.retrainedValidity),
      PERCENT,
    );
  }
  marks.inform("Training", mean(seconds), { unit: "s", digits: 2 });
  marks.atMost("Answers that break a rule on one column", broken.single, 0);
  marks.atMost("Answers that break a causal rule", broken.causal, 0);
  marks.atLeast("Validity after the local search", validity("local-search"), 95, PERCENT);
  marks.atLeast("Validity, against the paper's", validity("par"), goals.paperValidity, PERCENT);
  marks.atMost(
    "Median time for an answer",
    1000 * meanOf(runs.par, (run) => run.medianSeconds),
    20,
    { unit: "ms", digits: 2 },
  );
  const ofPlans = (name: "similarity" | "sparsity"): number =>
    meanOf(runs.par, ({ answers }) => answers?.[name]);
  marks.atMost("Distance", ofPlans("similarity"), 6.5, { digits: 3 });
  marks.atMost("Changes", ofPlans("sparsity"), goals.changes, { digits: 3 });
  marks.atMost("NLL, against that of the nearest accepted row", nll("par"), nll("nearest"), {
    digits: 4,
  });
  if (goals.ablation === undefined) return;
  marks.atLeast("Validity before any search", validity("generator"), 90, PERCENT);
  marks.atLeast(
    "NLL added by dropping plausibility",
    nll("generator, without plausibility") - nll("generator"),
    goals.ablation,
    { digits: 3 },
  );
}

/** The figures of answers that were made all at once. */
function summarise(
  answers: readonly Advice[],
  judged: readonly Judgement[],
): Pick<RecourseMetrics, "validity" | "answers"> {
  const found = judged.filter((_, at) => answers[at].found);
  const average = (read: (one: Judgement) => number | boolean): number =>
    mean(Float64Array.from(found, (one) => Number(read(one))));
  return {
    validity: found.length / answers.length,
    answers: {
      ...{
        actionability: average((one) => one.actionable),
        causality: average((one) => one.causal),
      },
      ...{ nll: average((one) => -one.logLikelihood), sparsity: average((one) => one.changes) },
      ...{
        similarity: average((one) => one.distance),
        probability: average((one) => one.probability),
      },
    },
  };
}

export const parts: Parts = {
  adult: async (marks) =>
    crossValidate(marks, await TASKS.adult(), {
      paperValidity: 98.45,
      changes: 3.5,
      ablation: 3,
    }),
  credit: async (marks) =>
    crossValidate(marks, await TASKS.credit(), {
      paperValidity: 100,
      changes: 3,
      ablation: 1,
    }),
  gmsc: async (marks) =>
    crossValidate(marks, await TASKS.gmsc(), { paperValidity: 99.21, changes: 3.6 }),
  linear: checkLinearRule,
  telco: checkTelco,

  /** On one fold of Adult. */
  async ablations(marks) {
    const task = await TASKS.adult();
    const { train, test } = foldOf(task, 0);
    const alone = { proximity: 0, sparsity: 0, entropy: 0 };
    const variants = {
      "All terms": {},
      "Seeing only the immutable columns": { input: "immutable" as const },
      "Validity alone": { ...alone, ...NO_PLAUSIBILITY },
      "The two circuits alone": { ...alone, validity: 0 },
      "Validity and plausibility": { ...alone, contrast: 0 },
    };
    for (const [label, generator] of Object.entries(variants)) {
      const model = await fitRecourse(train, { ...task.options, generator });
      show(marks, label, [
        await evaluateRecourse(model, await rejectedOf(model, test), { method: "generator" }),
      ]);
    }
  },

  /** How far the cost of a plan lies above the least that three changes allow. */
  async optimum(marks) {
    const task = await TASKS.adult();
    const { train, test } = foldOf(task, 0);
    const model = await fitRecourse(train, task.options);
    const asked = (await rejectedOf(model, test)).slice(0, 40);
    const advise = (method: string): Promise<Advice[]> =>
      model.adviseAll(asked, { method, rules: { maxChanges: 3 } });
    const best = await advise("exhaustive");
    async function gapOf(method: string): Promise<number> {
      const gaps = (await advise(method)).flatMap(({ found, cost }, at) =>
        found && best[at].found ? Math.max(0, cost - best[at].cost) : [],
      );
      return mean(Float64Array.from(gaps));
    }
    const format = { unit: "deviations", digits: 3 };
    marks.atMost("Mean cost above an exhaustive search's", await gapOf("par"), 0.25, format);
    marks.inform("The same without the beam search", await gapOf("local-search"), format);
  },
};
