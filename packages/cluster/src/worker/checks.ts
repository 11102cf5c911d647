/** The kernels trust their addresses, so nothing from the queue reaches them unchecked. */
import {
  type GaussianInput,
  type PassRequest,
  type Plan,
  type Shard,
  Step,
} from "@tracta/circuits/backend";
import { TractaError } from "@tracta/core";
import { isName, type Job, RELEASE, type StoredRows } from "../protocol.js";

const MOST_UNITS = 2 ** 25;
const MOST_ROWS = 2 ** 20;

export function demand(holds: unknown, what: string): asserts holds {
  if (!holds)
    throw new TractaError(
      "invalid-data",
      `A job has malformed ${what}, and was dropped. Only Tracta should write to its queues.`,
    );
}

export function checkJob(job: Job): void {
  demand(typeof job?.release === "string", "contents");
  if (job.release !== RELEASE)
    throw new TractaError(
      "unsupported",
      `A job is from another version of Tracta than this worker's, ${RELEASE}. Install the same on all machines.`,
    );
  const { run, id, rows, work } = job;
  demand(isName(run) && isName(rows) && Number.isInteger(id), "names");
  if (work?.kind === "pairs")
    demand(
      Number.isInteger(work.from) &&
        Number.isInteger(work.to) &&
        work.from >= 0 &&
        work.from <= work.to,
      "bounds",
    );
  else if (work?.kind === "train")
    demand([work.backend, work.circuit].every(isName) && work.options, "work");
  else
    demand(
      work?.kind === "pass" &&
        [work.backend, work.plan, work.parameters, work.supplied ?? "none"].every(isName) &&
        work.request,
      "work",
    );
}

/** Returns, by variable, the number of rows that all its tables have. */
export function checkPlan({
  variables,
  steps,
  units,
  columns,
  childStarts,
  children,
  offsets,
}: Plan): Int32Array {
  demand(
    steps instanceof Uint8Array &&
      [units, columns, childStarts, children, offsets].every(
        (array) => array instanceof Int32Array,
      ),
    "arrays",
  );
  const { length } = steps;
  demand(
    units.length === length &&
      columns.length === length &&
      childStarts.length === length + 1 &&
      offsets.length === length + 1,
    "arrays",
  );
  demand(
    Number.isInteger(variables) &&
      variables >= 0 &&
      variables <= MOST_UNITS &&
      units.at(-1) === 1 &&
      units.reduce((a, b) => a + b) <= MOST_UNITS,
    "sizes",
  );
  demand(
    childStarts[0] === 0 && childStarts[length] === children.length && offsets[0] === 0,
    "arrays",
  );
  const cells = new Int32Array(variables).fill(2 ** 15);
  for (const [step, kind] of steps.entries()) {
    const [own, size, width] = [
      children.subarray(childStarts[step], childStarts[step + 1]),
      offsets[step + 1] - offsets[step],
      units[step],
    ];
    demand(
      width > 0 &&
        childStarts[step] <= childStarts[step + 1] &&
        own.every((child) => child >= 0 && child < step) &&
        own.length > 0 === kind > Step.supplied,
      "steps",
    );
    if (kind === Step.table) {
      demand(
        size > 0 && size % width === 0 && columns[step] >= 0 && columns[step] < variables,
        "tables",
      );
      cells[columns[step]] = Math.min(cells[columns[step]], size / width);
    } else if (kind === Step.sum)
      demand(size === width * own.reduce((sum, child) => sum + units[child], 0), "sums");
    else
      demand(
        size === 0 && kind <= Step.product && own.every((child) => units[child] === width),
        "products",
      );
  }
  return cells;
}

/** Returns each variable's highest code. */
export function checkRows({ rows, codes, weights }: StoredRows): Int16Array {
  demand(
    Number.isInteger(rows) &&
      rows > 0 &&
      rows <= MOST_ROWS &&
      (codes instanceof Int8Array || codes instanceof Int16Array) &&
      codes.length % rows === 0,
    "rows",
  );
  demand(
    weights === undefined || (weights instanceof Float64Array && weights.length === rows),
    "weights",
  );
  return new Int16Array(codes.length / rows).map((_, variable) => {
    let [lowest, highest] = [-1, -1];
    for (let at = variable * rows; at < (variable + 1) * rows; at++) {
      if (codes[at] > highest) highest = codes[at];
      if (codes[at] < lowest) lowest = codes[at];
    }
    demand(lowest === -1, "codes");
    return highest;
  });
}

export function checkPass(
  { steps, units }: Plan,
  cells: Int32Array,
  highest: Int16Array,
  { rows, supplied, gaussians = new Map() }: Shard,
  { flows = [], mixtures, paths }: PassRequest,
): void {
  demand(
    highest.length === cells.length && highest.every((code, variable) => code < cells[variable]),
    "codes",
  );
  const isInput = (step: number): boolean => Number.isInteger(step) && steps[step] <= Step.supplied;
  demand(
    mixtures === undefined &&
      paths === undefined &&
      Array.isArray(flows) &&
      flows.every(isInput) &&
      supplied instanceof Map &&
      gaussians instanceof Map &&
      steps.every(
        (kind, step) => kind !== Step.supplied || supplied.has(step) !== gaussians.has(step),
      ),
    "requests",
  );
  demand(
    [...supplied].every(
      ([step, values]) =>
        isInput(step) && values instanceof Float64Array && values.length === rows * units[step],
    ),
    "supplied values",
  );
  const isGaussian = ([step, { variables, parameters, points }]: [
    number,
    GaussianInput,
  ]): boolean =>
    isInput(step) &&
    steps[step] === Step.supplied &&
    Number.isInteger(variables) &&
    variables > 0 &&
    parameters instanceof Float64Array &&
    parameters.length === units[step] * (1 + variables + variables ** 2) &&
    points instanceof Float64Array &&
    points.length === rows * (variables + 1);
  demand([...gaussians].every(isGaussian), "Gaussians");
}
