/**
 * The BIC of an additive model. A parent acts by its labels, a straight line or a spline (Bühlmann,
 * Peters and Ernest, 2014), and a child's labels count as Gaussian (Andrews, Ramsey and Cooper, 2019).
 */
import { meanOf } from "@tracta/numerics";
import type { FamilyScores, LocalScore, ScoredColumn } from "../contracts.js";
import { AdditiveModel } from "../regression/additive-model.js";
import { Curves } from "../regression/curves.js";
import { bge } from "./bge.js";

/**
 * A curve's weights cost about what the AIC asks. At the BIC's price, the order that happens to need
 * fewer curves would look like the causal one.
 */
const PRICE_OF_BEND = 2.5;
/** The number of parents whose cost stands for that of every set. */
const USUAL_PARENTS = 5;

function prepare(columns: readonly ScoredColumn[]): FamilyScores {
  const model = new AdditiveModel(columns);
  const curves = new Curves(model);
  const { terms, straight, rows } = model;

  function logLikelihood(child: number, parents: readonly number[]): number {
    const targets = straight[child];
    const lines = parents.flatMap((parent) => straight[parent]);
    function scoreWith(bent: readonly number[]): number {
      const given = [...lines, ...bent.flatMap((parent) => model.curves(parent))];
      const bends = given.length - lines.length;
      const price = (lines.length * Math.log(rows) + bends * PRICE_OF_BEND) * targets.length;
      return -(rows * terms.logResidual(targets, given) + price) / 2;
    }
    const bendable = parents.filter((parent) => curves.has(parent, child));
    const full = scoreWith(bendable);
    const bent = bendable.filter(
      (parent) => scoreWith(bendable.filter((other) => other !== parent)) < full,
    );
    return bent.length === bendable.length ? full : Math.max(full, scoreWith(bent));
  }

  const width = (USUAL_PARENTS + 1) * (2 + meanOf(straight.map(({ length }) => length)));
  const hasSlopes = columns.every(({ states = 2 }) => states <= 2);
  return {
    logLikelihood,
    cost: 3000 + width ** 3,
    scatter: hasSlopes ? bge.prepare(columns, {}).scatter : undefined,
  };
}

export const additive: LocalScore = { takes: "both", prepare };
