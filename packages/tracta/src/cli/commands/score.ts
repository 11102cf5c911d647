import { TractaError } from "@tracta/core";
import type { TabularModel } from "@tracta/tabular";
import { count } from "../../wording/text.js";
import { EXECUTOR_FLAGS } from "../cluster.js";
import type { Command } from "../command.js";
import { rewritableTable } from "../files/in-place.js";
import type { Session } from "../session.js";
import { openTableModel } from "../table-models.js";
import { mapChunks, READER_FLAGS, readChunks, WRITER_FLAGS, writeChunks } from "../tables.js";

async function summarize(model: TabularModel, data: string, session: Session): Promise<void> {
  const chunks = readChunks(data, model, session, { keepText: false });
  const { signal } = session;
  let [rows, total] = [0, 0];
  for await (const scores of mapChunks(chunks, (chunk) => model.logLikelihood(chunk, { signal }))) {
    for (let row = 0; row < scores.length; row++) total += scores[row];
    if (total === -Infinity) {
      throw new TractaError(
        "impossible-evidence",
        `Data row ${rows + scores.indexOf(-Infinity) + 1} has probability zero, so there is no mean. Correct it, or score without --summary.`,
      );
    }
    rows += scores.length;
  }
  if (rows === 0) throw new TractaError("invalid-data", "There are no rows to score. Give some.");
  const meanLogLikelihood = total / rows;
  await session.answer({ rows, meanLogLikelihood }, () => [
    `Mean log-likelihood of ${count(rows, "row")}: ${meanLogLikelihood.toFixed(4)}`,
  ]);
}

export default {
  operands: ["MODEL", "DATA"],
  flags: {
    summary: { help: "give only the number of rows and their mean" },
    ...WRITER_FLAGS,
    ...EXECUTOR_FLAGS,
    ...READER_FLAGS,
  },
  examples: [
    "tracta score penguins.tracta new.csv -o scored.csv",
    "tracta score penguins.tracta new.csv --summary --json",
  ],
  rewrites: ([, data], flags) => rewritableTable(data, flags),
  async run([path, data], session) {
    const model = await openTableModel(path, session, await session.spreadOptions());
    if (session.flags.has("summary")) return summarize(model, data, session);
    const { signal } = session;
    const chunks = readChunks(data, model, session);
    await writeChunks(
      mapChunks(chunks, (chunk) => model.score(chunk, { signal })),
      session,
    );
  },
} satisfies Command;
