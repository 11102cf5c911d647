/** Forecasts of the last tenth of three well-known series, beside repeating their last season. */
import { forecast } from "@tracta/gaussian-processes";
import { coverage, readRows, rmse } from "../processes/tables.js";
import type { Parts } from "../runner.js";

const SERIES = [
  { name: "CO2", file: "co2-mm-mlo.csv", time: "Date", target: "Average", season: 12 },
  {
    name: "Airline",
    file: "airline-passengers.csv",
    time: "Month",
    target: "Passengers",
    season: 12,
  },
  { name: "Solar", file: "02-solar.csv", time: "c1", target: "c2", season: 11 },
];

export const parts: Parts = {
  async series(marks) {
    for (const { name, file, time, target, season } of SERIES) {
      const all = await readRows(`tables/series/${file}`);
      const cut = Math.round(0.9 * all.length);
      const test = all.slice(cut);
      const { rows } = await forecast(all.slice(0, cut), { time, target, horizon: test.length });
      const naive = test.map((_, at) => ({
        predicted: Number(all[cut - season + (at % season)][target]),
      }));
      marks.atMost(
        `${name}: RMSE, against the naive`,
        rmse(rows, test, target),
        rmse(naive, test, target),
        { digits: 3 },
      );
      marks.inform(`${name}: in the 90% intervals`, coverage(rows, test, target), {
        unit: "%",
        digits: 3,
      });
    }
  },
};
