import { invalidData, invalidOption, is, quote, type Task } from "@tracta/core";
import { type Rows, toTable } from "@tracta/data";
import { dot, leadingEigen, pick, range, submatrix, sumOf } from "@tracta/numerics";
import {
  type Candidates,
  METHOD_RULES,
  VALIDATION_RULES,
  type ValidationOptions,
} from "../linear/options.js";
import { givenValues } from "../linear/pipeline.js";
import { dualOf, reduceGram } from "../linear/sample.js";
import { multinomialPath, ridgeGrid } from "../methods/ridge.js";
import { COLUMN, startTableWork } from "../options.js";
import { type Outcome, outcomeOf, readClasses } from "../tables/outcomes.js";
import { type Pipeline, surprise, validate } from "../validation.js";
import { centred, placeOfLargest, products } from "../vectors.js";
import { applyRule, type DistanceRule, KernelClassifier, KernelComponents } from "./models.js";
import { KERNEL_RULES, type KernelOptions, readReference } from "./reference.js";

export interface KernelClassifierOptions extends KernelOptions, ValidationOptions {
  readonly target: string;
  /** The default is `logistic`. */
  readonly method?: "logistic" | "nearest-neighbour" | "centroid" | "medoid";
  /** For `logistic`, as for a ridge classifier. */
  readonly penalty?: Candidates;
}

/** One output: a weight for each of some samples' squared distances, and an offset. */
type Output = readonly [weights: ArrayLike<number>, offset: number];

function ruleOver(
  size: number,
  rows: readonly number[],
  outputs: readonly Output[],
  nearest = false,
): DistanceRule {
  const weights = new Float64Array(outputs.length * size);
  for (const [output, [own]] of outputs.entries())
    for (const [at, row] of rows.entries()) weights[output * size + row] = own[at];
  return { weights, nearest, offsets: Float64Array.from(outputs, ([, offset]) => offset) };
}

/** The inner products about the mean: -H (squared distances) H / 2. */
const gramFrom = (squares: Float64Array, size: number): Float64Array =>
  centred(squares, size).map((entry) => -entry / 2);

/** The sum of `dual` times a new point's centred inner products, as an output. The dual sums to zero. */
function project(dual: Float64Array, squares: Float64Array, intercept = 0): Output {
  return [
    dual.map((weight) => -weight / 2),
    intercept + sumOf(products(squares, dual)) / dual.length / 2,
  ];
}

function prototype(method: string, squares: Float64Array, members: Float64Array): Output {
  if (method === "nearest-neighbour") return [members, 0];
  if (method === "centroid") {
    const shares = members.map((member) => member / sumOf(members));
    return [shares.map((share) => -share), dot(shares, products(squares, shares)) / 2];
  }
  const medoid = placeOfLargest(
    products(squares.map(Math.sqrt), members).map((sum, row) => (members[row] ? -sum : -Infinity)),
  );
  return [members.map((_, row) => -Number(row === medoid)), 0];
}

function pipelineOf(
  method: string,
  squares: Float64Array,
  outcome: Outcome,
  given: number[] | undefined,
  task: Task,
): Pipeline<DistanceRule> {
  const { y, classes = [] } = outcome;
  const size = y.length;
  return {
    candidates: (rows) =>
      given ?? ridgeGrid(sumOf(submatrix(squares, size, rows)) / rows.length / 2, rows.length),
    async *fits(rows, penalties) {
      const own = submatrix(squares, size, rows);
      if (method !== "logistic") {
        const outputs = classes.map((_, label) =>
          prototype(
            method,
            own,
            pick(y, rows).map((code) => Number(code === label)),
          ),
        );
        return yield ruleOver(size, rows, outputs, method === "nearest-neighbour");
      }
      const reduction = reduceGram(gramFrom(own, rows.length), rows.length);
      for await (const { thetas, intercepts } of multinomialPath(
        reduction,
        outcomeOf(outcome, rows),
        penalties,
        task,
      ))
        yield ruleOver(
          size,
          rows,
          thetas.map((theta, label) =>
            project(dualOf(reduction, theta, rows.length), own, intercepts[label]),
          ),
        );
    },
    loss(rule, rows) {
      const scores = rows.map((row) =>
        applyRule(rule, squares.subarray(row * size, (row + 1) * size)),
      );
      return {
        error: rows.filter((row, at) => placeOfLargest(scores[at]) !== y[row]).length,
        deviance: sumOf(rows.map((row, at) => surprise(scores[at], y[row]))),
      };
    },
  };
}

/** Classifies texts by their substrings, or anything by its distances. */
export async function fitKernelClassifier(
  data: Rows,
  options: KernelClassifierOptions,
): Promise<KernelClassifier> {
  const rules = {
    target: COLUMN,
    method: is.oneOf(["logistic", "nearest-neighbour", "centroid", "medoid"]),
    penalty: METHOD_RULES.penalty,
  } as const;
  const work = startTableWork("fitKernelClassifier", options, {
    ...rules,
    ...KERNEL_RULES,
    ...VALIDATION_RULES,
  });
  const { target, method = "logistic" } = options;
  if (method !== "logistic" && options.penalty !== undefined)
    throw invalidOption(`The method ${quote(method)} has no use for "penalty".`);
  const table = toTable(data);
  const outcome = readClasses(table, target, work.warn);
  const { reference, squares } = await readReference(table, outcome.rows, [target], options, work);
  const given = method === "logistic" ? givenValues(options, "penalty") : [0];
  const { fits, chosen, candidates, validation } = await validate(
    pipelineOf(method, squares, outcome, given, work.task),
    outcome,
    options,
    given?.length === 1 ? 0 : 10,
    work,
  );
  const summary = {
    method,
    rows: reference.size,
    ...(method === "logistic" && { penalty: candidates[chosen] }),
    ...validation,
  };
  return new KernelClassifier({ reference, rule: fits[chosen] }, target, outcome.classes, summary);
}

/** Kernel principal components, 2 by default. From distances, that is classical multidimensional scaling. */
export async function fitKernelComponents(
  data: Rows,
  options: KernelOptions & { readonly components?: number } = {},
): Promise<KernelComponents> {
  const work = startTableWork("fitKernelComponents", options, {
    ...KERNEL_RULES,
    components: is.whole(1),
  });
  const table = toTable(data);
  const { components = 2 } = options;
  const rows = range(table.rowCount);
  const tooFew = (count: number): Error =>
    invalidData(
      `The rows span ${Math.max(0, count)} dimensions, too few for ${components} components. Ask for fewer.`,
    );
  if (components >= rows.length) throw tooFew(rows.length - 1);
  const { reference, squares } = await readReference(table, rows, [], options, work);
  const gram = gramFrom(squares, rows.length);
  const multiply = (vector: Float64Array, out: Float64Array): Promise<void> => {
    out.set(products(gram, vector));
    return work.task.pause();
  };
  const { values, vectors } = await leadingEigen(multiply, rows.length, components);
  const rank = values.filter((value) => value > 1e-10 * values[0] && value > 0).length;
  if (rank < components) throw tooFew(rank);
  const outputs = Array.from(values, (value, at) =>
    project(
      vectors
        .slice(at * rows.length, (at + 1) * rows.length)
        .map((entry) => entry / Math.sqrt(value)),
      squares,
    ),
  );
  return new KernelComponents(
    { reference, rule: ruleOver(rows.length, rows, outputs) },
    Array.from(values, (value) => value / rows.length),
  );
}
