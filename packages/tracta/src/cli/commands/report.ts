import { basename } from "node:path";
import { type Command, usageError } from "../command.js";
import { gatherFindings } from "../report/findings.js";
import { READER_FLAGS, readChunks } from "../tables.js";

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
    const model = await session.loadModel(path);
    const chunks = data === undefined ? undefined : readChunks(data, model, session);
    const findings = await gatherFindings(model, chunks, { ...taskOptions, seed });
    const { renderPage } = await import("../report/page.js");
    const names = {
      model: basename(path),
      data: data === "-" ? "the input" : data && basename(data),
    };
    const page = renderPage(model, findings, names);
    await (output ? session.files.write(output, page) : session.print(page));
  },
} satisfies Command;
