import type { Command } from "../command.js";
import { describeAsJson, describeAsText } from "../description.js";

export default {
  operands: ["MODEL"],
  flags: {},
  examples: ["tracta info penguins.tracta --json"],
  async run([path], session) {
    const model = await session.loadModel(path);
    await session.answer(describeAsJson(model), () => describeAsText(model));
  },
} satisfies Command;
