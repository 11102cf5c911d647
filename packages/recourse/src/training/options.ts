import { checkOptionNames, is, type Registry, readSettings, type TaskOptions } from "@tracta/core";
import type { AnyRow, CellValue } from "@tracta/data";
import { MARGIN_RULE } from "../advice/model.js";
import type { Classifier } from "../classifier/contract.js";
import type { RecourseRules } from "../rules/rules.js";

/** How the generator is trained. A weight of 0 switches its term of the loss off. */
export interface GeneratorSettings {
  /** Whether it sees `all` of a row (the default), or only its `immutable` columns. */
  readonly input?: "all" | "immutable";
  /** Steps of Adam on 128 rows each. The default is 400. */
  readonly steps?: number;
  /** The changes past which `proximity` costs. The default is 4, or `maxChanges` if that is less. */
  readonly budget?: number;
  /** The weight of being accepted: 5. */
  readonly validity?: number;
  /** Of staying within the budget: 0.5. */
  readonly proximity?: number;
  /** Of resembling accepted rows: 0.5. */
  readonly plausibility?: number;
  /** Of differing from rejected rows: 0.05. Much more rewards nonsense. */
  readonly contrast?: number;
  /** Of keeping each cell: 0.1. */
  readonly sparsity?: number;
  /** Of being decided about each cell: 0.05. */
  readonly entropy?: number;
}

export interface FitRecourseOptions<Row = AnyRow> extends TaskOptions {
  /** The column of outcomes, and the one or several that are wanted. With a `classifier` they may be left out. */
  readonly target?: keyof Row & string;
  readonly want?: CellValue | readonly CellValue[];
  /** By default a small network is trained on the target. */
  readonly classifier?: Classifier<Row>;
  /**
   * The least probability of an accepted row. `youden` maximises TPR - FPR. The default is 0.5, but
   * `youden` where the default classifier would at 0.5 recognise under a quarter of one class.
   */
  readonly threshold?: number | "youden";
  /**
   * How far above the threshold a plan's probability must be. By default it allows for the
   * classifier's error, and is 0 for a classifier of your own without a `target`.
   */
  readonly margin?: number;
  readonly rules?: RecourseRules<Row>;
  /** The labels of ordered categories, from the lowest up. */
  readonly order?: { readonly [Name in keyof Row]?: readonly CellValue[] };
  readonly ignore?: readonly (keyof Row & string)[];
  /** The most bins of a number. The default is 10. */
  readonly bins?: number;
  /** With `false` search alone finds the plans, and a classifier of your own needs no TensorFlow.js. */
  readonly generator?: GeneratorSettings | false;
  /** Whether plans keep the facts that `fit` would find in the table (`auto`, the default), or `none`. */
  readonly facts?: "auto" | "none";
  readonly seed?: number;
  /** It must hold `recourse()`, the learners and a backend. By default, the built-in ones. */
  readonly registry?: Registry;
  /** Hears of columns and rows that are left out. By default, `console.warn` does. */
  onWarning?(warning: { code: string; message: string; column?: string }): void;
}

export interface FitSettings {
  readonly threshold?: number | "youden";
  readonly margin?: number;
  readonly facts: "auto" | "none";
  readonly bins: number;
  readonly seed: number;
  /** Absent if none is to be trained. */
  readonly generator?: Required<GeneratorSettings>;
}

const RULES = {
  threshold: is.real(1e-6, 1 - 1e-6, "Of acceptance."),
  margin: MARGIN_RULE,
  facts: is.oneOf(["auto", "none"], "Whether plans keep them."),
  bins: is.whole(2, 100, "Of a number."),
  seed: { type: "integer", description: "Starts the random numbers." },
} as const;
const OTHERS = [
  "target",
  "want",
  "classifier",
  "rules",
  "order",
  "ignore",
  "generator",
  "registry",
];

const weight = is.real(0, 1000, "A weight in the loss.");
const GENERATOR_RULES = {
  input: is.oneOf(["all", "immutable"], "What it sees."),
  steps: { type: "integer", min: 1, description: "Of training." },
  budget: { type: "number", min: 0, description: "Changes that cost nothing." },
  validity: weight,
  proximity: weight,
  plausibility: weight,
  contrast: weight,
  sparsity: weight,
  entropy: weight,
} as const;

export const GENERATOR_DEFAULTS: Required<GeneratorSettings> = {
  input: "all",
  steps: 400,
  budget: 4,
  validity: 5,
  proximity: 0.5,
  plausibility: 0.5,
  contrast: 0.05,
  sparsity: 0.1,
  entropy: 0.05,
};

export function readFitOptions(options: FitRecourseOptions): FitSettings {
  checkOptionNames("fitRecourse", options, [
    ...Object.keys(RULES),
    ...OTHERS,
    "onWarning",
    "onProgress",
    "signal",
  ]);
  const { threshold, margin, facts, bins, seed } = options;
  const youden = threshold === "youden";
  const generator = readSettings("the generator", GENERATOR_RULES, { ...options.generator });
  const given = { threshold: youden ? undefined : threshold, margin, facts, bins, seed };
  return {
    facts: "auto",
    bins: 10,
    seed: 0,
    ...(youden && { threshold }),
    ...(readSettings("fitRecourse", RULES, given) as Partial<FitSettings>),
    ...(options.generator !== false && {
      generator: { ...GENERATOR_DEFAULTS, ...(generator as GeneratorSettings) },
    }),
  };
}
