import type { TaskOptions } from "@tracta/core";
import type { Evidence } from "../evidence/evidence.js";
import type { Circuit } from "../structure/circuit.js";

export interface TrainOptions extends TaskOptions {
  /** How many times to go through the rows; with `validation`, at most. Default 50. */
  readonly epochs?: number;
  /** Rows that decide when to stop, and which epoch's parameters to keep. */
  readonly validation?: Evidence;
  /**
   * Rows per update; by default all of them. A batch is a run of neighbouring rows, so shuffle
   * sorted rows first. The last epochs always use all rows at once.
   */
  readonly batchSize?: number;
  /** How far, from 0 to 1, the first batches move the parameters. The step then falls. */
  readonly stepSize?: number;
  /** The weight of each unit's prior, in rows. At 0 EM is maximum likelihood. Default 0.5. */
  readonly smoothing?: number;
  /** To update a trained circuit with new rows: how many rows its present parameters stand for. */
  readonly priorRows?: number;
  /** Orders the batches. Default 0. */
  readonly seed?: number;
}

export interface TrainResult {
  readonly circuit: Circuit;
  /** How many epochs were run, and which of them gave the circuit. */
  readonly epochs: number;
  readonly bestEpoch: number;
  /** The mean log-likelihood of the training rows during the last epoch. */
  readonly logLikelihood: number;
  /** The returned circuit's mean log-likelihood on the validation rows. */
  readonly validationLogLikelihood?: number;
}
