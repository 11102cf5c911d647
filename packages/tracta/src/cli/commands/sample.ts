import type { Command } from "../command.js";
import { GIVEN_FLAG, parseCondition } from "../conditions.js";
import { openIfOfTable } from "../table-models.js";
import { WRITER_FLAGS, writeChunks } from "../tables.js";

export default {
  operands: ["MODEL"],
  flags: {
    rows: { short: "n", value: "N", help: "how many rows to draw (default 10)" },
    given: GIVEN_FLAG,
    empties: {
      value: "structural|all|none",
      help: "which cells are empty (default: those that their row rules out; all: as in the table)",
    },
    ...WRITER_FLAGS,
  },
  examples: ["tracta sample penguins.tracta -n 100 --given island=Dream --seed 1"],
  async run([path], session) {
    const { flags, seed, taskOptions } = session;
    const rows = flags.number("rows", { min: 0 }) ?? 10;
    const given = flags.all("given").map(parseCondition);
    const empties = flags.choice("empties", ["structural", "all", "none"]);
    const model = await openIfOfTable(path, session);
    if (!model)
      return (await import("../other-kinds/answers.js")).sampleOtherKind(path, rows, session);
    await writeChunks(model.sampleTables(rows, { ...taskOptions, given, seed, empties }), session);
  },
} satisfies Command;
