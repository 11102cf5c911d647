import { createRandom, quote } from "@tracta/core";
import type { Warning } from "@tracta/tabular";
import { count } from "../../wording/text.js";
import type { Command } from "../command.js";
import { rewritableTable } from "../files/in-place.js";
import { openIfOfTable } from "../table-models.js";
import { mapChunks, READER_FLAGS, readChunks, WRITER_FLAGS, writeChunks } from "../tables.js";

export default {
  operands: ["MODEL", "DATA"],
  flags: {
    method: { value: "mean|mode|sample", help: "default: a number's mean, a category's mode" },
    ...WRITER_FLAGS,
    ...READER_FLAGS,
  },
  examples: ["tracta impute penguins.tracta penguins.csv -o filled.csv"],
  rewrites: ([, data], flags) => rewritableTable(data, flags),
  async run([path, data], session) {
    const method = session.flags.choice("method", ["mean", "mode", "sample"]);
    const skipped = new Map<string, number>();
    function onWarning(warning: Warning): void {
      const { code, column = "" } = warning;
      if (code === "not-applicable")
        skipped.set(column, (skipped.get(column) ?? 0) + (warning.count ?? 0));
      else session.warn(warning);
    }
    const options = { method, seed: createRandom(session.seed), signal: session.signal, onWarning };
    const model = await openIfOfTable(path, session);
    if (!model)
      return (await import("../other-kinds/answers.js")).imputeOtherKind(path, data, session);
    await writeChunks(
      mapChunks(readChunks(data, model, session), (chunk) => model.impute(chunk, options)),
      session,
    );
    for (const [column, cells] of skipped) {
      const message = `Column ${quote(column)} stays empty in ${count(cells, "row")}, where it does not apply.`;
      session.warn({ code: "not-applicable", column, message });
    }
  },
} satisfies Command;
