import { columnRows, describeTarget } from "../../wording/evaluation.js";
import { count, shorten } from "../../wording/text.js";
import type { Command } from "../command.js";
import { openTableModel } from "../table-models.js";
import { READER_FLAGS, readWhole } from "../tables.js";
import { tabulate, titleOf } from "../terminal/text.js";

export default {
  operands: ["MODEL", "DATA"],
  flags: {
    target: {
      value: "COLUMN",
      help: "the column to judge in full (default: the target of the fit)",
    },
    html: { value: "FILE", writes: "result", help: "also draw the figures on a page" },
    ...READER_FLAGS,
  },
  examples: ["tracta evaluate penguins.tracta held-out.csv --target species --html quality.html"],
  async run([path, data], session) {
    const { flags, taskOptions } = session;
    const model = await openTableModel(path, session);
    const rows = await readWhole(data, session, { schema: model.schema, keepText: false });
    const evaluation = await model.evaluate(rows, { ...taskOptions, target: flags.text("target") });
    const page = flags.text("html");
    if (page !== undefined) {
      const { evaluationReport } = await import("../../report/evaluation-page.js");
      await session.files.write(
        page,
        evaluationReport(model, evaluation, { name: titleOf(path), dataName: titleOf(data) }),
      );
    }
    const { target, meanLogLikelihood } = evaluation;
    await session.answer(evaluation, () => [
      `Each column is predicted from the others. A number's error is the root mean square.`,
      ...tabulate(columnRows(model, evaluation), [1, 2, 3, 4]),
      "",
      ...(target
        ? [`${shorten(target.name)}: ${describeTarget(target)}, in ${count(target.rows, "row")}.`]
        : []),
      `Mean log-likelihood ${meanLogLikelihood.toFixed(4)}, in ${count(evaluation.rows, "row")}.`,
    ]);
  },
} satisfies Command;
