import type { Command } from "../command.js";
import { describeAsJson, describeAsText } from "../description.js";
import { openTableModel } from "../table-models.js";

export default {
  operands: ["MODEL"],
  flags: {},
  examples: ["tracta info penguins.tracta --json"],
  async run([path], session) {
    const model = await openTableModel(path, session);
    await session.answer(describeAsJson(model), () => describeAsText(model));
  },
} satisfies Command;
