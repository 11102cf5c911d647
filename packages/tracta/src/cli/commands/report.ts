import type { Command } from "../command.js";
import { usageError } from "../flags.js";
import { openTableModel } from "../table-models.js";
import { READER_FLAGS, readChunks } from "../tables.js";
import { titleOf } from "../terminal/text.js";

export default {
  operands: ["MODEL", "[DATA]"],
  flags: {
    output: {
      short: "o",
      value: "FILE.html",
      required: true,
      writes: "result",
      help: "the page to write",
    },
    ...READER_FLAGS,
  },
  examples: ["tracta report penguins.tracta penguins.csv -o penguins.html"],
  async run([path, data], session) {
    const { output, seed, taskOptions, flags } = session;
    if (flags.has("json")) throw usageError("A report is a page, not JSON. Leave out --json.");
    const model = await openTableModel(path, session);
    const chunks = data === undefined ? undefined : readChunks(data, model, session);
    const { modelReport } = await import("../../report/model-page.js");
    const page = await modelReport(model, {
      ...taskOptions,
      seed,
      name: titleOf(path),
      data: chunks,
      dataName: data && titleOf(data),
    });
    await (output ? session.files.write(output, page) : session.print(page));
  },
} satisfies Command;
