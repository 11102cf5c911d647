import { encode } from "../src/circuits/gspn/encoding.js";
import { designStack } from "../src/circuits/gspn/fit.js";
import { gspnModel } from "../src/circuits/gspn/model.js";
import { toGraphs } from "../src/gspn.js";
import { normals } from "./support.js";

export const path = (...values) =>
  toGraphs([
    {
      vertices: values.map((x) => ({ x })),
      edges: [
        [0, 1],
        [1, 2],
      ],
    },
  ]);

export const CYCLE = {
  vertices: [
    { c: "a", x: 0.3 },
    { c: "b", x: null },
    { c: null, x: -1 },
    { c: "a", x: 2 },
    { c: null, x: null },
    { c: "c", x: 1 },
  ],
  edges: [
    [0, 1],
    [1, 2],
    [2, 0],
    [2, 3],
    [3, 4],
    [1, 0],
  ],
};
export const GRAPHS = toGraphs([CYCLE], { directed: true });
export const leaf = (...attributes) => ({ attributes });
export const shared = { sum: [leaf("x"), leaf("x")] };
export const NESTED = {
  sum: [
    { product: [shared, leaf("c")] },
    { product: [shared, { sum: [leaf("c"), leaf("c")] }] },
    leaf("c", "x"),
  ],
};

export async function randomStack(settings, template) {
  const stack = await designStack(GRAPHS, settings, template);
  const parameters = Float64Array.from(normals(stack.size));
  return {
    stack: stack.use(parameters),
    parameters,
    encoded: encode(GRAPHS, stack.design),
    model: gspnModel(stack, parameters),
  };
}
