/** "Where the parent is one of these, the input is that." Elsewhere the input is the output. */
import { certain } from "./distributions.js";
import { demand, type Encoding, EXCEPTION_MASS, isPointOf } from "./encoding.js";
import { areNumbers } from "./field.js";
import { between, complement, intersect, weightAt } from "./ranges.js";

export interface ImplicationSettings {
  /** The parent's points, as ascending pairs of a least and a greatest. */
  readonly when: readonly (readonly [number, number])[];
  readonly value: number;
}

export const implication: Encoding<ImplicationSettings> = {
  bind({ when, value }, { inputs, parents, firstOutput: output }) {
    const [field] = inputs;
    demand(inputs.length === 1 && parents.length === 1 && isPointOf(field, value));
    demand(when.every((pair, at) => areNumbers(pair, 2) && !(pair[0] <= when[at - 1]?.[1])));
    const input = field.index;
    const parent = parents[0].index;
    const applying = when.flatMap(([low, high]) => between(low, high));
    const others = complement(applying);
    const { states, ranged, bounds, measure } = field;

    return {
      outputs: [{ role: `${field.role} where it is not implied`, states, ranged, bounds, measure }],
      encode(row) {
        if (weightAt(applying, row[parent]) > 0)
          return Number.isNaN(row[input]) || row[input] === value;
        if (!Number.isNaN(row[parent]) || row[input] !== value) row[output] = row[input];
        return true;
      },
      decode(row, known) {
        const implied = weightAt(applying, row[parent]) > 0 && known.weightAt(input, value) > 0;
        row[input] = implied ? value : row[output];
      },
      explain(known, { lenient }) {
        if (known.isPoint(parent) && known.isPoint(input)) {
          const point = known.points[input];
          if (weightAt(applying, known.points[parent]) === 0)
            return known.fix(output, point) ? [known] : [];
          if (point === value) return [known];
        }
        const cases = [];
        const implied = known.isPoint(parent) ? known : known.copy();
        const applies = known.isPoint(parent) && weightAt(applying, known.points[parent]) > 0;
        const passOn = (own: typeof known): boolean =>
          !own.has(input) || own.restrict(output, own.rangesOf(input));
        if (!applies && known.restrict(parent, others) && passOn(known)) cases.push(known);
        if ((applies || implied !== known) && implied.restrict(parent, applying)) {
          const weight = implied.weightAt(input, value);
          const possible =
            weight > 0
              ? implied.weigh(weight)
              : lenient && implied.weigh(EXCEPTION_MASS) && passOn(implied);
          if (possible) cases.push(implied);
        }
        return cases;
      },
      distribution(_, known, of) {
        const applies = intersect(known.rangesOf(parent), applying).length > 0;
        return applies && known.weightAt(input, value) > 0 ? certain(field, value) : of(output);
      },
    };
  },
};
