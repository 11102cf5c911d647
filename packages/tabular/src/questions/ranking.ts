import { invalidOption, isRecord, quote } from "@tracta/core";

/** A column that could be asked for next. */
export interface Question {
  readonly column: string;
  /** Its mutual information with the target, given what is known, in nats. */
  readonly information: number;
  /** The standard error of that, if it was measured on rows drawn from the model. */
  readonly error?: number;
  /** Where any costs were given. */
  readonly cost?: number;
}

/** Less than this is rounding. */
const NO_INFORMATION = 1e-12;

/**
 * The questions by their information per cost, the best first.
 *
 * @param nameOf - The model's own spelling of a column. It throws for an unknown one.
 */
export function rankQuestions(
  questions: readonly Question[],
  costs: unknown,
  nameOf: (name: string) => string,
): Question[] {
  if (costs !== undefined && !isRecord(costs)) {
    throw invalidOption("Costs are an object by column, such as { biopsy: 400 }.");
  }
  const prices = new Map<string, number>();
  for (const [name, cost] of Object.entries(costs ?? {})) {
    if (cost === undefined) continue;
    if (typeof cost !== "number" || !(cost >= 0 && cost < Infinity)) {
      throw invalidOption(
        `The cost of ${quote(name)} is ${quote(String(cost))}. Give a number that is not negative.`,
      );
    }
    prices.set(nameOf(name), cost);
  }
  const priced = questions.map((question) => ({
    ...question,
    information: question.information > NO_INFORMATION ? question.information : 0,
    ...(prices.size > 0 && { cost: prices.get(question.column) ?? 1 }),
  }));
  const worth = ({ information, cost = 1 }: Question): number => information && information / cost;
  return priced.sort((a, b) => worth(b) - worth(a) || b.information - a.information);
}
