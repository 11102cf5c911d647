/** Finds numbers that are sums, products or ratios of others. */
import type { Task } from "@tracta/core";
import { fieldsOf, linearField, negate } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import { proposeAdjusted } from "./adjustments.js";
import { findDateParts } from "./date-parts.js";
import { proposeDurations } from "./durations.js";
import type { Draft } from "./finder.js";
import { bestOf, Products, proposeLookedUp, Sums } from "./formula-forms.js";
import {
  adopt,
  adoptGreedily,
  commonestRest,
  inPartsOf,
  inStepsOf,
  numbersOf,
  resultsOf,
  type Trial,
  tryFormula,
  valuesOf,
} from "./formula-trial.js";
import { verdictOn } from "./formula-verdict.js";
import { proposeLongSum } from "./long-sums.js";
import { errorsAmong, quantileOf, sortedOf } from "./statistics.js";
import { nameOf, spellExpression, timeUnitOf } from "./wording.js";

/** A formula makes some answers sampled, so it must save more nats a row than a circuit could by itself. */
const LEAST_GAIN = 2;
/** In nats for each row. Of `a = b / c` and `b = a × c`, only one survives the rounding of a cell. */
const EXACT_BONUS = 0.5;
const MOST_FORMULAS = 10;
const MOST_RESULTS = 32;
/** Looked-up factors are sought only where this many triples of columns can be tried. */
const MOST_TRIPLES = 20_000;

const isDate = (field: Field): boolean => field.measure?.kind === "date";

/** Whether dates and numbers meet only through a unit of time, as in `due = issued + terms` in days. */
function hasSoundUnits(draft: Draft, { result, settings }: Trial): boolean {
  return settings.centre.every((term) => {
    const index = linearField(term);
    if (index === undefined || isDate(draft.fields[index]) === isDate(result)) return true;
    return timeUnitOf(isDate(result) ? term.coefficient : 1 / term.coefficient) !== undefined;
  });
}

/** A number that hardly varies, such as a year, is proportional to anything that a label fixes. */
function variesWidely(draft: Draft, field: Field): boolean {
  const sorted = sortedOf(valuesOf(draft, field).filter((value) => value > 0));
  return quantileOf(sorted, 0.95) > 1.2 * quantileOf(sorted, 0.05);
}

/** The same formula without its factor for each label, if that is one and the same factor. */
function withoutIdleLabel(draft: Draft, trial: Trial | undefined): Trial | undefined {
  const [count, label] = trial?.settings.centre[0].factors ?? [];
  if (!trial || !("effects" in label) || new Set(label.effects).size > 1) return trial;
  const centre = [{ coefficient: label.effects[0], factors: [count] }];
  return tryFormula(draft, trial.result, inPartsOf(draft, trial.result, centre, centre));
}

function favourExact(trial: Trial): Trial {
  const isExact = commonestRest(trial).others <= errorsAmong(trial.rests.length);
  return isExact ? { ...trial, gain: trial.gain + EXACT_BONUS } : trial;
}

function isWorthKeeping(trial: Trial): boolean {
  const cost = trial.plain - trial.gain;
  const coinciding = 1 - commonestRest(trial).others / (trial.rests.length + trial.failures);
  if (coinciding > 0.9) return trial.gain > Math.max(0.3, cost);
  // A loose sum is a correlation, which the circuit learns with no sampling.
  const isSum =
    trial.settings.centre.every(({ factors }) => factors.length <= 1) && !trial.settings.unit;
  return trial.gain >= LEAST_GAIN && (!isSum || coinciding >= 0.15);
}

/** A rule that compares columns becomes a bound on a rest, which keeps the questions in closed form. */
async function followRules(draft: Draft): Promise<void> {
  for (const { difference, signs } of draft.relations) {
    // The larger side makes the better result, as its rest is then never negative.
    const sign = signs.includes(-1) ? -1 : 1;
    const own = difference.find(
      (term) => term.coefficient === sign && linearField(term) !== undefined,
    );
    const result = own && draft.fields[linearField(own) as number];
    const others = difference.filter((term) => term !== own);
    const centre = sign > 0 ? negate(others) : others;
    const parents = fieldsOf(centre).map((index) => draft.fields[index]);
    if (
      !result?.measure ||
      !draft.isFree(result) ||
      !parents.every((parent) => draft.canRead(result, parent))
    )
      continue;
    const isWeak = signs.length === 2 && signs.includes(0) && sign > 0;
    const trial = tryFormula(draft, result, isWeak ? inStepsOf(draft, result, centre) : { centre });
    if (trial)
      await adopt(
        draft,
        "formula",
        trial,
        trial.settings.steps
          ? { text: `${nameOf(draft, result)} is never before ${spellExpression(draft, centre)}.` }
          : verdictOn(draft, trial),
      );
  }
}

export async function find(draft: Draft, task: Task): Promise<void> {
  await followRules(draft);
  await findDateParts(draft);
  const results = resultsOf(draft);
  const numbers = numbersOf(draft);
  if (results.length === 0 || numbers.length < 2) return;
  const families = [new Sums(draft, results, numbers), new Products(draft, results, numbers)];
  const looseness = new Map(
    results.map((result) => [
      result,
      Math.min(...families.map((family) => family.unexplained(result))),
    ]),
  );
  const tried = results
    .toSorted((a, b) => (looseness.get(a) as number) - (looseness.get(b) as number))
    .slice(0, MOST_RESULTS);
  const labels = draft.columns.filter(({ kind }) => kind === "category").length;
  const counts = numbers.filter((field) => variesWidely(draft, field));

  async function propose(result: Field): Promise<Trial | undefined> {
    await task.pause();
    const trials = families.map((family) => family.propose(result));
    trials.push(...proposeDurations(draft, result, numbers));
    if (!isDate(result))
      trials.push(proposeAdjusted(draft, result), proposeLongSum(draft, result, numbers));
    if (!isDate(result) && labels * numbers.length * tried.length <= MOST_TRIPLES)
      trials.push(withoutIdleLabel(draft, proposeLookedUp(draft, result, counts)));
    // A date that follows one other is an order, which knows about weekends.
    const isOrder = (trial: Trial): boolean => isDate(result) && trial.parents.length === 1;
    const suits = (trial: Trial | undefined): trial is Trial =>
      !!trial && !isOrder(trial) && hasSoundUnits(draft, trial) && isWorthKeeping(trial);
    return bestOf(trials.filter(suits).map(favourExact));
  }
  await adoptGreedily(draft, tried, MOST_FORMULAS, propose, (trial) =>
    adopt(draft, "formula", trial, verdictOn(draft, trial)),
  );
}
