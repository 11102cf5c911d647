/**
 * The adjustment formula: fit the outcome on the cause and the adjusted columns, set the cause in every
 * row, and average. A term of the adjusted columns is kept if it predicts the outcome or the cause, so
 * that leaving one out biases nothing (Belloni, Chernozhukov and Hansen, 2014).
 */
import { invalidData, quoteList, type Task } from "@tracta/core";
import { completeRowsOf } from "@tracta/data";
import { dot, meanOf } from "@tracta/numerics";
import { curvedShapes, knotsFor, type Shape, straightShapes } from "../regression/bases.js";
import { normalize, Terms } from "../regression/terms.js";
import { checkOverlap } from "./overlap.js";
import type { Question, Variable } from "./question.js";
import { adjustersOf, findJumps, type Group, pValueOf, selectGroups } from "./selection.js";

export interface Estimate {
  readonly effect: number;
  /** Its standard error. */
  readonly error: number;
  /** The size of an effect that would move the outcome by one of its deviations. */
  readonly scale: number;
  readonly rows: number;
}

/** A needless term of the adjusted columns costs next to no precision, and one of the cause costs some. */
const LEVELS = { adjusted: 0.01, cause: 0.02 };
/** A slope is taken over this share of the cause's deviation. */
const STEP = 0.1;
const LEAST_SPARE_ROWS = 5;

/** The terms that the cause is in, and how far the settings move each in each row. */
class CauseTerms {
  readonly moves = new Map<number, () => Float64Array>();
  readonly #terms: Terms;
  readonly #values: Float64Array;
  readonly #contrast: (shape: Shape) => Float64Array;

  constructor(terms: Terms, values: Float64Array, settings: Question["settings"], step: number) {
    this.#terms = terms;
    this.#values = values;
    this.#contrast = (shape) =>
      settings
        ? new Float64Array(values.length).fill(shape(settings[1]) - shape(settings[0]))
        : values.map((value) => (shape(value + step / 2) - shape(value - step / 2)) / step);
  }

