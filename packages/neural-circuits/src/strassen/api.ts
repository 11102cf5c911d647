import type { LayersModel } from "@tensorflow/tfjs";
import type { TaskOptions } from "@tracta/core";
import type { Weights } from "@tracta/neural";
import type { PackedNetwork } from "./packed/network.js";

/** Flat arrays, one example after the other. Give either `labels` or `targets`. */
export interface Examples {
  readonly inputs: ArrayLike<number>;
  /** A class from 0 for each example, or for each step of a sequence. The loss is the cross-entropy. */
  readonly labels?: ArrayLike<number>;
  /** The wanted outputs. The loss is the mean squared error. */
  readonly targets?: ArrayLike<number>;
}

export interface Evaluation {
  /** In nats for each label, or the mean squared error. */
  readonly loss: number;
  /** Only with labels. */
  readonly accuracy?: number;
}

export interface PhaseOptions extends TaskOptions {
  /** With real weights, with the quantiser on, and with frozen signs. The default is [4, 2, 1]. */
  readonly epochs?: readonly [number, number, number];
  /** Each falls linearly to 0 in its phase. By default from [0.003, 0.001, 0.0003], or ten times that for `sgd`. */
  readonly rates?: readonly [number, number, number];
  /** The default is `adam`. `sgd` has a momentum of 0.9. */
  readonly optimizer?: "adam" | "sgd";
  readonly batchSize?: number;
  readonly weightDecay?: number;
  readonly clipNorm?: number;
  /** Adds the loss against this network's outputs, with equal weight. */
  readonly teacher?: LayersModel | StrassenNet;
  /** Examples to score after each stage. They change nothing. */
  readonly validation?: Examples;
  readonly seed?: number;
}

/** The validation scores of the stages that ran. */
export interface PhaseScores {
  readonly real?: Evaluation;
  /** With the quantiser on, before any training with it. */
  readonly justQuantized?: Evaluation;
  readonly quantized?: Evaluation;
  readonly frozen?: Evaluation;
}

/** A converted network that can still be trained. It always answers with its quantised weights. */
export interface StrassenNet {
  /** The real weights behind the ternary ones. Save them to go on training later. */
  readonly weights: Weights;
  /** Trains in place. After an error of code `diverged`, the weights are the last good ones. */
  train(examples: Examples, options?: PhaseOptions): Promise<PhaseScores>;
  evaluate(examples: Examples, options?: TaskOptions): Promise<Evaluation>;
  predict(inputs: ArrayLike<number>, options?: TaskOptions): Promise<Float32Array>;
  /** The network as it is now, for inference without TensorFlow.js. */
  pack(): Promise<PackedNetwork>;
  dispose(): void;
}
