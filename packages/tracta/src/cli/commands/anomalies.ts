import type { CellValue } from "@tracta/data";
import type { Anomaly, TabularModel } from "@tracta/tabular";
import type { Command } from "../command.js";
import { READER_FLAGS, readChunks } from "../tables.js";
import { shorten, spell, tabulate } from "../terminal/text.js";

/** About one ordinary cell in twenty is this surprising. */
const NOTABLE = 2.5;

function asText({ columns }: TabularModel, anomalies: readonly Anomaly[]): string[] {
  const rows = anomalies.flatMap(({ row, logLikelihood, cells }) =>
    cells
      .filter(({ surprise }, at) => at === 0 || surprise >= NOTABLE)
      .map(({ column: name, value, expected, surprise }, at) => {
        const column = columns.find((known) => known.name === name);
        const show = (cell: CellValue): string =>
          column && column.kind !== "category" && typeof cell !== "string"
            ? spell(column, Number(cell))
            : String(cell);
        const lead = at === 0 ? [String(row), logLikelihood.toPrecision(4)] : ["", ""];
        const texts = [name, show(value), show(expected)].map((text) => shorten(text));
        return [...lead, ...texts, surprise.toPrecision(3)];
      }),
  );
  const header = ["Row", "Log-likelihood", "Column", "Value", "Expected", "Surprise"];
  return tabulate([header, ...rows], [0, 1, 5]);
}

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
    const model = await session.loadModel(path);
    const anomalies = await model.anomalies(readChunks(data, model, session), {
      top,
      cells,
      signal,
    });
    await session.answer(anomalies, () => asText(model, anomalies));
  },
} satisfies Command;
