import type { Model, TaskOptions } from "@tracta/core";
import type { AnyRow, CellValue, ColumnSchema, Rows } from "@tracta/data";
import type { Hold } from "../rules/personal.js";
import type { RecourseRules } from "../rules/rules.js";

export interface Change {
  readonly from: CellValue;
  readonly to: CellValue;
}

/** One way to be accepted. */
export interface Plan<Row = AnyRow> {
  readonly changes: { readonly [Name in keyof Row]?: Change };
  /** The cells that follow from those, by the facts of the table. */
  readonly consequences: { readonly [Name in keyof Row]?: Change };
  /** For each changed number, the bin that its new value stands for. Only that value was checked. */
  readonly intervals: {
    readonly [Name in keyof Row]?: { readonly low: CellValue; readonly high: CellValue };
  };
  /** The classifier's, for the row with these changes. */
  readonly probability: number;
  /** Of that row, under the circuit of accepted rows. */
  readonly logLikelihood: number;
  /** What the search makes least: the priced distance and changes, and the implausibility. */
  readonly cost: number;
  /** One for each change, and then for each consequence. They are plain text, and hold the user's names and labels. */
  readonly sentences: readonly string[];
}

/** The first plan for a row. Without one, it has no changes and the row's own figures. */
export interface Advice<Row = AnyRow> extends Plan<Row> {
  /** Whether the row, with these changes, is accepted and keeps the rules. */
  readonly found: boolean;
  /**
   * `accepted` needs no change, `infeasible` cannot keep the rules whatever its score, and
   * `unfamiliar` lies too far from the training rows to be judged.
   */
  readonly status: "changed" | "accepted" | "not-found" | "infeasible" | "unfamiliar";
  /** The classifier's probability for the row as it is. */
  readonly before: number;
  /** Further plans, each of which does without some column of every earlier one. */
  readonly alternatives: readonly Plan<Row>[];
  /** The columns that were held by default, and how. The rule `changeable` frees them. */
  readonly held: { readonly [Name in keyof Row]?: Hold };
  /** About empty cells and unseen labels. */
  readonly notes: readonly string[];
}

export interface AdviceOptions<Row = AnyRow> extends TaskOptions {
  /** The most plans for a row. The default is 1. */
  readonly count?: number;
  /** How far above the threshold a plan's probability must be. By default, as in training. */
  readonly margin?: number;
  /** They hold beside the model's own. */
  readonly rules?: RecourseRules<Row>;
  /** `par` (the default), `local-search`, `generator`, `nearest`, `exhaustive` or a plugin's. */
  readonly method?: string;
  /** The nats of plausibility that taking back one change may cost. The default is 0.5. */
  readonly slack?: number;
  /** Real accepted rows, for `nearest`. By default it takes draws of the circuit. */
  readonly examples?: Rows<Row>;
}

/** How a proposed row stands to the one that it was made for. */
export interface Judgement {
  readonly accepted: boolean;
  readonly probability: number;
  readonly logLikelihood: number;
  /** Whether it keeps the rules on single columns, the comparisons and the cap on changes. */
  readonly actionable: boolean;
  /** Whether it keeps the causal rules. */
  readonly causal: boolean;
  /** Consequences do not count. */
  readonly changes: number;
  /** Of all cells, in median absolute deviations. */
  readonly distance: number;
  /** The share of its cells that lie within what training saw. */
  readonly coverage: number;
}

export interface RecourseSummary {
  readonly rows: number;
  /** Absent if the classes were the classifier's own decisions. */
  readonly target?: {
    readonly name: string;
    readonly want: string;
    /** Further labels that count as accepted. */
    readonly also?: readonly string[];
  };
  readonly leftOut: readonly string[];
  /** Where the generator's gradients came from, if there is one. */
  readonly gradients?: "classifier" | "surrogate";
  /** Of the default classifier, on the fifth of the rows that it was not trained on. */
  readonly accuracy?: number;
}

export interface RecourseModel<Row = AnyRow> extends Model {
  /** The columns that advice is about, and a schema for `readTable`. */
  readonly schema: readonly ColumnSchema[];
  readonly rules: RecourseRules<Row>;
  /** The least probability of an accepted row. */
  readonly threshold: number;
  readonly margin: number;
  readonly summary: RecourseSummary;
  advise(row: Partial<Row>, options?: AdviceOptions<Row>): Promise<Advice<Row>>;
  adviseAll(rows: Rows<Row>, options?: AdviceOptions<Row>): Promise<Advice<Row>[]>;
  /** The classifier's probability of each row's being accepted. */
  classify(rows: Rows<Row>): Promise<Float64Array>;
  /** Measures proposals from anywhere, one for each row. By default, the rows themselves. */
  judge(
    rows: Rows<Row>,
    proposals?: Rows<Row>,
    options?: Pick<AdviceOptions<Row>, "rules">,
  ): Promise<Judgement[]>;
}
