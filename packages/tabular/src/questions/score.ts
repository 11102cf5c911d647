import type { EncodedRows } from "../columns/cells.js";
import { caseReader, isEmpty } from "../columns/encode.js";
import type { Case } from "../encodings/case.js";
import { type Context, inBatches, rowNumbers } from "./context.js";
import { estimate, logMean, standardError, weightsOf } from "./estimate.js";
import { whereFilled } from "./query.js";

const PRECISION = { particles: 48 };

/** Each row's probability among those that keep the rules, and have its filled cells filled. */
async function scoreCases(context: Context, encoded: EncodedRows): Promise<Float64Array> {
  const { layout, solver, task } = context;
  const scores = new Float64Array(encoded.rows);
  const caseAt = caseReader(layout, encoded);
  const flags = layout.flagged.map((column) => layout.graph.flagOf(column));
  const filledIn = (known: Case): number[] => flags.filter((flag) => known.points[flag] === 1);
  const totals = new Map<string, number>([["", 0]]);
  if (layout.rules?.truncates) {
    const [runs] = await estimate(context, [{ cases: [layout.newCase()] }], ([own]) =>
      standardError(weightsOf(own).map((weight) => weight - 1)),
    );
    totals.set("", logMean(runs));
  }

  await inBatches(context, rowNumbers(encoded.rows), "Scoring", async (rows) => {
    const cases = rows.map(caseAt);
    const keys = cases.map((known) => filledIn(known).join());
    const patterns = new Map(
      keys.flatMap((key, at) => (totals.has(key) ? [] : [[key, cases[at]] as const])),
    );
    const conditions = Array.from(patterns.values(), (known) =>
      whereFilled([layout.newCase()], filledIn(known)),
    );
    const questions = [...cases.map((known) => [known]), ...conditions].map((own) => ({
      cases: own,
    }));
    const answers = await solver.solve(questions, PRECISION, task);
    for (const [at, key] of [...patterns.keys()].entries())
      totals.set(key, answers[rows.length + at].logProbability);
    for (const [at, row] of rows.entries()) {
      const { logProbability } = answers[at];
      scores[row] =
        logProbability === -Infinity
          ? logProbability
          : logProbability - (totals.get(keys[at]) as number);
    }
  });
  return scores;
}

/** The log-probability of each row's filled cells, at the precision of their columns. */
export async function scoreRows(context: Context, encoded: EncodedRows): Promise<Float64Array> {
  const { solver, layout, unseenMass, task } = context;
  const scores =
    layout.isPlain && !layout.rules
      ? await solver.compiled.logLikelihood(encoded, task.asOptions())
      : await scoreCases(context, encoded);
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
