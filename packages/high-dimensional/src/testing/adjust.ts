import { invalidData, invalidOption, quote } from "@tracta/core";
import { range } from "@tracta/numerics";

/**
 * Adjusts p-values for their number. Rejecting those at or below a level then holds the false
 * discovery rate to it (`benjamini-hochberg`, the default), or the chance of any false one (`bonferroni`).
 */
export function adjustPValues(
  pValues: ArrayLike<number>,
  method: "benjamini-hochberg" | "bonferroni" = "benjamini-hochberg",
): Float64Array {
  const stray = Array.from(pValues).findIndex(
    (value) => !(typeof value === "number" && value >= 0 && value <= 1),
  );
  if (stray >= 0)
    throw invalidData(
      `P-value ${stray + 1} is ${pValues[stray]}, but must be from 0 to 1. Correct it, or leave it out.`,
    );
  const adjusted = Float64Array.from(pValues, (value) => value * pValues.length);
  if (method === "bonferroni") return adjusted.map((value) => Math.min(1, value));
  if (method !== "benjamini-hochberg")
    throw invalidOption(
      `The method must be "benjamini-hochberg" or "bonferroni", not ${quote(String(method))}.`,
    );
  let least = 1;
  for (const [above, at] of range(adjusted.length)
    .sort((a, b) => pValues[b] - pValues[a])
    .entries()) {
    least = Math.min(least, adjusted[at] / (adjusted.length - above));
    adjusted[at] = least;
  }
  return adjusted;
}
