/** Finds numbers that are sums, products or ratios of others. */
import type { Task } from "@tracta/core";
import type { MeasuredColumn } from "../columns/model-column.js";
import type { Field } from "../encodings/encoding.js";
import { fieldsOf, gridOf, linearField, negate } from "../encodings/expression.js";
import type { Draft } from "./finder.js";
import { bestOf, Products, proposeLookedUp, Sums } from "./formula-forms.js";
import {
  adopt,
  adoptGreedily,
  areStrays,
  commonestRest,
  inStepsOf,
  numbersOf,
  resultsOf,
  type Trial,
  tryFormula,
  type Verdict,
} from "./formula-trial.js";
import { quantileOf } from "./statistics.js";
import { figure, nameOf, spellAmount, spellExpression, spellPoint } from "./wording.js";

/** A formula makes some answers sampled, so it must save more nats a row than a circuit could by itself. */
const LEAST_GAIN = 2;
const MOST_FORMULAS = 10;
const MOST_RESULTS = 32;
/** Looked-up factors are sought only where this many triples of columns can be tried. */
const MOST_TRIPLES = 20_000;

/** What the rests of all rows say of a formula. */
function verdictOn(draft: Draft, { result, settings }: Trial): Verdict {
  const trial = tryFormula(draft, result, settings, Infinity) as Trial;
  const equation = `${nameOf(draft, result)} = ${spellExpression(draft, settings.centre)}`;
  const { parts, limits = [] } = settings;
  const held = limits
    .map((end, at) =>
      end === null
        ? ""
        : `, but ${at === 0 ? "at least" : "at most"} ${spellPoint(draft, result, end)}`,
    )
    .join("");
  const spell = (rest: number): string =>
    parts
      ? `${figure((100 * rest) / parts, 2)}%`
      : spellAmount(result.measure as MeasuredColumn, rest * gridOf(result).step);
  const { rest, others } = commonestRest(trial);
  if (areStrays(others, trial)) {
    const constant = rest === 0 ? "" : ` ${rest < 0 ? "-" : "+"} ${spell(Math.abs(rest))}`;
    return { text: `${equation}${constant}${held}.`, usual: [rest, rest], exceptions: others };
  }
  const [low, high] = [0.05, 0.95].map((level) => quantileOf(trial.rests, level));
  const usually = low === high ? spell(low) : `from ${spell(low)} to ${spell(high)}`;
  return {
    text: `${equation} + a rest, which is mostly ${usually}${held}.`,
    exceptions: trial.failures,
  };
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

  async function propose(result: Field): Promise<Trial | undefined> {
    await task.pause();
    const trials = families.map((family) => family.propose(result));
    if (result.measure?.kind !== "date" && labels * numbers.length * tried.length <= MOST_TRIPLES)
      trials.push(proposeLookedUp(draft, result, numbers));
    // A date that follows one other is an order, which knows about weekends.
    const isOrder = (trial: Trial): boolean =>
      result.measure?.kind === "date" && trial.parents.length === 1;
    return bestOf(trials.filter((trial) => trial && !isOrder(trial) && isWorthKeeping(trial)));
  }
  await adoptGreedily(draft, tried, MOST_FORMULAS, propose, (trial) =>
    adopt(draft, "formula", trial, verdictOn(draft, trial)),
  );
}
