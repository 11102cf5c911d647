import type { VNode } from "preact";
import { call } from "../../client.js";
import { forecastCode } from "../../code.js";
import { shortNumber } from "../../format.js";
import type { ForecastSetup, ForecastView, ModelView, RangePlot } from "../../protocol.js";
import { roundUp, ticksAcross } from "../../scales.js";
import { spellBound, spellNear } from "../../spelling.js";
import { Code, Count, NameSelect, Notices, offered, Select, Sheet } from "../controls.js";
import { Pending, useAnswer } from "../job.js";
import { Downloads, tableOffers } from "../saving.js";
import type { TableProps } from "./panel.js";

const PERIODS: Record<ForecastSetup["every"], string> = {
  auto: "Automatic",
  row: "As recorded",
  hour: "Hour",
  day: "Day",
  week: "Week",
  month: "Month",
  quarter: "Quarter",
  year: "Year",
};
/** A longer past would leave the forecast no room. */
const PAST_PER_STEP = 12;
const LEAST_PAST = 120;

const namesOf = ({ plots }: ModelView, ...kinds: string[]): string[] =>
  plots.filter(({ kind }) => kinds.includes(kind)).map(({ name }) => name);

export const hasSeries = (model: ModelView): boolean =>
  namesOf(model, "date").length > 0 && namesOf(model, "real", "integer").length > 0;

function Chart({ view, times }: { view: ForecastView; times: RangePlot }): VNode {
  const { rows } = view;
  const past = view.history.slice(-Math.max(LEAST_PAST, PAST_PER_STEP * rows.length));
  const values = [
    ...past.map(({ value }) => value),
    ...rows.flatMap(({ low, high }) => [low, high]),
  ];
  const step = roundUp((Math.max(...values) - Math.min(...values)) / 5 || 1);
  const bottom = Math.floor(Math.min(...values) / step) * step;
  const steps = Math.max(1, Math.ceil((Math.max(...values) - bottom) / step));
  const levels = Array.from({ length: steps + 1 }, (_, at) => bottom + (steps - at) * step);
  const start = past[0].time;
  const span = rows[rows.length - 1].time - start;
  const point = (time: number, value: number): string =>
    `${(time - start) / span},${1 - (value - bottom) / (steps * step)}`;
  const latest = past[past.length - 1];
  const ahead = (key: "predicted" | "low" | "high"): string[] => [
    point(latest.time, latest.value),
    ...rows.map((row) => point(row.time, row[key])),
  ];
  return (
    <div class="card series">
      <div class="levels" aria-hidden="true">
        {levels.map((level) => (
          <span key={level}>{shortNumber(level, steps * step)}</span>
        ))}
      </div>
      <svg
        viewBox="0 0 1 1"
        preserveAspectRatio="none"
        role="img"
        aria-label="The past values, and the forecast with its interval"
      >
        <path class="rule" d={levels.map((level) => `M${point(start, level)}h1`).join("")} />
        <polygon class="band" points={[...ahead("low"), ...ahead("high").reverse()].join(" ")} />
        <polyline
          class="past"
          points={past.map(({ time, value }) => point(time, value)).join(" ")}
        />
        <polyline class="ahead" points={ahead("predicted").join(" ")} />
      </svg>
      <div class="axis" aria-hidden="true">
        {ticksAcross(times, start, span).map(({ place, text }) => (
          <span key={place} style={{ left: `${100 * place}%` }}>
            {text}
          </span>
        ))}
      </div>
    </div>
  );
}

export function Forecast({ model, table, settings, set }: TableProps): VNode {
  const dates = namesOf(model, "date");
  const numbers = namesOf(model, "real", "integer");
  const wish = settings.forecast;
  const setup: ForecastSetup = {
    every: "auto",
    combine: "mean",
    horizon: 14,
    ...wish,
    time: offered(dates, wish.time),
    target: offered(numbers, wish.target),
  };
  const change = (part: Partial<ForecastSetup>): void => set({ forecast: { ...setup, ...part } });
  const order = { model: model.source, table, ...setup };
  const asking = useAnswer("forecast", order, "Forecasting", "There is no forecast");
  const view = asking.answer;
  const [times, values] = [setup.time, setup.target].map(
    (name) => model.plots.find((plot) => plot.name === name) as RangePlot,
  );
  return (
    <>
      <div class="toolbar">
        <NameSelect
          label="Column"
          value={setup.target}
          names={numbers}
          onChange={(target) => change({ target })}
        />
        <NameSelect
          label="Over"
          value={setup.time}
          names={dates}
          onChange={(time) => change({ time })}
        />
        <Select
          label="Period"
          value={setup.every}
          options={PERIODS}
          onChange={(every) => change({ every })}
        />
        <Select
          label="Combine by"
          value={setup.combine}
          options={{ mean: "Mean", sum: "Sum" }}
          onChange={(combine) => change({ combine })}
        />
        <Count
          label="Steps ahead"
          value={setup.horizon}
          least={1}
          most={1000}
          onChange={(horizon) => change({ horizon })}
        />
      </div>
      <Downloads
        offers={tableOffers(`${model.name}-forecast`, (saving, options) =>
          call("saveForecast", { ...order, ...saving }, options),
        )}
      />
      {settings.showCode && view && <Code text={forecastCode(model, table, setup, view.every)} />}
      <Pending asking={asking} />
      {view && (
        <>
          <p class="summary" role="status">
            {view.summary}
          </p>
          <Chart view={view} times={times} />
          <Notices notices={view.notices} />
          <Sheet class="listing" header={[setup.time, setup.target, "90% from", "to"]}>
            {view.rows.map(({ time, predicted, low, high }) => (
              <tr key={time}>
                <td>{spellBound(times, time)}</td>
                {[predicted, low, high].map((value, at) => (
                  <td key={at}>{spellNear(values, value, high - low)}</td>
                ))}
              </tr>
            ))}
          </Sheet>
        </>
      )}
    </>
  );
}
