/** What both drivers of programs require of the layers in one run. */
import { invalidData, invalidOption, quote } from "@tracta/core";
import { checkShape } from "./choices.js";

export function layerChecker(rows: number): (name: string, shape: readonly number[]) => void {
  const seen = new Set<string>();
  return (name, shape) => {
    if (typeof name !== "string" || seen.has(name))
      throw invalidOption(
        `Each layer needs a name of its own as the first argument of sample, and ${quote(String(name))} is none.`,
      );
    seen.add(name);
    checkShape(shape);
    if (shape[0] !== rows)
      throw invalidData(
        `The logits of ${quote(name)} have ${shape[0]} rows, but this run of the program has ${rows}. Repeat the program's inputs for each of its rows.`,
      );
  };
}

export const checkLayers = (count: number): void => {
  if (count === 0)
    throw invalidData("The program made no choice. Call sample(name, logits) in it.");
};
