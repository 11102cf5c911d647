import { invalidOption } from "@tracta/core";
import { meanOf } from "@tracta/numerics";
import { medianOf } from "../data/tensors.js";

export interface Spread {
  readonly mean: number;
  readonly median: number;
  readonly least: number;
  readonly most: number;
}

/** Runs one experiment for each seed in turn, and sums up each figure. Single runs of these models differ too much to compare. */
export async function sweepSeeds<Name extends string>(
  seeds: readonly number[],
  run: (seed: number) => Promise<Readonly<Record<Name, number>>>,
): Promise<Record<Name, Spread>> {
  if (!(seeds?.length > 0))
    throw invalidOption("A sweep needs a list of seeds, such as [1, 2, 3].");
  const runs: Readonly<Record<string, number>>[] = [];
  for (const seed of seeds) runs.push(await run(seed));
  const spreads = Object.keys(runs[0]).map((name) => {
    const values = runs.map((figures) => figures[name]);
    return [
      name,
      {
        mean: meanOf(values),
        median: medianOf(values),
        least: Math.min(...values),
        most: Math.max(...values),
      },
    ];
  });
  return Object.fromEntries(spreads);
}
