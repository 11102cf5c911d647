/** Kim, Lu, Flaxman and Teh, "Collaborative Filtering with Side Information: a Gaussian Process Perspective", 2016. */
import { createRandom } from "@tracta/core";
import {
  fitGaussianProcess,
  fitRatings,
  fitTucker,
  type RatingsOptions,
  type TuckerOptions,
} from "@tracta/gaussian-processes";
import {
  coverage,
  type Row,
  readFromR,
  readMovieLens,
  readRows,
  rmse,
} from "../processes/tables.js";
import type { Parts } from "../runner.js";

const FOUR = { digits: 4 };

function split(rows: readonly Row[], count: number): [Row[], Row[]] {
  const shuffled = Array.from(createRandom(1).permutation(rows.length), (at) => rows[at]);
  return [shuffled.slice(0, count), shuffled.slice(count)];
}

/** The error on all test rows, and on those of items that training lacks. */
async function ratingErrors(
  training: Row[],
  test: Row[],
  options: Partial<RatingsOptions>,
): Promise<number[]> {
  const model = await fitRatings(training, {
    user: "user",
    item: "item",
    rating: "rating",
    method: "map",
    ...options,
  });
  const seen = new Set(training.map(({ item }) => item));
  const pairsOf = (rows: Row[]) =>
    rows.map(({ user, item }) => ({ user: String(user), item: String(item) }));
  return Promise.all(
    [test, test.filter(({ item }) => !seen.has(item))].map(async (rows) =>
      rmse(await model.predict(pairsOf(rows)), rows, "rating"),
    ),
  );
}

function degrees(text: unknown): number {
  const [whole, minutes, seconds = 0] = (String(text).match(/[\d.]+/g) ?? []).map(Number);
  return whole + minutes / 60 + seconds / 3600;
}

const spreadOf = (values: readonly number[]): number => {
  const mean = values.reduce((a, b) => a + b) / values.length;
  return Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length);
};

