import { type EncodedRows, evidenceOf, isEmpty } from "../columns/encode.js";
import type { Context } from "./context.js";

/** The log-probability of each row's filled cells, at the precision of their columns. */
export async function scoreRows(
  { compiled, layout, unseenMass, task }: Context,
  encoded: EncodedRows,
): Promise<Float64Array> {
  const scores = await compiled.logLikelihood(evidenceOf(layout, encoded), task.asOptions());
  for (const rows of encoded.unseen.values()) {
    for (const row of rows) scores[row] += Math.log(unseenMass);
  }
  for (const [index, scale] of layout.scales.entries()) {
    for (let row = 0; scale?.logWidth && row < scores.length; row++) {
      if (!isEmpty(encoded.columns[index], row)) scores[row] += scale.logWidth;
    }
  }
  return scores;
}
