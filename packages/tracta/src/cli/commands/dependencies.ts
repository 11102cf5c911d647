import { shorten } from "../../wording/text.js";
import type { Command } from "../command.js";
import { openTableModel } from "../table-models.js";
import { bar, tabulate } from "../terminal/text.js";

export default {
  operands: ["MODEL"],
  flags: {
    top: { value: "N", help: "how many pairs to list (default 20)" },
    target: { value: "COLUMN", help: "only the pairs with this column" },
  },
  examples: ["tracta dependencies penguins.tracta --target sex"],
  async run([path], session) {
    const { flags, taskOptions } = session;
    const options = { top: flags.number("top", { min: 1 }), column: flags.text("target") };
    const model = await openTableModel(path, session);
    const pairs = await model.dependencies({ ...taskOptions, ...options });
    const rows = pairs.map(({ columns, mutualInformation }) => [
      ...columns.map((name) => shorten(name)),
      mutualInformation.toFixed(4),
      bar(mutualInformation / Math.max(0.01, pairs[0].mutualInformation), 24),
    ]);
    await session.answer(pairs, () =>
      tabulate([["Column", "With", "Nats", "Mutual information"], ...rows], [2]),
    );
  },
} satisfies Command;
