/** A value far from all others that stands for something else, such as 9999-12-31 for "no end". */
import type { Case } from "./case.js";
import { certain } from "./distributions.js";
import { demand, type Encoding, isPointOf } from "./encoding.js";

export interface PlaceholderSettings {
  readonly point: number;
}

export const placeholder: Encoding<PlaceholderSettings> = {
  bind({ point }, { inputs, firstOutput: flag }) {
    const [field] = inputs;
    demand(inputs.length === 1 && field.states === undefined && isPointOf(field, point));
    const input = field.index;
    const ordinary = flag + 1;

    return {
      splits: true,
      outputs: [
        { role: "is the placeholder", states: 2 },
        { role: "ordinary value", measure: field.measure },
      ],
      encode(row) {
        if (Number.isNaN(row[input])) return true;
        row[flag] = Number(row[input] === point);
        if (row[input] !== point) row[ordinary] = row[input];
        return true;
      },
      decode(row) {
        row[input] = row[flag] === 1 ? point : row[ordinary];
      },
      explain(known) {
        const cases: Case[] = [];
        const held = known.copy();
        if (held.weigh(held.weightAt(input, point)) && held.fix(flag, 1)) cases.push(held);
        // The ordinary values' tails have no mass left as far out as the placeholder.
        if (known.points[input] === point || !known.fix(flag, 0)) return cases;
        if (!known.has(input) || known.restrict(ordinary, known.rangesOf(input))) cases.push(known);
        return cases;
      },
      distribution: (_, known, of) =>
        known.points[flag] === 1 ? certain(field, point) : of(ordinary),
    };
  },
};
