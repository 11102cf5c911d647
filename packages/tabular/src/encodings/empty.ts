/** Gives the circuit a variable for whether a cell is filled, where that depends on its row. */
import { demand, type Encoding } from "./encoding.js";

export const empty: Encoding = {
  bind(_, { inputs, firstOutput: output }) {
    demand(inputs.length === 1 && inputs[0].states === 2);
    const { index: input, role } = inputs[0];
    return {
      outputs: [{ role, states: 2 }],
      encode(row) {
        row[output] = row[input];
        return true;
      },
      decode(row) {
        row[input] = row[output];
      },
      explain(known) {
        const isLeft = known.isPoint(input)
          ? known.fix(output, known.points[input])
          : known.restrict(output, known.rangesOf(input));
        return isLeft ? [known] : [];
      },
      distribution: (_input, _known, of) => of(output),
    };
  },
};
