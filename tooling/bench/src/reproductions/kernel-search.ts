/** Kim and Teh, "Scaling up the Automatic Statistician", 2018. */
import {
  fitGaussianProcess,
  forecast,
  type GaussianProcess,
  searchKernel,
} from "@tracta/gaussian-processes";
import { coverage, readRows, readVega, rmse, timed } from "../processes/tables.js";
import type { Parts } from "../runner.js";

const SHORT = { digits: 3 };
const [PERCENT, SECONDS] = [
  { unit: "%", digits: 3 },
  { unit: "s", digits: 3 },
];

/** How far the nearest of a model's periods is from one in days, in percent. */
async function periodError(model: GaussianProcess, days: number): Promise<number> {
  return (
    100 *
    Math.min(
      ...(await model.components()).flatMap(({ periods }) =>
        periods.map((period) => Math.abs(period / days - 1)),
      ),
    )
  );
}

const SERIES = [
  { name: "CO2", file: "co2-mm-mlo.csv", time: "Date", target: "Average", season: 12 },
  { name: "Solar", file: "02-solar.csv", time: "c1", target: "c2", season: 11 },
  {
    name: "Airline",
    file: "airline-passengers.csv",
    time: "Month",
    target: "Passengers",
    season: 12,
  },
];

export const parts: Parts = {
  async co2(marks) {
    const rows = await readVega("co2-concentration.csv");
    const models: GaussianProcess[] = [];
    for (let seed = 0; seed < 5; seed++)
      models.push(
        await searchKernel(rows, { target: "CO2", inputs: ["Date"], inducing: 40, depth: 2, seed }),
      );
    const errors = await Promise.all(models.map((model) => periodError(model, 365.2425)));
    marks.atLeast(
      "Seeds of 5 with a period within 0.5% of a year",
      errors.filter((error) => error < 0.5).length,
      4,
    );
    marks.atLeast(
      "Median exact log marginal likelihood",
      models.map(({ summary }) => summary.logMarginalLikelihood).sort((a, b) => a - b)[2],
      1950,
    );
  },

  async series(marks) {
    for (const { name, file, time, target, season } of SERIES) {
      const rows = await readRows(`tables/series/${file}`);
      const cut = Math.round(0.9 * rows.length);
      const test = rows.slice(cut);
      const { model, components } = await forecast(rows.slice(0, cut), {
        time,
        target,
        unit: "years",
      });
      for (const { sentence } of components) console.log(`       ${sentence}`);
      const predictions = await model.predict(test);
      marks.inform(`${name}: RMSE`, rmse(predictions, test, target), SHORT);
      marks.inform(
        `${name}: seasonal naive`,
        rmse(
          test.map((_, at) => ({ predicted: Number(rows[cut - season + (at % season)][target]) })),
          test,
          target,
        ),
        SHORT,
      );
      marks.inform(`${name}: in the 90% intervals`, coverage(predictions, test, target), PERCENT);
    }
  },

  async scale(marks) {
    const rows = await readVega("seattle-weather-hourly-normals.csv");
    const columns = { target: "temperature", inputs: ["date"] };
    const sparse = await fitGaussianProcess(rows, {
      ...columns,
      inducing: 80,
      kernel: "SE * PER(period=1)",
    });
    const { lower, upper, iterations } = await sparse.bounds();
    const exact = (
      await fitGaussianProcess(rows, {
        ...columns,
        kernel: sparse.kernel,
        noise: sparse.noise,
        optimize: false,
        method: "exact",
      })
    ).summary.logMarginalLikelihood;
    marks.inform(
      `Lower, exact, upper (${iterations} iterations)`,
      [lower, exact, upper].map((value) => value.toFixed(1)).join(" "),
    );
    marks.between(
      "The upper bound's gap over the lower's",
      (upper - exact) / (exact - lower),
      0,
      0.2,
      SHORT,
    );
    const [found, seconds] = await timed(() =>
      searchKernel(rows, { ...columns, inducing: 80, depth: 2 }),
    );
    marks.atMost("A search's error in the daily period", await periodError(found, 1), 1, PERCENT);
    marks.atMost("Its time", seconds, 600, SECONDS);
  },

  async powerPlant(marks) {
    const rows = await readRows("tables/power-plant/data.txt");
    const [training, test] = [rows.slice(1000), rows.slice(0, 1000)];
    const predictions = await (
      await fitGaussianProcess(training, { target: "c5", restarts: 1 })
    ).predict(test);
    marks.inform("RMSE of a default sparse fit", rmse(predictions, test, "c5"), SHORT);
    marks.inform("In the 90% intervals", coverage(predictions, test, "c5"), PERCENT);
  },
};
