import { CircuitBuilder, evidenceFromRows } from "@tracta/circuits";
import { createRandom } from "@tracta/core";
import { readLayout } from "../src/circuits/psd/layout.js";
import { PsdPass } from "../src/circuits/psd/pass.js";
import { compilePsd, psdNode } from "../src/psd.js";
import { range } from "./support.js";

export const REAL = { kind: "real" };
export const TERNARY = range(4).map(() => ({ kind: "category", states: 3 }));
const random = createRandom(1);
export const signed = (rows, columns) =>
  range(rows).map(() => range(columns).map(() => random.normal()));
export const table = (variable, units = 2) => ({
  kind: "table",
  variable,
  values: signed(units, 3),
});
export const kernels = (variable, centres, precisions) => ({
  kind: "kernels",
  variable,
  centres,
  precisions,
});
export const product = (left, right, kind = "product") => ({ kind, left, right });
export const mix = (children, inputs, units = 2) => ({
  kind: "sum",
  children,
  weights: signed(units, inputs),
});
export const circuitOf = (variables, block) => {
  const builder = new CircuitBuilder(variables);
  return builder.build(builder.input(block));
};
export const open = (variables, children, factor) =>
  compilePsd(circuitOf(variables, psdNode(children, factor)));
export const passOf = (variables, block) =>
  new PsdPass(readLayout(block, variables), block.parameters);
export const chances = async (model, rows) =>
  (await model.logLikelihood(evidenceFromRows(rows))).map(Math.exp);

export const WORKED = [[kernels(0, [0, 0], [0.5, 2])], [[1, -1]]];

export const MIXED = [REAL, TERNARY[0], REAL];
export const ROWS = [
  [0.3, 1, -1],
  [null, 2, 0.5],
  [1.2, null, null],
  [-0.7, 0, 2],
  [null, null, null],
  [0.1, 0, 0.2],
];
