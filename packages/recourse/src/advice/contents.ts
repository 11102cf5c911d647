/** What a model consists of, and its place in the model file. */

import { type Circuit, restoreCircuit, storeCircuit } from "@tracta/circuits";
import { checkStored, type ModelContents, type ModelFile } from "@tracta/core";
import { checkSchema } from "@tracta/data";
import type { StoredFacts } from "@tracta/tabular";
import type { Scales } from "../classifier/default-classifier.js";
import { statesOf } from "../generator/inputs.js";
import type { Arrays } from "../generator/perceptron.js";
import type { RecourseRules } from "../rules/rules.js";
import { type Feature, stateCells } from "../space/features.js";
import type { RecourseSummary } from "./types.js";

export const FORMAT_VERSION = 3;

interface Meta {
  readonly features: readonly Feature[];
  readonly rules: RecourseRules;
  readonly threshold: number;
  readonly margin: number;
  /** Which columns the generator sees. Absent if there is none. */
  readonly seen?: readonly boolean[];
  /** Those of the default classifier. */
  readonly scales?: Scales;
  /** Whether a fitted model accepts where it predicts a wanted label, and not from a probability on. */
  readonly byLabel?: boolean;
  readonly facts?: StoredFacts;
  readonly summary: RecourseSummary;
}

export interface Contents extends Meta {
  /** Of the accepted class. */
  readonly circuit: Circuit;
  /** Accepted draws of that circuit. No training row is kept. */
  readonly pool: readonly Float64Array[];
  readonly weights: Arrays;
  /** The file of a fitted model that is the classifier. Without it and `scales`, that is the user's. */
  readonly model?: Uint8Array;
}

const WEIGHTS = "weights.";

export function encodeContents({
  circuit,
  pool,
  weights,
  model,
  ...meta
}: Contents): ModelContents {
  const stored = storeCircuit(circuit);
  const arrays = {
    ...stored.arrays,
    ...(model && { model }),
    pool: Int32Array.from(pool.flatMap((row) => statesOf(meta.features, row))),
    ...Object.fromEntries(Object.entries(weights).map(([name, array]) => [WEIGHTS + name, array])),
  };
  return { version: FORMAT_VERSION, meta: { ...meta, circuit: stored.meta }, arrays };
}

const areNumbers = (list: unknown, length?: number): boolean =>
  Array.isArray(list) && list.every(Number.isFinite) && (length ?? list.length) === list.length;

function isFeature({ schema, values, spreads, bins }: Feature): boolean {
  if (schema.kind === "category") {
    const { length } = schema.labels;
    return (
      !bins &&
      areNumbers(spreads, length) &&
      areNumbers(values) &&
      values.length <= length &&
      values.every((code, at) => code === at)
    );
  }
  if (!bins || !areNumbers(values) || !areNumbers(spreads, 1)) return false;
  return (
    areNumbers(bins.lows, values.length) &&
    areNumbers(bins.highs, values.length) &&
    areNumbers(bins.extremes)
  );
}

export function decodeContents({ meta, arrays }: ModelFile): Contents {
  const {
    circuit: circuitMeta,
    features,
    rules,
    threshold,
    margin,
    seen,
    scales,
    byLabel,
    facts,
    summary,
  } = meta as Meta & { circuit: unknown };
  checkSchema(features.map(({ schema }) => schema));
  const circuit = restoreCircuit({ meta: circuitMeta, arrays });
  const count = features.length;
  const cells = features.map(stateCells);
  const pool = Array.from({ length: Math.floor(arrays.pool.length / count) }, (_, row) =>
    Float64Array.from(cells, (values, at) => values[arrays.pool[row * count + at]]),
  );
  const checks = {
    columns: features.every(isFeature) && (seen?.length ?? count) === count,
    circuit:
      String(
        circuit.variables.map((variable) => variable.kind === "category" && variable.states),
      ) === String(cells.map(({ length }) => length)),
    pool: pool.length > 0 && arrays.pool.every((state, at) => state in cells[at % count]),
    threshold:
      areNumbers([threshold, margin]) && threshold > 0 && margin >= 0 && threshold + margin <= 1,
    classifier:
      !scales ||
      features.every(({ bins }, at) =>
        bins ? areNumbers(scales[at], 2) && scales[at]?.[1] : !scales[at],
      ),
    summary: Array.isArray(summary.leftOut),
  };
  const [damaged] = Object.entries(checks).find(([, sound]) => !sound) ?? [];
  checkStored(!damaged, `it is damaged in its ${damaged}`);
  const weights = Object.entries(arrays).flatMap(([name, array]) =>
    name.startsWith(WEIGHTS) ? [[name.slice(WEIGHTS.length), Float32Array.from(array)]] : [],
  );
  return {
    features,
    rules,
    threshold,
    margin,
    seen,
    scales,
    byLabel,
    facts,
    summary,
    model: arrays.model as Uint8Array | undefined,
    circuit,
    pool,
    weights: Object.fromEntries(weights),
  };
}
