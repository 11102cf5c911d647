/** Says how closely a formula holds, and which of its rests are exceptions. */
import type { MeasuredColumn } from "../columns/model-column.js";
import { gridOf, linearField } from "../encodings/expression.js";
import type { Draft } from "./finder.js";
import { areStrays, commonestRest, type Trial, tryFormula, type Verdict } from "./formula-trial.js";
import { errorsAmong, quantileOf, straysAmong } from "./statistics.js";
import { figure, nameOf, spellAmount, spellExpression, spellPoint } from "./wording.js";

/** So many rests must lie near zero for it to be their bound. */
const LEAST_NEAR_BOUND = 10;

/** What the rests of all rows say of a formula. */
export function verdictOn(draft: Draft, { result, settings }: Trial): Verdict {
  const trial = tryFormula(draft, result, settings, Infinity) as Trial;
  const name = nameOf(draft, result);
  const spelt = spellExpression(draft, settings.centre);
  const equation = `${name} = ${spelt}`;
  const { centre, parts, limits = [] } = settings;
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
  const constant = rest === 0 ? "" : ` ${rest < 0 ? "-" : "+"} ${spell(Math.abs(rest))}`;
  const exact =
    rest > 0 && spelt.startsWith("-") ? `${name} = ${spell(rest)} ${spelt}` : equation + constant;
  if (areStrays(others, trial))
    return { text: `${exact}${held}.`, usual: [rest, rest], exceptions: others };
  // Programs round halves in different ways.
  const far = trial.failures + trial.rests.filter((own) => Math.abs(own - rest) > 1).length;
  if (!parts && areStrays(far, trial) && others <= 0.1 * trial.rests.length) {
    return {
      text: `${exact}, give or take ${spell(1)}${held}.`,
      usual: [rest - 1, rest + 1],
      exceptions: far,
    };
  }
  if (others <= 2 * errorsAmong(trial.rests.length))
    return { text: `In nearly all rows, ${exact}${held}.`, exceptions: others };
  const [low, high] = [0.05, 0.95].map((level) => quantileOf(trial.rests, level));
  const usually = low === high ? spell(low) : `from ${spell(low)} to ${spell(high)}`;
  const text = `${equation} + a rest, which is mostly ${usually}`;
  const sides = result.measure?.kind === "date" ? ["before", "after"] : ["below", "above"];
  for (const sign of [1, -1]) {
    const beyond = trial.rests.filter((own) => sign * own < 0).length;
    const near = trial.rests.filter((own) => Math.abs(own) <= 0.2 * (high - low)).length;
    if (beyond > straysAmong(trial.rests.length) || near < LEAST_NEAR_BOUND + 20 * beyond) continue;
    const [never, side] = sign > 0 ? sides : sides.toReversed();
    const [least, most] = (sign > 0 ? [low, high] : [high, low]).map((own) => spell(Math.abs(own)));
    const isCopy =
      centre.length === 1 && centre[0].coefficient === 1 && linearField(centre[0]) !== undefined;
    return {
      text: isCopy
        ? `${name} is never ${never} ${spelt}, and is mostly ${least} to ${most} ${side} it${held}.`
        : `${text} and never ${never} 0${held}.`,
      usual: sign > 0 ? [0, null] : [null, 0],
      exceptions: trial.failures + beyond,
    };
  }
  return { text: `${text}${held}.`, exceptions: trial.failures };
}
