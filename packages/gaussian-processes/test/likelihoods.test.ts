import { readFileSync } from "node:fs";
import { createRandom, createTask } from "@tracta/core";
import { sigmoid } from "@tracta/numerics";
import { expect, test } from "vitest";
import { fitRatings, fitTucker, loadRatings, loadTucker } from "../src/index.js";
import { Joint } from "../src/tucker/joint.js";
import { Link } from "../src/tucker/likelihoods.js";
import { sampleChains } from "../src/tucker/samplers/chains.js";
import { regressCore } from "../src/tucker/samplers/core.js";
import { drawNatural, regress } from "../src/tucker/samplers/gaussian.js";
import { drawPolyaGamma } from "../src/tucker/samplers/polya-gamma.js";
import { Evaluator } from "../src/tucker/tensor.js";
import { mean, near, quiet } from "./support.js";
import { dense, normals, random, randomStudy, range } from "./tucker-support.js";

const KINDS = ["bernoulli", "negative-binomial"];

function linkedStudy(likelihood) {
  const study = randomStudy([3, 4], [2, 2], "learned", 24);
  const targets = study.targets.map(() => random.integer(likelihood === "bernoulli" ? 2 : 5));
  return { ...study, targets, link: new Link(likelihood, 0.3) };
}

test.for([
  [1, 0],
  [0.4, 3],
  [25, -1],
])("Pólya-Gamma draws of %f trials at %f have the known Laplace transform", ([trials, tilt]) => {
  const at = 4 / trials;
  const draws = Array.from({ length: 20_000 }, () => drawPolyaGamma(trials, tilt, random));
  expect(mean(draws.map((draw) => Math.exp(-at * draw)))).toBeCloseTo(
    (Math.cosh(tilt / 2) / Math.cosh(Math.sqrt(tilt ** 2 / 4 + at / 2))) ** trials,
    2,
  );
});

test.for(KINDS)("the gradient under %s matches central differences", (likelihood) => {
  const study = linkedStudy(likelihood);
  const point = normals(study.layout.size);
  const gradient = new Float64Array(point.length);
  const joint = new Joint(study);
  joint.gradient(point, study.examples, gradient);
  const moved = (at, by) =>
    joint.gradient(point.with(at, point[at] + by), study.examples, gradient.slice());
  near(
    gradient,
    point.map((_, at) => (moved(at, 1e-6) - moved(at, -1e-6)) / 2e-6),
    1e-5,
  );
});

test.for(KINDS)("Gibbs sampling and NUTS agree under %s", async (likelihood) => {
  const study = linkedStudy(likelihood);
  const { size } = study.layout;
  const evaluator = new Evaluator(study.layout, study.designs);
  async function posteriorMeans(method) {
    const sampling = { method, chains: 1, warmUp: 100, draws: 1500, kept: 1500 };
    const { draws } = await sampleChains(study, dense, sampling, createRandom(1), createTask());
    const sums = new Float64Array(12);
    for (const draw of range(1500)) {
      const parameters = draws.subarray(draw * size, (draw + 1) * size);
      evaluator.embed(parameters);
      for (const at of range(12)) sums[at] += evaluator.at(parameters, at) / 1500;
    }
    return sums;
  }
  near(await posteriorMeans("gibbs"), await posteriorMeans("nuts"), 0.15);
});

test("the core's posterior by levels is that by examples", () => {
  const study = { ...randomStudy([3, 4], [2, 3], "learned"), weights: normals(12).map(Math.exp) };
  const parameters = normals(study.layout.size);
  const evaluator = new Evaluator(study.layout, study.designs).embed(parameters);
  const examples = [0, 1, 2].map((level) => [...study.examples].filter((at) => at % 3 === level));
  const plain = regress(dense, study, study.noise, 1, 6, (example, out) => {
    evaluator.at(parameters, example);
    out.set(evaluator.products);
  });
  near(
    drawNatural(regressCore(dense, study, evaluator.embeddings, examples)),
    drawNatural(plain),
    1e-10,
  );
});

