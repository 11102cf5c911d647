import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { fillGaps, fitRatings, loadRatings } from "../src/index.js";
import { mean, quiet } from "./support.js";
import { random } from "./tucker-support.js";

const films = Array.from({ length: 40 }, (_, at) => ({
  film: `f${at}`,
  genres: at % 2 ? "Drama|War" : "Comedy",
}));
const stars = (user, film) => 3 + ((user + film) % 2 ? 1.5 : -1.5);
const ratings = Array.from({ length: 30 * 38 }, (_, at) => [at % 30, Math.floor(at / 30)])
  .filter(() => random.integer(2))
  .map(([user, film]) => ({
    user,
    film: `f${film}`,
    stars: stars(user, film) + 0.2 * random.normal(),
  }));
const COLUMNS = { user: "user", item: "film", rating: "stars", items: films, rank: 3 };

test.for([
  {},
  { method: "bpmf", draws: 20, warmUp: 20 },
  { core: "learned", grid: { noise: [0.2, 500], itemWeight: [0.45, 0.6] } },
])("ratings follow attributes to films that nobody rated %j", async (options) => {
  const model = await loadRatings(
    (await fitRatings(ratings, { ...COLUMNS, ...options, ...quiet })).toBytes(),
  );
  const [known, cold, described, stranger] = await model.predict([
    { user: 0, item: "f1" },
    { user: "0", item: "f39" },
    { user: 1, item: { genres: "War|Drama" } },
    { user: "new", item: "f1" },
  ]);
  expect([
    known.predicted > 4,
    cold.predicted > 3.6,
    described.predicted < 2.4,
    stranger.sd > known.sd,
  ]).toEqual([true, true, true, true]);
  const best = await model.recommend(0, { top: 5 });
  expect(
    best.filter(
      ({ item }) =>
        item.slice(1) % 2 === 1 && !ratings.some(({ user, film }) => user === 0 && film === item),
    ).length,
  ).toBe(5);
  if (options.grid) expect(model.summary.choices.noise).toBe(0.2);
});

test.for([false, true])(
  "gaps are filled with honest intervals (whole days missing: %s)",
  async (wholeDays) => {
    const all = Array.from({ length: 6 * 60 }, (_, at) => ({
      station: `s${at % 6}`,
      day: new Date(Date.UTC(2026, 0, 1 + Math.floor(at / 6))),
      wind:
        10 + (at % 6) + (2 + (at % 3)) * Math.sin(Math.floor(at / 6) / 4) + 0.3 * random.normal(),
    }));
    const data = all.map((row, at) => ({
      ...row,
      wind: at % 7 === 0 || (wholeDays && Math.floor(at / 6) % 10 === 4) ? null : row.wind,
    }));
    const { gaps } = await fillGaps(data, {
      target: "wind",
      place: ["station"],
      time: "day",
      draws: 50,
      warmUp: 50,
      ...quiet,
    });
    expect(
      Math.sqrt(mean(gaps.map(({ row, predicted }) => (predicted - all[row - 1].wind) ** 2))),
    ).toBeLessThan(0.5);
    expect(
      mean(gaps.map(({ row, low, high }) => low < all[row - 1].wind && all[row - 1].wind < high)),
    ).toBeGreaterThan(0.78);
  },
);

test("bad attributes and grids are refused by name", async () => {
  await expect(fitRatings(ratings, { ...COLUMNS, items: [...films, films[0]] })).rejects.toThrow(
    /row 41.*a repeat/,
  );
  await expect(fitRatings(ratings, { ...COLUMNS, grid: { depth: [1] } })).rejects.toThrow(
    /"depth"/,
  );
});

test("by default, intervals hold and the error is near the noise", async () => {
  const random = createRandom(3);
  const tastes = (count) => Array.from({ length: count }, () => [random.normal(), random.normal()]);
  const [people, films] = [tastes(60), tastes(40)];
  const all = people.flatMap(([a, b], user) =>
    films.map(([c, d], item) => ({ user, item, stars: a * c + b * d + 0.3 * random.normal() })),
  );
  const isHeld = ({ user, item }) => (7 * user + item) % 3 === 0;
  const options = {
    user: "user",
    item: "item",
    rating: "stars",
    onWarning: ({ message }) => expect.fail(message),
  };
  const model = await fitRatings(
    all.filter((row) => !isHeld(row)),
    options,
  );
  const held = all.filter(isHeld);
  const predictions = await model.predict(held);
  const meanOf = (measure) =>
    predictions.reduce((sum, own, at) => sum + measure(own, held[at].stars), 0) / held.length;
  expect(Math.sqrt(meanOf(({ predicted }, stars) => (predicted - stars) ** 2))).toBeLessThan(0.42);
  expect(meanOf(({ low, high }, stars) => low <= stars && stars <= high)).toBeCloseTo(0.9, 1);
  expect(predictions.every(({ sd }) => sd > 0)).toBe(true);
});
