/** Checks of what a model file holds, which may come from anywhere. */
import { TractaError } from "../errors.js";
import type { StoredArray } from "./container.js";

/** @param problem - What is wrong if it does not hold, such as `its columns are damaged`. */
export function checkStored(holds: unknown, problem: string): asserts holds {
  if (!holds)
    throw new TractaError(
      "invalid-model",
      `The saved model is not valid: ${problem}. Make it again.`,
    );
}

/** An array of finite numbers, by default of float64 and of any length. */
export function storedArray<Stored extends StoredArray = Float64Array>(
  array: unknown,
  length?: number,
  type?: new (length: number) => Stored,
): Stored {
  const stored = array as Stored;
  const typed = array instanceof (type ?? Float64Array);
  const fits = typed && stored.length === (length ?? stored.length);
  checkStored(fits && stored.every(Number.isFinite), "its arrays do not fit its header");
  return stored;
}

/** A list of distinct texts. */
export function storedNames(names: unknown): string[] {
  checkStored(
    Array.isArray(names) &&
      names.every((name) => typeof name === "string") &&
      new Set(names).size === names.length,
    "its names are not distinct texts",
  );
  return names;
}
