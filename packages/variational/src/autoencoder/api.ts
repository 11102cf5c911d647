import type { Circuit } from "@tracta/circuits";
import type { AnyRow, Data } from "../data/source.js";
import type { VariationalModel } from "../models/model.js";
import type { DrawOptions, FitOptions, RegistryOptions } from "../models/options.js";

/** A plugin's name, or an object of its name and its settings. */
export type PluginChoice =
  string | { readonly name: string; readonly [setting: string]: string | number | boolean };

export interface AutoencoderOptions extends FitOptions, RegistryOptions {
  /** By default half the columns, from 2 to 20. */
  readonly latents?: number;
  /** The encoder's layers, which the decoder mirrors. By default one of 64, and of 200 for wide rows. */
  readonly hidden?: readonly number[];
  readonly activation?: "relu" | "leakyRelu" | "elu" | "tanh" | "sigmoid" | "softplus";
  /** `dense`, or for images `convolutional` or `residual`. */
  readonly architecture?: string;
  /** Of the cells that hold numbers: `gaussian`, `bernoulli`, `grey` or `logistic`. By default `bernoulli` for bytes and bits. */
  readonly likelihood?: string;
  /** `diagonal`, `full`, `iaf`, `ladder`, `semi-implicit` or `discrete`. */
  readonly posterior?: PluginChoice;
  /** `elbo`, `importance-weighted`, `beta`, `factor`, `prior-matching`, `adversarial`, `dip-1` or `dip-2`. */
  readonly objective?: PluginChoice;
  /** The gradient estimator of discrete latents. */
  readonly estimator?: PluginChoice;
  /** A circuit with a variable for each latent. It is trained too. */
  readonly prior?: Circuit;
  /** What the model is conditioned on: the names of columns, or for arrays other rows. */
  readonly given?: readonly string[] | Data;
  /** The share of rows whose bound picks the weights to keep. By default a tenth, and 0 with a penalty. */
  readonly validation?: number;
}

export interface GivenOptions extends DrawOptions {
  /** One row of what the model is conditioned on, or one for each. By default the rows' own columns. */
  readonly given?: Data;
}

/** It is not the likelihood: its mean lies below that. Empty cells are left out. */
export interface LikelihoodBound {
  readonly exact: false;
  /** How many draws were weighed for each row. With 1 it is the ELBO. */
  readonly samples: number;
  /** Nats for each row, in the user's units. */
  readonly values: Float64Array;
  readonly mean: number;
}

/** Means over rows, in nats. */
export interface AutoencoderDiagnosis {
  readonly elbo: number;
  readonly reconstructionError: number;
  /** The KL divergence of each latent from the prior, or one for all where it does not split. */
  readonly divergences: readonly number[];
  /** The coordinates of the code that vary from row to row by a deviation of 0.05 or more. */
  readonly active: readonly number[];
}

export interface Traversal<Row> {
  readonly latent: number;
  readonly values: readonly number[];
  readonly rows: readonly Row[];
}

export interface Autoencoder<Row = AnyRow> extends VariationalModel<"autoencoder"> {
  /** How many numbers a code has. */
  readonly width: number;
  /** The objective's last figures, such as `discriminatorAccuracy` and `estimatedTotalCorrelation`. */
  readonly report: Readonly<Record<string, number>>;
  /** The centre of each row's posterior, or with `draw` a code drawn from it. */
  encode(rows: Data, options?: GivenOptions & { readonly draw?: boolean }): Promise<number[][]>;
  /** The mean row of each code, with the likeliest labels. */
  decode(codes: Data, options?: GivenOptions): Promise<Row[]>;
  /** With `means`, only the codes are drawn. */
  sample(count: number, options?: GivenOptions & { readonly means?: boolean }): Promise<Row[]>;
  elbo(rows: Data, options?: GivenOptions): Promise<LikelihoodBound>;
  /** An estimate by importance sampling, from 128 draws by default. */
  logLikelihood(
    rows: Data,
    options?: GivenOptions & { readonly samples?: number },
  ): Promise<LikelihoodBound>;
  diagnose(rows: Data, options?: GivenOptions): Promise<AutoencoderDiagnosis>;
  /** The dependence among the latents over these rows, in nats. It weighs every row for each of `draws` codes. */
  totalCorrelation(
    rows: Data,
    options?: GivenOptions & { readonly draws?: number },
  ): Promise<number>;
  /** Moves each latent of the first row's code from `-range` to `range`. Those that tell most about `rows` come first. */
  traverse(
    rows: Data,
    options?: GivenOptions & { readonly count?: number; readonly range?: number },
  ): Promise<Traversal<Row>[]>;
  /** The trained prior, if it is a circuit. */
  prior(): Promise<Circuit | undefined>;
}
