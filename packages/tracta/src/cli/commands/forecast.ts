import {
  type ForecastOptions,
  forecast,
  forecastGroups,
  gaussianProcesses,
} from "@tracta/gaussian-processes";
import {
  backtestSentence,
  forecastRows,
  forecastTable,
  isoTime,
  type SeriesForecast,
} from "../../wording/forecasts.js";
import { count } from "../../wording/text.js";
import type { Command } from "../command.js";
import { usageError } from "../flags.js";
import { READER_FLAGS, readWhole, writeTableFile } from "../tables.js";
import { tabulate, titleOf } from "../terminal/text.js";

/** What `--json` tells of a series, beside its rows. */
function summaryOf({ model, components, backtest, members }: SeriesForecast): object {
  const { runs, ...scores } = backtest;
  return {
    kernel: model?.kernel ?? null,
    components: components.map(({ means, sds, ...rest }) => rest),
    backtest: scores,
    members,
  };
}

export default {
  operands: ["DATA"],
  flags: {
    time: { value: "COLUMN", required: true, help: "the column of dates or times" },
    target: { value: "COLUMN", required: true, help: "the column to forecast" },
    every: {
      value: "PERIOD",
      help: "gather the rows by hour, day, week, month, quarter or year",
    },
    combine: { value: "sum|mean", help: "what to make of several rows for one time" },
    by: { value: "COLUMN", help: "forecast each group of rows that share a value" },
    horizon: { value: "N", help: "steps to forecast (default: a tenth of the series)" },
    level: { value: "P", help: "the probability of the intervals (default 0.9)" },
    unit: { value: "NAME", help: "what a time column of plain numbers counts, such as years" },
    kernel: {
      value: "EXPRESSION",
      help: "a kernel such as 'SE + PER(period=7)', which alone makes the forecast",
    },
    depth: {
      value: "N",
      help: "describe the series by a search that combines up to N base kernels",
    },
    html: {
      value: "FILE",
      writes: "result",
      help: "write a page that plots the forecast, the backtest and each component",
    },
    table: {
      value: "FILE",
      writes: "result",
      help: "write the forecast as a table, in the format of the extension",
    },
    save: { value: "FILE", writes: "model", help: "save the model that describes the series" },
    ...READER_FLAGS,
  },
  examples: [
    "tracta forecast sales.csv --time month --target sold --horizon 12 --html sales.html",
    "tracta forecast orders.csv --time date --target amount --every week --combine sum --by region",
  ],
  async run([path], session) {
    const { flags, seed, taskOptions } = session;
    const [time, target] = ["time", "target"].map((name) => flags.text(name) as string);
    const [page, written, saved, by] = ["html", "table", "save", "by"].map((name) =>
      flags.text(name),
    );
    if (saved && by !== undefined)
      throw usageError(
        "--save writes one model, and --by makes one for each group. Give one of them.",
      );
    const level = flags.number("level", { whole: false, min: 0.001, max: 0.999999 }) ?? 0.9;
    const options: ForecastOptions = {
      time,
      target,
      level,
      seed,
      ...taskOptions,
      registry: session.registryWith(gaussianProcesses()),
      every: flags.choice("every", ["hour", "day", "week", "month", "quarter", "year"]),
      combine: flags.choice("combine", ["sum", "mean"]),
      horizon: flags.number("horizon", { min: 1, max: 100_000 }),
      depth: flags.number("depth", { min: 1, max: 10 }),
      threads: flags.number("threads", { min: 1, max: 1024 }),
      ...Object.fromEntries(["unit", "kernel", "backend"].map((name) => [name, flags.text(name)])),
      onWarning: (warning) => session.warn(warning),
    };
    const table = await readWhole(path, session, { keepText: false });
    const all: readonly SeriesForecast[] =
      by === undefined
        ? [await forecast(table, options)]
        : await forecastGroups(table, { ...options, by });
    const times = table.column(time);
    const names = { time, target, level };
    if (saved && all[0].model) await session.files.save(saved, all[0].model);
    if (written) await writeTableFile(forecastTable(all, times), written, session);
    if (page) {
      const { forecastReport } = await import("../../report/forecast-page.js");
      await session.files.write(
        page,
        await forecastReport(table, all, { ...names, name: titleOf(path) }),
      );
    }
    const listed = (key: "rows" | "outliers"): object[] =>
      all.flatMap(({ group, [key]: rows }) =>
        rows.map((row) => ({ group, ...row, time: isoTime(row.time, times) })),
      );
    const summary =
      by === undefined
        ? summaryOf(all[0])
        : { groups: all.map((found) => ({ group: found.group, ...summaryOf(found) })) };
    const json = { ...summary, outliers: listed("outliers"), forecast: listed("rows") };
    await session.answer(json, () =>
      all.flatMap((found, at) => [
        ...(at > 0 ? [""] : []),
        ...(by === undefined ? [] : [`${by}: ${found.group}`]),
        `${count(found.history.length, "value")}, in ${count(found.components.length, "component")}:`,
        ...found.components.map(({ sentence }) => `- ${sentence}`),
        backtestSentence(found, level),
        "",
        ...tabulate(forecastRows(found, names, times), [1, 2, 3]),
      ]),
    );
  },
} satisfies Command;