  /** Adds each shape of the cause, or its product with each of some terms. */
  add(shapes: readonly Shape[], others?: Group): Group {
    const factors = others?.map((term) => this.#terms.vector(term)) ?? [undefined];
    return shapes.flatMap((shape) => {
      const own = this.#values.map(shape);
      const mean = meanOf(own);
      return factors.flatMap((factor) => {
        const vector = own.map((value, row) => (value - mean) * (factor?.[row] ?? 1));
        const divisor = normalize(vector);
        if (divisor === Infinity) return [];
        const term = this.#terms.add(vector);
        this.moves.set(term, () =>
          this.#contrast(shape).map((move, row) => (move * (factor?.[row] ?? 1)) / divisor),
        );
        return term;
      });
    });
  }
}

/** The labels of both settings have a term, however rare they are. */
function shapesOf(cause: Variable, settings: Question["settings"]): Shape[] {
  if (cause.states === undefined || !settings) return straightShapes(cause);
  const [from, to] = settings;
  const isOther: Shape = (value) => Number(value !== from && value !== to);
  const rest = { ...cause, values: cause.values.filter(isOther) };
  return [(value) => Number(value === to), isOther, ...straightShapes(rest)];
}

/** Its error is the sandwich estimate, with the spread of the rows' own effects. */
function averageEffect(
  terms: Terms,
  target: number,
  given: Group,
  { moves }: CauseTerms,
): Pick<Estimate, "effect" | "error"> {
  const { rows } = terms;
  const weights = terms.weights(target, given);
  const effects = new Float64Array(rows);
  const contrast = new Float64Array(given.length);
  for (const [at, term] of given.entries()) {
    const move = moves.get(term)?.();
    if (!move) continue;
    contrast[at] = meanOf(move);
    for (let row = 0; row < rows; row++) effects[row] += weights[at] * move[row];
  }
  const effect = meanOf(effects);
  const pulls = terms.combine(given, terms.solve(given, contrast));
  const fitted = terms.combine(given, weights);
  const outcome = terms.vector(target);
  const spare = rows - given.length - 1;
  // Widened as Student's distribution would be.
  const correction = Math.sqrt(rows / spare) * (1 + 1 / spare);
  const influence = effects.map(
    (own, row) => (own - effect) / rows + correction * pulls[row] * (outcome[row] - fitted[row]),
  );
  return { effect, error: Math.sqrt(dot(influence, influence)) };
}

function completeCases(variables: readonly Variable[]): Variable[] {
  const kept = Float64Array.from(completeRowsOf(variables.map(({ values }) => values)));
  return variables.map((own) => ({ ...own, values: kept.map((row) => own.values[row]) }));
}

export async function adjust(
  question: Question,
  columns: readonly Variable[],
  task: Task,
): Promise<Estimate> {
  const { settings } = question;
  const variables = completeCases([question.cause, question.outcome, ...columns]);
  const [cause, outcome, ...adjusted] = variables;
  const rows = cause.values.length;
  const tooFew = (): never => {
    const names = quoteList(variables.map(({ name }) => name));
    throw invalidData(
      `Only ${rows} rows have all of ${names}, which is too few. Give more, or adjust for less.`,
    );
  };
  if (rows <= LEAST_SPARE_ROWS) tooFew();

  const terms = new Terms(rows);
  const spread = normalize(outcome.values);
  const target = [terms.add(outcome.values)];
  const deviation = normalize(cause.values.slice()) / Math.sqrt(rows);
  const own = new CauseTerms(terms, cause.values, settings, STEP * deviation);
  const shapes = shapesOf(cause, settings);
  const direct = own.add(shapes);
  const { straight, curves, pairs } = adjustersOf(terms, adjusted);
  const lines = straight.flat();
  if (rows - lines.length - direct.length <= LEAST_SPARE_ROWS) tooFew();

  const further = [...curves, ...pairs];
  const forCause = await selectGroups(
    terms,
    direct.slice(0, 2),
    lines,
    further,
    LEVELS.adjusted,
    task,
  );
  const smooth = [...lines, ...forCause.flat()];
  const given = [
    ...smooth,
    ...direct.slice(0, 1).flatMap((term) => findJumps(terms, term, smooth, adjusted)),
  ];
  checkOverlap({ cause, adjusted, terms, given }, direct, settings);
  const fixed = [...given, ...direct];
  const open = further.filter((group) => !forCause.includes(group));
  const forOutcome = await selectGroups(terms, target, fixed, open, LEVELS.adjusted, task);
  const base = [...fixed, ...forOutcome.flat()];
  base.push(...findJumps(terms, target[0], base, adjusted));

  const bends = curvedShapes(cause, knotsFor(rows));
  const modifiers = [
    ...straight,
    ...curves,
    ...forOutcome.filter((group) => pairs.includes(group)),
  ];
  const candidates = [
    own.add(bends),
    ...modifiers.map((group) => own.add(shapes.slice(0, 2), group)),
  ];
  let varying = await selectGroups(terms, target, base, candidates, LEVELS.cause, task);
  // An early group may only have stood in for a later one.
  for (const group of varying) {
    const others = varying.filter((other) => other !== group);
    if (pValueOf(terms, target, group, [...base, ...others.flat()]) >= LEVELS.cause)
      varying = others;
  }

  const { effect, error } = averageEffect(terms, target[0], [...base, ...varying.flat()], own);
  // An outcome that never varies among these rows has no effect to scale.
  const unit = spread < Infinity ? spread : 0;
  const reach =
    cause.states !== undefined
      ? 1
      : (settings ? Math.abs(settings[1] - settings[0]) : 1) / deviation;
  return {
    effect: effect * unit,
    error: error * unit,
    scale: (reach * unit) / Math.sqrt(rows),
    rows,
  };
}