const COLUMNS = { user: "user", item: "item", rating: "y", rank: 2, ...quiet };
const taste = ({ user, item }) => ((user + item) % 2 ? 1 : -1);
const pairs = Array.from(range(1600), (at) => ({ user: at % 40, item: Math.floor(at / 40) }));
const [seen, unseen] = [0, 1].map((held) =>
  pairs.filter(({ user, item }) => Number((user + 2 * item) % 5 === 0) === held),
);

test.for(["gibbs", "map"])("clicks get probabilities by %s", async (method) => {
  const chance = (pair) => sigmoid(2 * taste(pair) - 1);
  const rows = seen.map((pair) => ({ ...pair, y: random.uniform() < chance(pair) }));
  const model = await fitRatings(rows, { ...COLUMNS, method, likelihood: "bernoulli", priorSd: 1 });
  const found = await (await loadRatings(model.toBytes())).predict(unseen);
  const errors = found.map(({ predicted }, at) => Math.abs(predicted - chance(unseen[at])));
  expect(mean(errors)).toBeLessThan(0.12);
});

test("counts get their dispersion, and whole intervals that hold", async () => {
  // A geometric count has a dispersion of 1.
  const draw = (pair) =>
    Math.floor(-Math.log(random.uniform()) / Math.log1p(Math.exp(-1 - taste(pair))));
  const rows = seen.map((pair) => ({ ...pair, y: draw(pair) }));
  const model = await fitRatings(rows, { ...COLUMNS, likelihood: "negative-binomial" });
  const found = await model.predict(unseen);
  const liked = found.filter((_, at) => taste(unseen[at]) > 0);
  expect(Math.abs(model.summary.noise - 1)).toBeLessThan(0.25);
  expect(Math.abs(mean(liked.map(({ predicted }) => predicted)) - Math.exp(2))).toBeLessThan(1.5);
  expect(found.every(({ low, high }) => Number.isInteger(low) && Number.isInteger(high))).toBe(
    true,
  );
  const above = mean(found.map(({ high }, at) => Number(draw(unseen[at]) > high)));
  expect(Math.abs(above - 0.05)).toBeLessThan(0.035);
});

test.for([{ core: "learned" }, { likelihood: "bernoulli" }])(
  "all users' recommendations are each one's own %j",
  async (options) => {
    const rows = seen.map((pair) => ({ ...pair, y: Number(taste(pair) > random.normal()) }));
    const model = await fitRatings(rows, { ...COLUMNS, ...options, warmUp: 5, draws: 5 });
    const all = await model.recommendAll({ top: 3 });
    expect(all).toHaveLength(120);
    expect(all.filter(({ user }) => user === 7)).toMatchObject(
      await model.recommend(7, { top: 3 }),
    );
  },
);

test.for([
  [{ likelihood: "bernoulli" }, /takes 0 and 1, but "y" has 2.5/],
  [{ likelihood: "negative-binomial" }, /whole numbers/],
  [{ likelihood: "bernoulli", method: "full-rank" }, /needs Gaussian noise/],
])("%j is refused", async ([options, message]) => {
  const rows = [0, 1, 2.5].map((y, id) => ({ id, y }));
  await expect(
    fitTucker(rows, { target: "y", modes: [{ columns: ["id"] }], ...options }),
  ).rejects.toThrow(message);
});

test("the saved formats keep their likelihood", async () => {
  const fixture = (kind) => readFileSync(new URL(`fixtures/${kind}-2.tracta`, import.meta.url));
  const [busy] = await (await loadTucker(fixture("tucker"))).predict([{ shop: "a", day: "sat" }]);
  expect(Math.abs(busy.predicted - 40)).toBeLessThan(8);
  const [liked] = await (await loadRatings(fixture("ratings"))).predict([
    { user: "ann", item: "a" },
  ]);
  expect(liked.predicted).toBeGreaterThan(0.8);
  expect(liked.high).toBeLessThan(1);
});
