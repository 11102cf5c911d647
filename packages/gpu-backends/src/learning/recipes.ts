/** Lays out the Gaussians of a plan, and the estimates of its M-step, as data for the kernels. */
import {
  type EmSetup,
  type EmStatistics,
  type GaussianInput,
  type Plan,
  Step,
} from "@tracta/circuits/backend";
import { HEADER_WORDS } from "../schedule/format.js";
import { fieldOf, inputsOf, type Layout } from "../schedule/layout.js";
import { Contents, Kind, MOST_VARIABLES, PARTS } from "./format.js";
import { Frame, numbersPerUnit } from "./normals.js";

/** Where the numbers and the moments of one step's units start in the state. */
interface PlacedNormals {
  readonly frame: Frame;
  readonly numbers: number;
  readonly moments: number;
  readonly length: number;
}

export interface Recipes {
  readonly words: Uint32Array<ArrayBuffer>;
  /** The state to start from. */
  readonly state: Float32Array<ArrayBuffer>;
  /** By step. */
  readonly normals: ReadonlyMap<number, PlacedNormals>;
  /** The words that the moments of all Gaussians take. */
  readonly momentWords: number;
  /** The words in which threads gather those, during EM. */
  readonly partialWords: number;
}

type Normals = ReadonlyMap<number, Pick<GaussianInput, "variables" | "parameters">>;

const bitsOf = (values: Iterable<number>): Uint32Array =>
  new Uint32Array(Float32Array.from(values).buffer);

/** Undefined if a Gaussian is too large for the device, or too close to singular. */
export function makeRecipes(
  plan: Plan,
  layout: Layout,
  gaussians: Normals,
  setup?: EmSetup,
): Recipes | undefined {
  const words: number[] = new Array(Object.keys(Contents).length).fill(0);
  function append(list: Iterable<number>): number {
    const start = words.length;
    for (const word of list) words.push(word);
    return start;
  }

  const momentWords = [...gaussians.values()].reduce(
    (total, own) => total + own.parameters.length,
    0,
  );
  const normals = new Map<number, PlacedNormals>();
  const records: number[][] = [];
  let numbers = 1;
  for (const [step, { variables, parameters }] of gaussians) {
    if (variables > MOST_VARIABLES) return undefined;
    const frame = new Frame(variables, parameters);
    const { pooling = 0, ridge = 0, floor = [] } = setup?.gaussians.get(step) ?? {};
    const settings = append(
      bitsOf([pooling, ridge, ...floor.map((own, at) => own / frame.scale[at] ** 2)]),
    );
    const slot = HEADER_WORDS + fieldOf(layout, step, "arity");
    const units = plan.units[step];
    const flowLine = fieldOf(layout, step, "flowLine");
    normals.set(step, {
      frame,
      numbers,
      moments: numbers + momentWords,
      length: parameters.length,
    });
    for (let unit = 0; unit < units; unit++, numbers += numbersPerUnit(variables))
      records.push([
        variables,
        unit,
        units,
        numbers,
        numbers + momentWords,
        slot,
        slot + layout.leaves,
        flowLine,
        settings,
      ]);
  }

  const statistics = 1 + 2 * momentWords;
  const parameterCount = setup?.counts.length ?? 0;
  const columns: number[][] = [];
  const estimates: number[][] = [];
  for (let step = 0; setup && step < plan.steps.length; step++) {
    const units = plan.units[step];
    const count = inputsOf(plan, step);
    const rule = setup.tables.get(step);
    let kind: number = Kind.sum;
    let extra = statistics + parameterCount + columns.length;
    if (rule) {
      const { marginal, diffusion } = rule;
      const spread = diffusion
        ? [...diffusion.conductances, ...diffusion.pivots, diffusion.trustedRows]
        : [];
      kind = diffusion ? Kind.histogram : Kind.table;
      extra = append(bitsOf([...marginal, ...spread]));
    } else if (plan.steps[step] !== Step.sum) continue;
    const recordOf = (index: number): number[] => [
      kind,
      plan.offsets[step],
      units,
      count,
      index,
      extra,
    ];
    for (let input = 0; !rule && input < count; input++) columns.push(recordOf(input));
    for (let unit = 0; unit < units; unit++) estimates.push(recordOf(unit));
  }

  words[Contents.normals] = append(records.flat());
  words[Contents.normalCount] = records.length;
  words[Contents.columns] = append(columns.flat());
  words[Contents.columnCount] = columns.length;
  words[Contents.units] = append(estimates.flat());
  words[Contents.unitCount] = estimates.length;
  words[Contents.statistics] = statistics;
  words[Contents.parameterCount] = parameterCount;

  const state = new Float32Array(
    setup ? statistics + parameterCount + columns.length : 1 + momentWords,
  );
  if (setup) state.set(setup.counts, statistics);
  for (const [step, { frame, numbers, moments }] of normals) {
    if (
      !frame.writeNumbers(gaussians.get(step)?.parameters as Float64Array, state.subarray(numbers))
    )
      return undefined;
    const rule = setup?.gaussians.get(step);
    if (rule) state.set(frame.rescaled(rule.moments, -1), moments);
  }
  return {
    words: Uint32Array.from(words),
    state,
    normals,
    momentWords,
    partialWords: setup ? PARTS * momentWords : 0,
  };
}

/** A state that was read back, in the engine's terms. */
export function statisticsOf({ words, normals }: Recipes, state: Float32Array): EmStatistics {
  const part = (start: number, length: number): Float32Array =>
    state.subarray(start, start + length);
  const gaussians = Array.from(normals, ([step, { frame, numbers, moments, length }]) => {
    return [
      step,
      {
        means: frame.meansOf(part(numbers, length)),
        moments: frame.rescaled(part(moments, length), 1),
      },
    ] as const;
  });
  return {
    counts: part(words[Contents.statistics], words[Contents.parameterCount]),
    gaussians: new Map(gaussians),
  };
}
