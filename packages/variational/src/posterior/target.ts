/** The user's log joint, moved to unconstrained and scaled coordinates. */

import type { Tensor } from "@tensorflow/tfjs";
import { invalidData, invalidOption, limitExceeded, quote } from "@tracta/core";
import { tensorFlow } from "@tracta/neural";
import { upTo } from "../data/source.js";
import { beside, compute } from "../data/tensors.js";

/** `positive` parameters are fitted as logarithms, and `unit` ones, between 0 and 1, as logits. */
export type Domain = "real" | "positive" | "unit";
export type Parameter = Domain | { readonly size: number; readonly domain?: Domain };
export type ParameterSet = Readonly<Record<string, Parameter>>;

/** Its functions take a tensor for each parameter, of shape [draws] or [draws, size], and give one of shape [draws]. */
export interface LogJoint<Parameters extends ParameterSet = ParameterSet> {
  readonly parameters: Parameters;
  /** Up to a constant. With `logLikelihood`, it is only the prior. */
  logDensity(z: Record<keyof Parameters, Tensor>): Tensor;
  /** For training in mini-batches: how many rows there are, and the summed log-likelihood of some. */
  readonly rows?: number;
  logLikelihood?(z: Record<keyof Parameters, Tensor>, rows: Int32Array): Tensor;
}

export type PosteriorDraw<Parameters extends ParameterSet = ParameterSet> = {
  [Name in keyof Parameters]: Parameters[Name] extends Domain
    ? number
    : Parameters[Name] extends { size: number }
      ? number[]
      : number | number[];
};

export interface SpaceSpec {
  readonly parameters: ParameterSet;
  /** Of each unconstrained coordinate. */
  readonly centres?: readonly number[];
  readonly scales?: readonly number[];
}

const MOST_SIZE = 4096;
const ROWS_AT_ONCE = 4096;

export class Space {
  readonly size: number;
  readonly #parts: readonly { name: string; domain: Domain; size: number; scalar: boolean }[];

  constructor(readonly spec: SpaceSpec) {
    this.#parts = Object.entries(spec?.parameters ?? {}).map(([name, given]) => {
      const scalar = typeof given === "string";
      const { size, domain = "real" } = scalar ? { size: 1, domain: given } : (given ?? {});
      if (["real", "positive", "unit"].includes(domain) && Number.isInteger(size) && size > 0)
        return { name, domain, size, scalar };
      throw invalidOption(
        `The parameter ${quote(name)} must be "real", "positive", "unit" or { size, domain }.`,
      );
    });
    this.size = this.#parts.reduce((sum, { size }) => sum + size, 0);
    if (this.size === 0)
      throw invalidOption(
        'The log joint has no "parameters". Name them, as in { rate: "positive" }.',
      );
    if (this.size > MOST_SIZE)
      throw limitExceeded(
        `There are ${this.size} parameters, and the limit is ${MOST_SIZE}. Take a Bayesian layer for a network's weights.`,
      );
  }

  /** The parameters at some points, with the logarithm of the Jacobian. */
  constrain(points: Tensor): { z: Record<string, Tensor>; logJacobian: Tensor } {
    const tf = tensorFlow();
    const { centres, scales } = this.spec;
    const free = centres && scales ? tf.add(tf.mul(points, [...scales]), [...centres]) : points;
    const parts =
      this.#parts.length > 1
        ? tf.split(
            free,
            this.#parts.map(({ size }) => size),
            1,
          )
        : [free];
    let logJacobian: Tensor = tf.scalar(
      scales?.reduce((sum, scale) => sum + Math.log(scale), 0) ?? 0,
    );
    const z = this.#parts.map(({ name, domain, scalar }, at) => {
      const part = parts[at];
      if (domain !== "real") {
        const logs = domain === "positive" ? part : tf.sub(part, tf.mul(tf.softplus(part), 2));
        logJacobian = tf.add(logJacobian, tf.sum(logs, 1));
      }
      const value =
        domain === "real" ? part : domain === "positive" ? tf.exp(part) : tf.sigmoid(part);
      return [name, scalar ? tf.reshape(value, [-1]) : value];
    });
    return { z: Object.fromEntries(z), logJacobian };
  }

  /** Without `rows`, on all of them. */
  logJoint(target: LogJoint, points: Tensor, rows?: Int32Array): Tensor {
    const tf = tensorFlow();
    const [draws] = points.shape;
    const { z, logJacobian } = this.constrain(points);
    function checked(what: string, value: Tensor | undefined): Tensor {
      if (value instanceof tf.Tensor && value.rank === 1 && value.size === draws) return value;
      const given = value instanceof tf.Tensor ? `the shape [${value.shape}]` : "no tensor";
      throw invalidData(
        `${what} gave ${given}, where [${draws}] is due. Give one value for each draw, with tensor operations.`,
      );
    }
    let total = tf.add(checked("logDensity", target.logDensity(z)), logJacobian);
    const count = target.logLikelihood ? (target.rows ?? 0) : 0;
    for (let from = 0; from < count; from += rows ? count : ROWS_AT_ONCE) {
      const own = rows ?? upTo(Math.min(ROWS_AT_ONCE, count - from), from);
      const part = checked("logLikelihood", target.logLikelihood?.(z, own));
      total = tf.add(total, rows ? tf.mul(part, count / rows.length) : part);
    }
    return total;
  }

  async toDraws(points: () => Tensor): Promise<PosteriorDraw[]> {
    const tf = tensorFlow();
    const { values } = await compute(() => {
      const { z } = this.constrain(points());
      return {
        values: beside(...this.#parts.map(({ name, size }) => tf.reshape(z[name], [-1, size]))),
      };
    });
    let at = 0;
    return Array.from({ length: values.length / this.size }, () =>
      Object.fromEntries(
        this.#parts.map(({ name, size, scalar }) => {
          at += size;
          return [name, scalar ? values[at - 1] : Array.from(values.subarray(at - size, at))];
        }),
      ),
    );
  }

  /** The point of a draw. It has NaN where that lies outside its domain. */
  toPoint(draw: PosteriorDraw): number[] {
    const { centres, scales } = this.spec;
    const free = this.#parts.flatMap(({ name, domain, size }) => {
      const values = [draw?.[name]].flat();
      if (values.length !== size || !values.every(Number.isFinite))
        throw invalidData(
          `A point needs ${size === 1 ? "a finite number" : `${size} finite numbers`} for ${quote(name)}.`,
        );
      return values.map((value) =>
        domain === "real" ? value : Math.log(domain === "positive" ? value : value / (1 - value)),
      );
    });
    return free.map((value, at) =>
      Number.isFinite(value) ? (value - (centres?.[at] ?? 0)) / (scales?.[at] ?? 1) : Number.NaN,
    );
  }
}
