/** Cells that are empty by chance alone need no variable: a rate for each column says it all. */
import { atoms } from "./distributions.js";
import type { Coder } from "./encoding.js";
import type { Field } from "./field.js";

/** @param rates - For each of the flags, the share of its column's cells that are empty. */
export function chanceOfEmpty(flags: readonly Field[], rates: readonly number[]): Coder {
  const places = new Map(flags.map(({ index }, at) => [index, at]));
  return {
    outputs: [],
    encode: () => true,
    decode(row, _, random) {
      for (const [at, { index }] of flags.entries())
        row[index] = rates[at] > 0 && random.uniform() < rates[at] ? 0 : 1;
    },
    explain(known) {
      for (let at = 0; at < flags.length; at++) {
        const { index } = flags[at];
        if (!known.has(index)) continue;
        const mass =
          rates[at] * known.weightAt(index, 0) + (1 - rates[at]) * known.weightAt(index, 1);
        if (!known.weigh(mass)) return [];
      }
      return [known];
    },
    distribution(input, known) {
      const at = places.get(input) as number;
      const masses = [rates[at], 1 - rates[at]].map(
        (mass, state) => mass * known.weightAt(input, state),
      );
      return atoms(flags[at], [0, 1], masses);
    },
  };
}
