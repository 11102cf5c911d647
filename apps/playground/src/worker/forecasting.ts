import { createColumn, type DateColumn } from "@tracta/data";
import { type ForecastOptions, forecast as forecastSeries } from "@tracta/gaussian-processes";
import { Table } from "tracta";
import { counted } from "../format.js";
import type { ForecastView, RangePlot } from "../protocol.js";
import { DAY, spellNear } from "../spelling.js";
import { Cache } from "./cache.js";
import { downloadOf } from "./downloads.js";
import type { Handler } from "./serve.js";
import { rowsFrom } from "./sources.js";

const results = new Cache<ForecastView>(1);

/** Events are gathered into a few dozen periods or more. A series with one usual step stays as it is. */
function periodFor({ values }: DateColumn): ForecastOptions["every"] {
  const times = values.filter((time) => !Number.isNaN(time)).sort();
  const steps = times
    .slice(1)
    .map((time, at) => time - times[at])
    .sort();
  const median = steps[steps.length >> 1];
  const usual = steps.filter((step) => Math.abs(step - median) <= median / 8);
  if (steps[0] > 0 && usual.length >= steps.length / 2) return undefined;
  const days = (times[times.length - 1] - times[0]) / DAY;
  const least = (steps.find((step) => step > 0) ?? 0) / DAY;
  if (least > 360) return "year";
  if (least > 85) return "quarter";
  if (days > 1000 || least > 27) return "month";
  if (days > 250 || least > 6) return "week";
  return days > 14 || least >= 1 ? "day" : "hour";
}

export const forecast: Handler<"forecast"> = (order, task) => {
  const { time, target, combine, horizon } = order;
  return results.get(
    [order.model.id, order.table, time, target, order.every, combine, horizon],
    async () => {
      const { table, plots } = await rowsFrom(order, task);
      const chosen =
        order.every === "auto" ? periodFor(table.column(time) as DateColumn) : order.every;
      const every = chosen === "row" ? undefined : chosen;
      const notices: string[] = [];
      const { history, rows, components, backtest } = await forecastSeries(table, {
        time,
        target,
        every,
        combine,
        horizon,
        ...task,
        onWarning: ({ message }) => notices.push(message),
      });
      const plot = plots.find(({ name }) => name === target) as RangePlot;
      const spell = (error: number): string => spellNear(plot, error, error);
      const subject = every
        ? `The ${combine} of ${target} in each ${every}`
        : `The column ${target}`;
      return {
        every,
        summary: `${subject}, with its 90% interval. In a backtest from ${counted(backtest.origins, "origin")} the mean error was ${spell(backtest.error)}, against ${spell(backtest.naiveError)} for repeating earlier values, and the intervals held ${Math.round(100 * backtest.coverage)}%.`,
        notices: [...notices, ...components.map(({ sentence }) => sentence)],
        history: history.map((reading) => ({ ...reading, time: Number(reading.time) })),
        rows: rows.map((row) => ({ ...row, time: Number(row.time) })),
      };
    },
  );
};

export const saveForecast: Handler<"saveForecast"> = async (order, task) => {
  const { rows } = await forecast(order, task);
  const { table } = await rowsFrom(order, task);
  const columns = (["time", "predicted", "low", "high"] as const).map((name) =>
    createColumn(
      name === "time" ? { ...table.column(order.time), name } : { name, kind: "real" },
      rows.map((row) => row[name]),
    ),
  );
  return downloadOf(new Table(columns, { dialect: table.dialect }), order.format, task);
};
