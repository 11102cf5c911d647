import { notableCells } from "../../wording/table-model.js";
import type { Command } from "../command.js";
import { openTableModel } from "../table-models.js";
import { READER_FLAGS, readChunks } from "../tables.js";
import { tabulate } from "../terminal/text.js";

const HEADER = ["Row", "Log-likelihood", "Column", "Value", "Expected", "Surprise"];

export default {
  operands: ["MODEL", "DATA"],
  flags: {
    top: { value: "N", help: "how many rows to list (default 10)" },
    cells: { value: "N", help: "the most cells to explain a row by (default 5)" },
    ...READER_FLAGS,
  },
  examples: ["tracta anomalies penguins.tracta penguins.csv --top 5"],
  async run([path, data], session) {
    const { flags, signal } = session;
    const [top, cells] = [flags.number("top", { min: 1 }), flags.number("cells", { min: 1 })];
    const model = await openTableModel(path, session);
    const anomalies = await model.anomalies(readChunks(data, model, session), {
      top,
      cells,
      signal,
    });
    await session.answer(anomalies, () =>
      tabulate(
        [HEADER, ...anomalies.flatMap((anomaly) => notableCells(model, anomaly))],
        [0, 1, 5],
      ),
    );
  },
} satisfies Command;
