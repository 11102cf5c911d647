import { invalidOption, messageOf, quote, TractaError } from "@tracta/core";
import type { AnyRow, ColumnSchema } from "@tracta/data";
import { toObject } from "../space/rows.js";

/** Gives each row's probability of being accepted. Rows hold the model's columns, with `null` if empty. */
export type BatchClassifier<Row = AnyRow> = (
  rows: Row[],
) => ArrayLike<number> | Promise<ArrayLike<number>>;

/** A model of TensorFlow.js, and how a row becomes its input. */
export interface TensorClassifier<Row = AnyRow> {
  /** Such as a `LayersModel` or a `GraphModel`. It gives probabilities. */
  readonly model: { predict(inputs: never): unknown };
  encode(row: Row): ArrayLike<number>;
  /** Which output is the probability of acceptance. By default the last. */
  readonly output?: number;
  /** The library that the model was made with: `import * as tf from "@tensorflow/tfjs"`. */
  readonly tf: { tensor2d(values: never, shape: never): unknown };
}

export type Classifier<Row = AnyRow> = BatchClassifier<Row> | TensorClassifier<Row>;

/** A classifier over cells. `schema` has the labels of their codes. */
export type Scorer = (
  rows: readonly Float64Array[],
  schema: readonly ColumnSchema[],
) => Promise<Float64Array>;

/** What decides. A row is accepted if its score reaches the threshold. */
export interface Decision {
  readonly score: Scorer;
  /** That of the wanted labels, where the score is something else. */
  readonly probability?: Scorer;
}

interface Readable {
  data(): Promise<ArrayLike<number>>;
  dispose(): void;
}

const MOST_AT_ONCE = 4096;

export function encodeAll(
  classifier: TensorClassifier,
  rows: readonly AnyRow[],
): { values: Float32Array; width: number } {
  const encoded = rows.map((row) => classifier.encode(row));
  const { length: width } = encoded[0];
  const values = new Float32Array(rows.length * width);
  for (const [at, inputs] of encoded.entries()) {
    if (inputs.length !== width)
      throw new Error(`encode gave ${width} numbers, and then ${inputs.length}`);
    values.set(inputs, at * width);
  }
  return { values, width };
}

async function predict(classifier: TensorClassifier, rows: AnyRow[]): Promise<number[]> {
  const { values, width } = encodeAll(classifier, rows);
  const inputs = classifier.tf.tensor2d(values as never, [rows.length, width] as never) as Readable;
  let outputs: Readable | undefined;
  try {
    outputs = classifier.model.predict(inputs as never) as Readable;
    const data = await outputs.data();
    const count = data.length / rows.length;
    const { output = count - 1 } = classifier;
    if (!(output in [...new Array(count)])) throw new Error(`it has no output ${output}`);
    return rows.map((_, row) => data[row * count + output]);
  } finally {
    inputs.dispose();
    outputs?.dispose?.();
  }
}

async function ask(classify: BatchClassifier, rows: AnyRow[]): Promise<ArrayLike<number>> {
  const count = rows.length;
  const fault = (message: string, cause?: unknown) =>
    new TractaError("invalid-data", `The classifier ${message}`, { cause });
  let scores: ArrayLike<number>;
  try {
    scores = await classify(rows);
  } catch (cause) {
    throw fault(`failed: ${messageOf(cause)}`, cause);
  }
  if (scores?.length !== count)
    throw fault(
      `gave ${scores?.length ?? "no"} results for ${count} rows. It must give a list with one probability for each.`,
    );
  for (let at = 0; at < count; at++) {
    const score = scores[at];
    if (typeof score === "number" && score >= 0 && score <= 1) continue;
    const row = JSON.stringify(rows[at]).slice(0, 300);
    throw fault(
      `gave ${typeof score === "number" ? score : quote(String(score))} for the row ${row}. It must give a probability, from 0 to 1.`,
    );
  }
  return scores;
}

/** Calls the user's classifier, and refuses whatever is not one probability for each row. */
export function scorerOf(classifier: Classifier): Scorer {
  const isFunction = typeof classifier === "function";
  const parts = isFunction
    ? []
    : [classifier?.model?.predict, classifier?.encode, classifier?.tf?.tensor2d];
  if (parts.some((part) => typeof part !== "function")) {
    throw invalidOption(
      'The "classifier" must be a function from rows to probabilities, or { tf, model, encode } for a model of TensorFlow.js.',
    );
  }
  const classify: BatchClassifier = isFunction ? classifier : (rows) => predict(classifier, rows);
  return async (rows, schema) => {
    const scores = new Float64Array(rows.length);
    for (let start = 0; start < rows.length; start += MOST_AT_ONCE) {
      const objects = rows.slice(start, start + MOST_AT_ONCE).map((row) => toObject(schema, row));
      scores.set(await ask(classify, objects), start);
    }
    return scores;
  };
}
