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
  quote,
  type Registry,
  readOptions,
} from "@tracta/core";
import type { AnyRow, ColumnSchema, Rows } from "@tracta/data";
import { SoftCircuit } from "../circuits/soft-circuit.js";
import { type Classifier, scorerOf } from "../classifier/contract.js";
import { Generator } from "../generator/generator.js";
import { Describer, statesOf } from "../generator/inputs.js";
import { RecourseMethod } from "../methods/contract.js";
import { distanceBetween } from "../methods/problem.js";
import { Domain } from "../rules/domain.js";
import { Joint } from "../rules/joint.js";
import { type Limits, readLimits } from "../rules/limits.js";
import type { RecourseRules } from "../rules/rules.js";
import { isCovered, offsetsOf } from "../space/features.js";
import { readCells, readingSchema } from "../space/rows.js";
import { type Contents, decodeContents, encodeContents, FORMAT_VERSION } from "./contents.js";
import { openParts, type Parts } from "./parts.js";
import { adviseRow, type Request } from "./plans.js";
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

/** The methods that start from the generator's answer. */
const GENERATING = ["generator", "local-search"];

export class Adviser extends BaseModel implements RecourseModel {
  readonly kind = "recourse";
  readonly schema: readonly ColumnSchema[];
  readonly rules: RecourseRules;
  readonly threshold: number;
  readonly margin: number;
  readonly summary: RecourseSummary;
  readonly #contents: Contents;
  readonly #registry: Registry;
  readonly #parts: Parts;
  readonly #circuit: SoftCircuit;
  readonly #generator?: Generator;
  readonly #limits: Limits;

  static async open(contents: Contents, registry: Registry): Promise<Adviser> {
    return new Adviser(contents, registry, await openParts(contents, registry));
  }

  constructor(contents: Contents, registry: Registry, parts: Parts) {
    super();
    const { features, weights, pool, seen } = contents;
    this.schema = readingSchema(features);
    this.rules = contents.rules;
    this.threshold = contents.threshold;
    this.margin = contents.margin;
    this.summary = contents.summary;
    this.#contents = contents;
    this.#registry = registry;
    this.#parts = parts;
    this.#limits = readLimits(features, [this.rules], this.summary.leftOut, parts.facts?.derived);
    this.#circuit = new SoftCircuit(contents.circuit);
    this.#generator =
      seen && new Generator(new Describer(features, this.#circuit, pool, seen), weights);
  }

  withClassifier(classifier: Classifier): Adviser {
    const parts = { ...this.#parts, decision: { score: scorerOf(classifier) }, isLearned: false };
    return new Adviser(this.#contents, this.#registry, parts);
  }

  async advise(row: Partial<AnyRow>, options?: AdviceOptions): Promise<Advice> {
    return (await this.adviseAll([row], options))[0];
  }

  async adviseAll(data: Rows, options: AdviceOptions = {}): Promise<Advice[]> {
    const settings = readOptions("advise", options, RULES, ["rules", "examples"]);
    const { count = 1, margin = this.margin, method = "par", slack = 0.5 } = settings;
    const { rules, examples, signal, onProgress } = options;
    const { features, pool } = this.#contents;
    const { decision, isLearned, facts } = this.#parts;
    const { score, probability = score } = decision;
    const generator = this.#generator;
    if (!generator && GENERATING.includes(method))
      throw invalidOption(
        `This model has no generator for ${quote(method)}. Use the method "par".`,
      );
    const limits = this.#limitsWith(rules);
    const task = createTask({ signal, onProgress });
    const { schema, rows } = readCells(features, data);
    const request: Request = {
      count,
      isLearned,
      methodName: method,
      method: await this.#registry.get(RecourseMethod, method),
      probabilityOf: async (row) => (await probability([row], schema))[0],
      logitsOf: (row) => generator?.logits(generator.describer.describe(row)),
      setting: {
        columns: schema,
        slack,
        task,
        circuit: this.#circuit,
        needed: neededFor(this.threshold, margin),
        examples: examples ? readCells(features, examples).rows : pool,
        joint: new Joint(offsetsOf(features), limits.links),
        score: (candidates) => score(candidates, schema),
      },
    };
    const { scores, probabilities } = await this.#decide(rows, schema);
    const answers: Advice[] = [];
    for (const [at, row] of rows.entries()) {
      await task.pause();
      const domain = new Domain(features, limits, row, facts);
      answers.push(
        await adviseRow(domain, scores[at] >= this.threshold, probabilities[at], request),
      );
      task.report("Advising", (at + 1) / rows.length, { rows: at + 1 });
    }
    return answers;
  }

  async classify(data: Rows): Promise<Float64Array> {
    const { schema, rows } = readCells(this.#contents.features, data);
    return (await this.#decide(rows, schema)).probabilities;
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
    const { scores, probabilities } = await this.#decide(to.rows, to.schema);
    return to.rows.map((proposal, at) => {
      const domain = new Domain(features, limits, from.rows[at], this.#parts.facts);
      const essential = domain.essential(proposal);
      const changes = domain.changed(essential).length;
      return {
        accepted: scores[at] >= this.threshold,
        probability: probabilities[at],
        logLikelihood: this.#circuit.logLikelihood(statesOf(features, proposal)),
        actionable:
          changes <= limits.maxChanges &&
          domain.isActionable(essential) &&
          domain.excess(proposal) === 0,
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

  async #decide(
    rows: readonly Float64Array[],
    schema: readonly ColumnSchema[],
  ): Promise<Record<"scores" | "probabilities", Float64Array>> {
    const { score, probability } = this.#parts.decision;
    const scores = await score(rows, schema);
    return { scores, probabilities: (await probability?.(rows, schema)) ?? scores };
  }

  #limitsWith(rules: RecourseRules | undefined): Limits {
    if (rules === undefined) return this.#limits;
    const { features, summary } = this.#contents;
    return readLimits(features, [this.rules, rules], summary.leftOut, this.#parts.facts?.derived);
  }
}

export const recourseKind: ModelKind<Adviser> = {
  version: FORMAT_VERSION,
  open: (file, { registry }) => Adviser.open(decodeContents(file), registry),
};
