import { type Plan, Step } from "@tracta/circuits/backend";
import { Field, RECORD_WORDS } from "./format.js";

/** With fewer units or inputs than this, most of a tile would be padding. */
const LEAST_TILED = 8;

/** Where each step's numbers lie on the device. */
export interface Layout {
  /** The steps' records, and the lists that they point to. */
  readonly words: Uint32Array;
  readonly valueLines: number;
  readonly flowLines: number;
  readonly leaves: number;
  /** By step, how many edges lead to it. */
  readonly parentCounts: Int32Array;
}

export const isLeaf = ({ steps }: Plan, step: number): boolean =>
  steps[step] === Step.table || steps[step] === Step.supplied;

export const childrenOf = ({ children, childStarts }: Plan, step: number): Int32Array =>
  children.subarray(childStarts[step], childStarts[step + 1]);

export const inputsOf = ({ offsets, units }: Plan, sum: number): number =>
  (offsets[sum + 1] - offsets[sum]) / units[sum];

export const isTiled = (plan: Plan, step: number): boolean =>
  plan.steps[step] === Step.sum && Math.min(plan.units[step], inputsOf(plan, step)) >= LEAST_TILED;

export const fieldOf = ({ words }: Layout, step: number, field: keyof typeof Field): number =>
  words[step * RECORD_WORDS + Field[field]];

export function layOut(plan: Plan): Layout {
  const { steps, units, offsets, columns } = plan;
  const words: number[] = new Array(steps.length * RECORD_WORDS).fill(0);
  const lineOf = (step: number): number => words[step * RECORD_WORDS + Field.line];
  let [valueLines, leaves] = [0, 0];
  for (let step = 0, at = 0; step < steps.length; step++, at += RECORD_WORDS) {
    words[at + Field.units] = units[step];
    words[at + Field.line] = valueLines;
    words[at + Field.parameters] = offsets[step];
    valueLines += units[step] + Number(isTiled(plan, step));
    const start = words.length;
    for (const child of childrenOf(plan, step)) {
      const lines = steps[step] === Step.sum ? units[child] : 1;
      for (let unit = 0; unit < lines; unit++) words.push(lineOf(child) + unit);
    }
    words[at + Field.operands] = isLeaf(plan, step) ? Math.max(0, columns[step]) : start;
    words[at + Field.arity] = isLeaf(plan, step) ? leaves++ : words.length - start;
  }

  // Flows are gathered, never scattered, so they need no atomics and add up in a fixed order. A
  // step with one parent reads that parent's lines in place, so products cost nothing going down.
  const arriving: number[][] = Array.from(steps, () => []);
  let flowLines = 0;
  for (let step = steps.length - 1; step >= 0; step--) {
    const [at, sources] = [step * RECORD_WORDS, arriving[step]];
    const flowLine = sources.length === 1 ? sources[0] : flowLines;
    words[at + Field.flowLine] = flowLine;
    if (sources.length !== 1) {
      flowLines += units[step];
      words[at + Field.parents] = words.push(sources.length) - 1;
      for (const source of sources) words.push(source);
    }
    words[at + Field.outflowLine] = flowLines;
    for (const child of childrenOf(plan, step)) {
      arriving[child].push(steps[step] === Step.sum ? flowLines : flowLine);
      if (steps[step] === Step.sum) flowLines += units[child];
    }
  }
  const parentCounts = Int32Array.from(arriving, (sources) => sources.length);
  return { words: Uint32Array.from(words), valueLines, flowLines, leaves, parentCounts };
}
