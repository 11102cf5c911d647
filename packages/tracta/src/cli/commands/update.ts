import type { Command } from "../command.js";
import { MODEL_OUTPUT_FLAG, saveAndDescribe } from "../model-output.js";
import { DROP_FLAG } from "../rules.js";
import { openTableModel } from "../table-models.js";
import { READER_FLAGS, readWhole } from "../tables.js";

export default {
  operands: ["MODEL", "DATA"],
  flags: {
    output: MODEL_OUTPUT_FLAG,
    "prior-rows": {
      value: "N",
      help: "how many rows the model stands for (default: all it has seen)",
    },
    "drop-violations": DROP_FLAG,
    ...READER_FLAGS,
  },
  examples: ["tracta update penguins.tracta this-year.csv -o penguins.tracta"],
  rewrites: ([model]) => model,
  async run([path, data], session) {
    const priorRows = session.flags.number("prior-rows", { whole: false, min: 1 });
    const output = session.output as string;
    const model = await openTableModel(path, session);
    const rows = await readWhole(data, session, { schema: model.schema, keepText: false });
    const dropViolations = session.flags.has("drop-violations");
    const updated = await model.update(rows, { ...session.taskOptions, priorRows, dropViolations });
    await saveAndDescribe(updated, output, session);
  },
} satisfies Command;
