import { forecast, gaussianProcesses } from "@tracta/gaussian-processes";
import { forecastRows, forecastTable } from "../../wording/forecasts.js";
import { count } from "../../wording/text.js";
import type { Command } from "../command.js";
import { READER_FLAGS, readWhole, writeTableFile } from "../tables.js";
import { tabulate, titleOf } from "../terminal/text.js";

export default {
  operands: ["DATA"],
  flags: {
    time: { value: "COLUMN", required: true, help: "the column of dates or times" },
    target: { value: "COLUMN", required: true, help: "the column to forecast" },
    horizon: { value: "N", help: "steps to forecast (default: a tenth of the series)" },
    level: { value: "P", help: "the probability of the intervals (default 0.9)" },
    unit: { value: "NAME", help: "what a time column of plain numbers counts, such as years" },
    kernel: {
      value: "EXPRESSION",
      help: "a kernel such as 'SE + PER(period=7)', in place of a search",
    },
    depth: { value: "N", help: "the most base kernels that the search combines (default 4)" },
    html: {
      value: "FILE",
      writes: "result",
      help: "write a page that plots the fit and each component",
    },
    table: {
      value: "FILE",
      writes: "result",
      help: "write the forecast as a table, in the format of the extension",
    },
    save: { value: "FILE", writes: "model", help: "save the model" },
    ...READER_FLAGS,
  },
  examples: ["tracta forecast sales.csv --time month --target sold --horizon 12 --html sales.html"],
  async run([path], session) {
    const { flags, seed, taskOptions } = session;
    const [time, target] = ["time", "target"].map((name) => flags.text(name) as string);
    const [page, written, saved] = ["html", "table", "save"].map((name) => flags.text(name));
    const options = {
      time,
      target,
      seed,
      ...taskOptions,
      registry: session.registryWith(gaussianProcesses()),
      horizon: flags.number("horizon", { min: 1, max: 100_000 }),
      level: flags.number("level", { whole: false, min: 0.001, max: 0.999999 }) ?? 0.9,
      depth: flags.number("depth", { min: 1, max: 10 }),
      threads: flags.number("threads", { min: 1, max: 1024 }),
      ...Object.fromEntries(["unit", "kernel", "backend"].map((name) => [name, flags.text(name)])),
    };
    const table = await readWhole(path, session, { keepText: false });
    const found = await forecast(table, {
      ...options,
      onWarning: (warning) => session.warn(warning),
    });
    const { model, rows } = found;
    if (saved) await session.files.save(saved, model);
    if (written) await writeTableFile(forecastTable(found, table.column(time)), written, session);
    if (page) {
      const { forecastReport } = await import("../../report/forecast-page.js");
      await session.files.write(
        page,
        await forecastReport(table, found, { ...options, name: titleOf(path) }),
      );
    }
    const components = found.components.map(({ means, sds, ...rest }) => rest);
    await session.answer({ kernel: model.kernel, components, forecast: rows }, () => [
      `${count(model.summary.rows, "row")}, in ${count(components.length, "component")}:`,
      ...components.map(({ sentence }) => `- ${sentence}`),
      "",
      ...tabulate(forecastRows(found, options, table.column(time)), [1, 2, 3]),
    ]);
  },
} satisfies Command;