export const parts: Parts = {
  async movieLens(marks) {
    const { training, test, users, items } = await readMovieLens();
    const errorOf = async (options: Partial<RatingsOptions>): Promise<number> =>
      (await ratingErrors(training, test, options))[0];
    const [plain, side] = [await errorOf({ constant: 0 }), await errorOf({ users, items })];
    marks.inform("PMF (published 0.9395)", plain, FOUR);
    marks.inform("PMF with biases", await errorOf({}), FOUR);
    marks.inform("Learned core (0.9270)", await errorOf({ core: "learned" }), FOUR);
    marks.atMost("Side information (0.9014)", side, 0.93, FOUR);
    marks.inform("Both (0.8995)", await errorOf({ users, items, core: "learned" }), FOUR);
    marks.inform(
      "BPMF (0.9024)",
      await errorOf({
        method: "bpmf",
        constant: 0,
        chains: 1,
        warmUp: 20,
        draws: 60,
        onWarning() {},
      }),
      FOUR,
    );
    marks.atLeast("Side information ahead of PMF", plain - side, 0.015, FOUR);
  },

  async sampled(marks) {
    const { training, test, users, items } = await readMovieLens();
    const errorOf = async (options: Partial<RatingsOptions>): Promise<number> =>
      (await ratingErrors(training, test, { method: undefined, ...options }))[0];
    marks.inform("The default", await errorOf({}), FOUR);
    marks.inform("With side information", await errorOf({ users, items }), FOUR);
  },

  async learnedCore(marks) {
    const { training, test, users, items } = await readMovieLens();
    const errorOf = async (options: Partial<RatingsOptions>): Promise<number> =>
      (await ratingErrors(training, test, { users, items, core: "learned", ...options }))[0];
    // The grid is judged on a tenth of the training rows.
    const grid = {
      priorSd: [0.16, 0.2],
      noise: [0.65, 0.8],
      userWeight: [0.3, 0.45],
      itemWeight: [0.3, 0.45],
    };
    marks.atMost("Both, tuned (0.8995)", await errorOf({ grid }), 0.905, FOUR);
    marks.atMost("Both, by Gibbs sampling", await errorOf({ method: "gibbs" }), 0.905, FOUR);
  },

  async dslabs(marks) {
    const { movielens } = await readFromR("dslabs", "movielens");
    const [training, test] = split(
      movielens.map(({ userId, movieId, rating }) => ({ user: userId, item: movieId, rating })),
      80_000,
    );
    const items = [
      ...new Map(
        movielens.map(({ movieId, genres, year }) => [
          movieId,
          { item: movieId, genres, decade: `${Math.floor(Number(year) / 10)}0s` },
        ]),
      ).values(),
    ];
    const [plain, biased, side] = [
      await ratingErrors(training, test, { constant: 0 }),
      await ratingErrors(training, test, {}),
      await ratingErrors(training, test, { items }),
    ];
    marks.atMost("Side information", side[0], 0.875, FOUR);
    marks.atLeast("Ahead of PMF", plain[0] - side[0], 0.03, FOUR);
    marks.atLeast("Ahead of PMF with biases", biased[0] - side[0], 0.01, FOUR);
    marks.atLeast("Ahead of PMF on unseen films", plain[1] - side[1], 0.1, FOUR);
    marks.inform(
      "With a learned core",
      (await ratingErrors(training, test, { items, core: "learned" }))[0],
      FOUR,
    );
  },

  async wind(marks) {
    const tables = await readFromR("gstat", "wind");
    const stations = tables["wind.loc"].map(({ Code, Latitude, Longitude }) => ({
      code: String(Code),
      north: degrees(Latitude),
      west: degrees(Longitude),
    }));
    const [training, test] = split(
      tables.wind.flatMap((row, day) =>
        stations.map(({ code, north, west }) => ({ north, west, day, speed: row[code] })),
      ),
      20_000,
    );
    const space = (["north", "west"] as const)
      .map(
        (name) => `SE(${name}, length=${0.5 * spreadOf(stations.map((station) => station[name]))})`,
      )
      .join(" * ");
    const modes = [
      { columns: ["north", "west"], kernel: space },
      {
        columns: ["day"],
        kernel: "PER(variance=0.2, period=365.25, length=1) + SE(variance=0.05, length=730)",
        settings: { size: 31 },
      },
    ];
    const predict = async (options: Partial<TuckerOptions>) =>
      (await fitTucker(training, { target: "speed", modes, noise: 0.78, ...options })).predict(
        test,
      );
    const [full, predictions] = [
      rmse(await predict({ method: "full-rank" }), test, "speed"),
      await predict({ chains: 1 }),
    ];
    marks.inform("Full rank", full, FOUR);
    marks.atMost("Rank 5", rmse(predictions, test, "speed"), 4.87, FOUR);
    marks.atMost("Behind full rank", rmse(predictions, test, "speed") - full, 0.02, { digits: 2 });
    marks.inform("In the 90% intervals", coverage(predictions, test, "speed"), {
      unit: "%",
      digits: 3,
    });
  },

  async california(marks) {
    const all = await readRows("tables/california-housing/housing.csv.gz");
    const [training, test] = split(
      all.map(({ longitude, latitude, median_house_value }) => ({
        longitude,
        latitude,
        price: Math.log(Number(median_house_value)),
      })),
      10_000,
    );
    const process = await fitGaussianProcess(training.slice(0, 1000), { target: "price" });
    marks.inform(
      "An exact process of 1,000 rows",
      rmse(await process.predict(test), test, "price"),
      FOUR,
    );
    const modes = process.kernel.split(" * ").map((kernel, at) => ({
      kernel,
      columns: [process.inputs[at]],
      features: "fourier",
      settings: { size: 100 },
    }));
    const model = await fitTucker(training, {
      target: "price",
      modes,
      rank: 10,
      noise: process.noise,
      method: "map",
      epochs: 100,
    });
    marks.inform(
      "Rank 10 on 100 Fourier features of 10,000 rows",
      rmse(await model.predict(test), test, "price"),
      FOUR,
    );
  },
};
