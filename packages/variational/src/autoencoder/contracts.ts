/** The four parts of an autoencoder that a plugin can supply. Tensors have one row for each example. */
import type { Tensor } from "@tensorflow/tfjs";
import {
  defineExtensionPoint,
  type ExtensionPoint,
  type SettingRules,
  type Settings,
} from "@tracta/core";
import type { Activation, Layer, Noise, Weights } from "@tracta/neural";

/** How the decoder's outputs describe cells that hold numbers. Each tensor has the shape [rows, cells]. */
export interface Likelihood {
  /** Real cells are standardised, `unit` ones lie in [0, 1], and `bytes` are divided by 256. */
  readonly support: "real" | "unit" | "bytes";
  /** Whether a cell of `unit` support is the chance of a bit, which is drawn afresh for each batch. */
  readonly drawsBits?: boolean;
  /** The first outputs for a cell with this mean. Their number is that of the outputs for each cell. */
  start(mean: number): readonly number[];
  logDensity(outputs: readonly Tensor[], x: Tensor): Tensor;
  mean(outputs: readonly Tensor[]): Tensor;
  sample(outputs: readonly Tensor[], noise: Noise): Tensor;
}
export const Likelihood: ExtensionPoint<Likelihood> = defineExtensionPoint("likelihood");

/** One code for each row. Its terms have a column for each latent, or one for all. */
export interface LatentDraw {
  /** Differentiable in the encoder, unless the latents are discrete. */
  readonly z: Tensor;
  readonly logPosterior: Tensor;
  /** Under the family's own prior. */
  readonly logPrior: Tensor;
  /** From that prior: a formula, or an unbiased estimate that varies less than the difference of the two above. */
  readonly divergence?: Tensor;
}

export interface LatentPosterior {
  /** How many numbers a code has. */
  readonly width: number;
  /** @param progress - The share of the training that is done, and 1 after it. */
  draw(features: Tensor, noise: Noise, progress: number): LatentDraw;
  /** The code that stands for a row: the mean, or the nearest thing to it. */
  centre(features: Tensor, noise: Noise): Tensor;
  /** The default is a standard normal. */
  drawPrior?(count: number, noise: Noise): Tensor;
  /** Of independent Gaussian latents. */
  deviation?(features: Tensor): Tensor;
  /** Of discrete latents, as a gradient estimator takes them. */
  logits?(features: Tensor): Tensor;
}

export interface PosteriorFamily<Rules extends SettingRules = SettingRules> {
  readonly settings?: Rules;
  create(request: {
    /** Keep variables here, under names that begin with `posterior.`. */
    readonly weights: Weights;
    readonly features: number;
    readonly latents: number;
    readonly settings: Settings<Rules>;
  }): LatentPosterior;
}
export const PosteriorFamily: ExtensionPoint<PosteriorFamily> = defineExtensionPoint("posterior");

/** What one draw says of a batch. */
export interface BoundTerms {
  /** log p(x | z), of shape [rows]. */
  readonly fit: Tensor;
  /** Of the posterior from the prior, with a column for each latent or one for all. */
  readonly divergence: Tensor;
  readonly z: Tensor;
  /** Only of independent Gaussian latents. */
  moments(): { readonly mean: Tensor; readonly deviation: Tensor };
}

/** A batch, as an objective sees it. */
export interface AutoencoderPass {
  /** From 0. */
  readonly step: number;
  readonly noise: Noise;
  /** @param sampled - Whether to take the divergence from the draw, even where there is a formula. */
  terms(sampled?: boolean): BoundTerms;
  /** The importance-weighted bound, of shape [rows]. */
  bound(samples: number): Tensor;
  /** Codes of a second, independent batch. */
  otherCodes(): Tensor;
  priorCodes(): Tensor;
}

export interface AutoencoderLoss {
  /** A scalar to minimise. */
  loss(pass: AutoencoderPass): Tensor;
  /** Trains what the objective owns, such as a discriminator. It runs outside the tape, after `loss`. */
  update?(pass: AutoencoderPass): void;
  /** Figures for the model's `report`. */
  report?(): Promise<Record<string, number>>;
  dispose?(): void;
}

export interface AutoencoderObjective<Rules extends SettingRules = SettingRules> {
  readonly settings?: Rules;
  /** Whether it trades likelihood for something else, so that the bound must not pick the weights. */
  readonly penalizes?: boolean;
  create(request: {
    /** Attach state of its own here, for checkpoints. */
    readonly weights: Weights;
    readonly width: number;
    readonly settings: Settings<Rules>;
  }): AutoencoderLoss;
}
export const AutoencoderObjective: ExtensionPoint<AutoencoderObjective> =
  defineExtensionPoint("autoencoder-objective");

export interface ArchitectureRequest {
  readonly weights: Weights;
  /** Of a row: [columns], or [height, width, channels]. Tensors are flat all the same. */
  readonly shape: readonly number[];
  /** The width of the conditioning input, which follows the row or the code. */
  readonly given: number;
  readonly hidden: readonly number[];
  readonly activation: Activation;
}

/** The networks. Variables are named `encoder.` and `decoder.`. */
export interface Architecture {
  encoder(request: ArchitectureRequest): { readonly features: number; readonly layer: Layer };
  /** Its outputs begin at `start`, which holds a run over all cells for each output of a cell. */
  decoder(
    request: ArchitectureRequest & { readonly code: number; readonly start: Float32Array },
  ): Layer;
}
export const Architecture: ExtensionPoint<Architecture> = defineExtensionPoint("architecture");
