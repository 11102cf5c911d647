import {
  BaseModel,
  checkOptionNames,
  createTask,
  invalidData,
  invalidOption,
  is,
  type ModelContents,
  type ModelKind,
  type Outline,
  type Registry,
  readOptions,
} from "@tracta/core";
import type { AnyRow, ColumnSchema, Rows } from "@tracta/data";
import { SoftCircuit } from "../circuits/soft-circuit.js";
import { type Classifier, type Scorer, scorerOf } from "../classifier/contract.js";
import { openClassifier } from "../classifier/default-classifier.js";
import { Generator } from "../generator/generator.js";
import { Describer, statesOf } from "../generator/inputs.js";
import { RecourseMethod } from "../methods/contract.js";
import { distanceBetween } from "../methods/problem.js";
import { Domain } from "../rules/domain.js";
import { Joint } from "../rules/joint.js";
import { type Limits, type RecourseRules, readLimits } from "../rules/limits.js";
import { isCovered } from "../space/features.js";
import { readCells, readingSchema } from "../space/rows.js";
import { type Contents, decodeContents, encodeContents, FORMAT_VERSION } from "./contents.js";
import { adviseRow } from "./plans.js";
import type { Advice, AdviceOptions, Judgement, RecourseModel, RecourseSummary } from "./types.js";

export const MARGIN_RULE = is.real(0, 1, "Above the threshold.");

const RULES = {
  count: is.whole(1, 100, "Plans for a row."),
  margin: MARGIN_RULE,
  method: is.text("What finds a plan."),
  slack: { type: "number", min: 0, description: "Nats for one change less." },
} as const;

export function neededFor(threshold: number, margin: number): number {
  if (threshold + margin <= 1) return threshold + margin;
  throw invalidOption(
    `A margin of ${margin} above the threshold of ${threshold} asks for a probability over 1. Lower it.`,
  );
}

const noClassifier: Scorer = () => {
  throw invalidOption(
    "This model was trained for a classifier of your own, which a file cannot hold. Open it with loadRecourse(file, { classifier }).",
  );
};

export class Adviser extends BaseModel implements RecourseModel {
  readonly kind = "recourse";
  readonly schema: readonly ColumnSchema[];
  readonly rules: RecourseRules;
  readonly threshold: number;
  readonly margin: number;
  readonly summary: RecourseSummary;
  readonly #contents: Contents;
  readonly #registry: Registry;
  readonly #scorer: Scorer;
  readonly #generator: Generator;
  readonly #limits: Limits;

  constructor(contents: Contents, registry: Registry, classifier?: Classifier) {
    super();
    const { features, scales, weights, pool, seen } = contents;
    this.schema = readingSchema(features);
    this.rules = contents.rules;
    this.threshold = contents.threshold;
    this.margin = contents.margin;
    this.summary = contents.summary;
    this.#contents = contents;
    this.#registry = registry;
    this.#limits = readLimits(features, [this.rules], this.summary.leftOut);
    const own = scales ? openClassifier(features, scales, weights) : noClassifier;
    this.#scorer = classifier === undefined ? own : scorerOf(classifier);
    this.#generator = new Generator(
      new Describer(features, new SoftCircuit(contents.circuit), pool, seen),
      weights,
    );
  }

  withClassifier(classifier: Classifier): Adviser {
    return new Adviser(this.#contents, this.#registry, classifier);
  }

  async advise(row: Partial<AnyRow>, options?: AdviceOptions): Promise<Advice> {
    return (await this.adviseAll([row], options))[0];
  }

  async adviseAll(data: Rows, options: AdviceOptions = {}): Promise<Advice[]> {
    const settings = readOptions("advise", options, RULES, ["rules", "examples"]);
    const { count = 1, margin = this.margin, method = "par", slack = 1 } = settings;
    const { rules, examples, signal, onProgress } = options;
    const { features, pool } = this.#contents;
    const { describer } = this.#generator;
    const limits = this.#limitsWith(rules);
    const task = createTask({ signal, onProgress });
    const { schema, rows } = readCells(features, data);
    const request = {
      count,
      threshold: this.threshold,
      methodName: method,
      method: await this.#registry.get(RecourseMethod, method),
      logitsOf: (row: Float64Array) => this.#generator.logits(describer.describe(row)),
      setting: {
        columns: schema,
        slack,
        task,
        circuit: describer.circuit,
        needed: neededFor(this.threshold, margin),
        examples: examples ? readCells(features, examples).rows : pool,
        joint: new Joint(describer.offsets, limits.links),
        score: (candidates: readonly Float64Array[]) => this.#scorer(candidates, schema),
      },
    };
    const before = await this.#scorer(rows, schema);
    const answers: Advice[] = [];
    for (const [at, row] of rows.entries()) {
      await task.pause();
      answers.push(await adviseRow(new Domain(features, limits, row), before[at], request));
      task.report("Advising", (at + 1) / rows.length, { rows: at + 1 });
    }
    return answers;
  }

  async classify(data: Rows): Promise<Float64Array> {
    const { schema, rows } = readCells(this.#contents.features, data);
    return this.#scorer(rows, schema);
  }

  async judge(
    data: Rows,
    proposals = data,
    options: Pick<AdviceOptions, "rules"> = {},
  ): Promise<Judgement[]> {
    checkOptionNames("judge", options, ["rules"]);
    const { features } = this.#contents;
    const limits = this.#limitsWith(options.rules);
    const from = readCells(features, data);
    // Read after the rows' own labels, so that an unseen one has the same code in both.
    const to = readCells(
      features.map((feature, at) => ({ ...feature, schema: from.schema[at] })),
      proposals,
    );
    if (to.rows.length !== from.rows.length)
      throw invalidData(
        `There are ${from.rows.length} rows, but ${to.rows.length} proposals. Give one for each.`,
      );
    const scores = await this.#scorer(to.rows, to.schema);
    return to.rows.map((proposal, at) => {
      const domain = new Domain(features, limits, from.rows[at]);
      const changes = domain.changed(proposal).length;
      return {
        probability: scores[at],
        logLikelihood: this.#generator.describer.circuit.logLikelihood(
          statesOf(features, proposal),
        ),
        actionable: changes <= limits.maxChanges && domain.isActionable(proposal),
        causal: !domain.brokenLink(proposal),
        changes,
        distance: distanceBetween(features, domain.row, proposal),
        coverage:
          features.filter((feature, column) => isCovered(feature, proposal[column])).length /
          features.length,
      };
    });
  }

  protected outline(): Outline {
    const columns = this.schema.map(({ name }) => name);
    const details = {
      ...this.summary,
      target: this.summary.target?.name,
      threshold: this.threshold,
    };
    return { title: "A model for recourse", columns, details };
  }

  protected toFile(): ModelContents {
    return encodeContents(this.#contents);
  }

  #limitsWith(rules: RecourseRules | undefined): Limits {
    if (rules === undefined) return this.#limits;
    return readLimits(this.#contents.features, [this.rules, rules], this.summary.leftOut);
  }
}

export const recourseKind: ModelKind<Adviser> = {
  version: FORMAT_VERSION,
  open: (file, { registry }) => new Adviser(decodeContents(file), registry),
};
