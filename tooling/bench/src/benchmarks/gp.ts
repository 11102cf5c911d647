/** Gaussian processes: an exact fit beside scikit-learn, the sparse bound's growth, and two everyday jobs. */
import { writeFile } from "node:fs/promises";
import { createRandom } from "@tracta/core";
import { fitGaussianProcess, fitRatings } from "@tracta/gaussian-processes";
import { dataFile, temporaryFolder } from "@tracta/testing";
import { runCommand } from "../command.js";
import { runPeer } from "../peers.js";
import { readMovieLens, readRows, timed } from "../processes/tables.js";
import type { Parts } from "../runner.js";
import { measure } from "../timing.js";

const [SECONDS, TIMES] = [
  { unit: "s", digits: 3 },
  { unit: "times", digits: 3 },
];

export const parts: Parts = {
  /** First, so that the peak of memory is its own. */
  async sparse(marks) {
    const random = createRandom(1);
    const seconds: number[] = [];
    for (const length of [10_000, 100_000]) {
      const rows = Array.from({ length }, () => 10 * random.uniform()).map((x) => ({
        x,
        y: Math.sin(3 * x) + x + random.normal(),
      }));
      const options = { target: "y", kernel: "SE + PER", inducing: 100, optimize: false };
      seconds.push((await measure(() => fitGaussianProcess(rows, options), { repeats: 3 })).best);
      marks.inform(
        `The bound on ${length} rows, with their reading`,
        seconds.at(-1) as number,
        SECONDS,
      );
    }
    marks.atMost("Ten times the rows take", seconds[1] / seconds[0], 11, TIMES);
    marks.atMost("Peak memory", process.resourceUsage().maxRSS / 1000, 1000, {
      unit: "MB",
      digits: 3,
    });
  },

  async exact(marks) {
    const raw = (await readRows("tables/power-plant/data.txt"))
      .slice(0, 2000)
      .map((row) => Object.values(row).map(Number));
    const columns = raw[0].map((_, at) => {
      const mean = raw.reduce((sum, row) => sum + row[at], 0) / raw.length;
      const spread = Math.sqrt(
        raw.reduce((sum, row) => sum + (row[at] - mean) ** 2, 0) / raw.length,
      );
      return raw.map((row) => (row[at] - mean) / spread);
    });
    const rows = raw.map((_, row) =>
      Object.fromEntries([..."abcdy"].map((name, at) => [name, columns[at][row]])),
    );
    const kernel = [..."abcd"].map((name) => `SE(${name}, variance=1, length=1)`).join(" * ");
    const [model, own] = await timed(() =>
      fitGaussianProcess(rows, {
        target: "y",
        kernel,
        noise: 0.1,
        priors: "none",
        standardize: false,
      }),
    );
    const input = {
      x: Float64Array.from(rows.flatMap(({ a, b, c, d }) => [a, b, c, d])),
      y: Float64Array.from(columns[4]),
    };
    const peer = await runPeer<{ seconds: number; value: number }>("gaussian_process.py", {
      requirements: ["scikit-learn", "numpy"],
      input,
    });
    marks.inform("Tracta", own, SECONDS);
    marks.inform("scikit-learn", peer.seconds, SECONDS);
    marks.atLeast(
      "Likelihood above scikit-learn's",
      model.summary.logMarginalLikelihood - peer.value,
      -0.05,
      { digits: 2 },
    );
    marks.atLeast("Speed over scikit-learn", peer.seconds / own, 1, TIMES);
  },

  async forecast(marks) {
    const { seconds } = await runCommand([
      "forecast",
      dataFile("tables/series/co2-mm-mlo.csv"),
      "--time",
      "Date",
      "--target",
      "Average",
      "--quiet",
    ]);
    marks.atMost("A default forecast of CO2", seconds, 5, SECONDS);

    using folder = temporaryFolder();
    const random = createRandom(1);
    const lines = Array.from({ length: 10_000 }, (_, day) => {
      const [week, year] = [7, 365.25].map((period) => Math.sin((2 * Math.PI * day) / period));
      const date = new Date(Date.UTC(1995, 0, 1 + day)).toISOString().slice(0, 10);
      return `${date},${200 + day / 20 + 20 * week + 30 * year + 5 * random.normal()}`;
    });
    const file = folder.file("days.csv");
    await writeFile(file, ["day,sold", ...lines].join("\n"));
    const long = await runCommand(["forecast", file, "--time", "day", "--target", "sold"]);
    marks.atMost("One of 10,000 days", long.seconds, 10, SECONDS);
    marks.atMost("Its memory", long.megabytes, 300, { unit: "MB", digits: 3 });
  },

  async ratings(marks) {
    const { training, users, items } = await readMovieLens();
    const [, seconds] = await timed(() =>
      fitRatings(training, { user: "user", item: "item", rating: "rating", users, items }),
    );
    marks.atMost("A fit of MovieLens 100K", seconds, 30, SECONDS);
  },
};
