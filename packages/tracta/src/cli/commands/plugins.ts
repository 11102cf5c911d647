import { cluster } from "@tracta/cluster";
import { furtherPlugins } from "../../default-registry.js";
import type { Command } from "../command.js";
import { tabulate } from "../terminal/text.js";

export default {
  operands: [],
  flags: {},
  examples: ["tracta plugins --plugin ./my-plugin.js"],
  async run(_operands, session) {
    const statuses = await session.registryWith(...furtherPlugins(), cluster()).describe();
    const rows = statuses.map(({ point, name, plugin, available, chosen, reason }) => {
      const state = chosen ? "chosen" : available ? "available" : "unavailable";
      return [point, name, plugin, reason ? `${state}: ${reason}` : state];
    });
    await session.answer(statuses, () => tabulate([["Point", "Name", "Plugin", "State"], ...rows]));
  },
} satisfies Command;
