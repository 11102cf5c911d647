/** Kim and Teh, "Scaling up the Automatic Statistician", 2018. */
import { fitGaussianProcess, type GaussianProcess, searchKernel } from "@tracta/gaussian-processes";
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
