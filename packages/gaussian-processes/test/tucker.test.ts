import { fileURLToPath } from "node:url";
import { createRandom, createRegistry, createTask } from "@tracta/core";
import { dot } from "@tracta/numerics";
import { loadDense } from "@tracta/numerics/dense";
import { expect, test } from "vitest";
import {
  fillGaps,
  fitGaussianProcess,
  fitRatings,
  fitTucker,
  gaussianProcesses,
  loadRatings,
  loadTucker,
} from "../src/index.js";
import { Joint } from "../src/tucker/joint.js";
import { learnMode } from "../src/tucker/modes.js";
import { sampleChains } from "../src/tucker/samplers/chains.js";
import { drawNatural, regress } from "../src/tucker/samplers/gaussian.js";
import { Hamiltonian } from "../src/tucker/samplers/hamiltonian.js";
import { mixingOf } from "../src/tucker/samplers/mixing.js";
import { drawRowPrior } from "../src/tucker/samplers/wishart.js";
import { Evaluator, Layout } from "../src/tucker/tensor.js";
import { mean, near, quiet } from "./support.js";

const [dense, registry, random] = [
  await loadDense(),
  createRegistry([gaussianProcesses()]),
  createRandom(1),
];
const normals = (length) => Float64Array.from({ length }, () => random.normal());
const range = (length) => new Int32Array(length).map((_, at) => at);
const predicted = async (model, rows) => (await model.predict(rows)).map((row) => row.predicted);

/** Each level has two of the features. */
function randomStudy(sizes, ranks, core, count = 12) {
  const designs = sizes.map((size) => ({
    size,
    starts: range(size + 1).map((at) => 2 * at),
    indices: range(2 * size).map((at) => ((at + 1) >> 1) % size),
    values: normals(2 * size),
    unseen: new Float64Array(size),
    levelOf: range(count).map((at) => at % size),
  }));
  return {
    layout: new Layout(sizes, ranks, core),
    designs,
    targets: normals(count),
    examples: range(count),
    noise: 0.4,
    priors: ranks.map((rank) => 1 / rank),
  };
}

test("the function is the full weight tensor times the Kronecker features", () => {
  const { layout, designs } = randomStudy([3, 4, 5], [2, 3, 4], "learned");
  const parameters = normals(layout.size);
  const feature = (mode, index) =>
    [4, 5].reduce(
      (sum, at) => sum + (designs[mode].indices[at] === index ? designs[mode].values[at] : 0),
      0,
    );
  let plain = 0;
  for (let cell = 0; cell < 60 * 24; cell++) {
    const [features, units] = [
      [cell % 3, Math.floor(cell / 3) % 4, Math.floor(cell / 12) % 5],
      [Math.floor(cell / 720), Math.floor(cell / 240) % 3, Math.floor(cell / 60) % 4],
    ];
    plain += features.reduce(
      (product, index, mode) =>
        product *
        feature(mode, index) *
        parameters[layout.offsets[mode] + index * layout.ranks[mode] + units[mode]],
      parameters[layout.coreAt + Math.floor(cell / 60)],
    );
  }
  const evaluator = new Evaluator(layout, designs).embed(parameters);
  near(
    [evaluator.at(parameters, 2), dot(evaluator.products, parameters.subarray(layout.coreAt))],
    [plain, plain],
    1e-12,
  );
});

test.for([
  [[3, 4, 5], [2, 3, 2], "learned"],
  [[6, 5], [3, 3], "identity"],
  [[6, 5], [2, 3], "learned"],
  [[4, 3, 3], [2, 2, 2], "diagonal"],
])("gradients match differences, and batches average to the whole %#", (shape) => {
  const study = randomStudy(...shape);
  const [joint, parameters, { free }] = [
    new Joint(study),
    normals(study.layout.size),
    study.layout,
  ];
  const gradientOn = (batch) => {
    const out = new Float64Array(free);
    joint.gradient(parameters, batch, out);
    return out;
  };
  const valueAt = (at, shift) =>
    joint.gradient(
      parameters.with(at, parameters[at] + shift),
      study.examples,
      new Float64Array(free),
    );
  const whole = gradientOn(study.examples);
  near(
    whole,
    whole.map((_, at) => (valueAt(at, 1e-5) - valueAt(at, -1e-5)) / 2e-5),
    1e-6 * Math.max(...whole.map(Math.abs)),
  );
  const parts = [0, 2, 4, 6, 8, 10].map((from) =>
    gradientOn(study.examples.subarray(from, from + 2)),
  );
  near(
    whole.map((_, at) => mean(parts.map((part) => part[at]))),
    whole,
    1e-9,
  );
});

const grid = Array.from({ length: 42 }, (_, at) => ({
  a: (at % 6) + 0.5,
  b: Math.floor(at / 6) * 1.1,
})).map((row) => ({ ...row, y: Math.sin(row.a) * Math.cos(row.b / 2) + 0.1 * random.normal() }));
const holed = grid.filter((_, at) => at % 5 > 0);
const MODES = [
  { columns: ["a"], kernel: "SE(length=0.9)" },
  { columns: ["b"], kernel: "SE(length=1.2, variance=2)" },
];

test("the full-rank model is the exact process of the product kernel", async () => {
  const options = { target: "y", noise: 0.1 };
  const exact = await fitGaussianProcess(holed, {
    ...options,
    kernel: "SE(a, length=0.9) * SE(b, length=1.2, variance=2)",
    optimize: false,
  });
  const full = await fitTucker(holed, { ...options, modes: MODES, method: "full-rank" });
  const asked = [...grid, { a: 7.7, b: 1.3 }];
  const [own, other] = await Promise.all(
    [await loadTucker(full.toBytes()), exact].map(async (model) =>
      (await model.predict(asked)).flatMap(Object.values),
    ),
  );
  near(own, other, 1e-8);
});

test.for([
  [2, 12],
  [5, 5.88],
])("a weight under the prior of rank %d has its moments", ([rank, fourth]) => {
  const one = {
    size: 1,
    starts: range(2),
    indices: range(1),
    values: Float64Array.of(1),
    unseen: new Float64Array(1),
    levelOf: range(1),
  };
  const layout = new Layout([1, 1], [rank, rank], "learned");
  const evaluator = new Evaluator(layout, [one, one]);
  const draws = new Float64Array(100_000).map(() => {
    const parameters = normals(layout.size).map((value, at) =>
      at < layout.coreAt ? value / Math.sqrt(rank) : value,
    );
    return evaluator.embed(parameters).at(parameters, 0);
  });
  near(
    [
      mean(draws),
      mean(draws.map((draw) => draw ** 2)),
      mean(draws.map((draw) => draw ** 4)) / fourth,
    ],
    [0, 1, 1],
    0.12,
  );
});

test("on a full matrix, the best fit shrinks the singular values", async () => {
  const wave = (index, at) => Math.cos((Math.PI * index * (at + 0.5)) / 8) / 2;
  const cells = (values) =>
    Array.from({ length: 64 }, (_, at) => ({
      i: at % 8,
      j: at >> 3,
      y: values.reduce(
        (sum, value, index) => sum + value * wave(index + 1, at % 8) * wave(4 - index, at >> 3),
        0,
      ),
    }));
  const options = {
    target: "y",
    modes: [{ columns: ["i"] }, { columns: ["j"] }],
    method: "map",
    core: "identity",
    rank: 3,
    priorSd: 0.5,
    standardize: false,
    epochs: 2000,
  };
  near(
    await predicted(await fitTucker(cells([9, 5, 1, 0.5]), { ...options, noise: 0.5 }), cells([])),
    cells([7, 3]).map(({ y }) => y),
    2e-3,
  );
  const warnings = [];
  await fitTucker(cells([9, 5]), {
    ...options,
    noise: 5,
    onWarning: ({ code }) => warnings.push(code),
  });
  expect(warnings).toEqual(["collapsed"]);
});

test.for([true, false])(
  "Hamiltonian chains reproduce the core's Gaussian posterior (U-turns: %s)",
  (uTurns) => {
    const study = randomStudy([3, 4], [2, 2], "learned");
    const [parameters, joint, { coreAt, size }] = [
      normals(study.layout.size),
      new Joint(study),
      study.layout,
    ];
    const evaluator = new Evaluator(study.layout, study.designs).embed(parameters);
    const posterior = regress(dense, study, study.noise, 1, 4, (example, out) => {
      evaluator.at(parameters, example);
      out.set(evaluator.products);
    });
    const covariance = new Float64Array(16);
    dense.choleskyInverse(posterior.factor, 4, covariance);
    const centre = drawNatural(posterior);
    const all = new Float64Array(size);
    const chain = new Hamiltonian(
      (core, gradient) => {
        parameters.set(core, coreAt);
        const value = joint.gradient(parameters, study.examples, all);
        gradient.set(all.subarray(coreAt));
        return value;
      },
      new Float64Array(4),
      createRandom(2),
      200,
      uTurns,
    );
    const draws = Array.from({ length: 3200 }, () => chain.next()).slice(200);
    for (let at = 0; at < 4; at++) {
      const scores = draws.map((draw) => (draw[at] - centre[at]) / Math.sqrt(covariance[5 * at]));
      near([mean(scores), mean(scores.map((score) => score ** 2))], [0, 1], 0.15);
    }
  },
);

test.for(["nuts", "gibbs"])("without data, %s reproduces the prior", async (method) => {
  const study = { ...randomStudy([3, 4], [4, 4], "learned"), examples: range(0) };
  const { draws } = await sampleChains(
    study,
    dense,
    { method, chains: 1, warmUp: 100, draws: 400 },
    createRandom(1),
    createTask(),
  );
  expect(
    mean(
      draws
        .filter((_, at) => at % study.layout.size < study.layout.coreAt)
        .map((value) => value ** 2),
    ),
  ).toBeCloseTo(1 / 4, 1.7);
});

test.for([
  [MODES.map((mode) => ({ ...mode, settings: { size: 3 } }))],
  [
    [
      { columns: ["a"], features: "identity", settings: { constant: 1 } },
      { columns: ["b"], features: "identity" },
    ],
  ],
])("NUTS and Gibbs agree on predictions %#", async ([modes]) => {
  const models = await Promise.all(
    ["nuts", "gibbs"].map((method) =>
      fitTucker(holed, { target: "y", modes, rank: 2, noise: 0.3, method, draws: 400, ...quiet }),
    ),
  );
  const [first, second] = await Promise.all(models.map((model) => model.predict(grid)));
  const error = Math.hypot(
    ...models.map(({ summary }) => Math.min(400, summary.mixing.effectiveDraws) ** -0.5),
  );
  near(
    first.map(({ predicted, sd }, at) => (predicted - second[at].predicted) / sd),
    new Float64Array(42),
    4 * error,
  );
  expect(mean(first.map(({ sd }, at) => sd / second[at].sd))).toBeCloseTo(1, 1);
  expect((await models[0].components(grid))[0].length).toBe(4);
});

test("R-hat sees chains that stand apart, and they are reported", async () => {
  const chains = [0, 1].map(() => [...normals(500)]);
  expect(mixingOf(chains)).toMatchObject({
    rHat: expect.closeTo(1, 1),
    effectiveDraws: expect.closeTo(1000, -2.8),
  });
  expect(mixingOf([chains[0], chains[1].map((draw) => draw + 2)]).rHat).toBeGreaterThan(1.4);
  const warnings = [];
  await fitTucker(holed, {
    target: "y",
    modes: MODES,
    method: "hmc",
    noise: 0.01,
    warmUp: 0,
    draws: 6,
    onWarning: ({ code }) => warnings.push(code),
  });
  expect(warnings).toEqual(["not-mixed"]);
});

test("the Normal-Wishart update has its means", () => {
  const rows = Float64Array.of(1, 2, 3, 1, 2, 0);
  const draws = Array.from({ length: 8000 }, () => drawRowPrior(rows, 2, random));
  // The inverse scale is [[7.8, 1.4], [1.4, 4.2]], with 5 degrees; the centre is 0.6 times the mean (2, 1).
  const precision = [4.2, -1.4, -1.4, 7.8].map((entry) => (5 * entry) / 30.8);
  near(
    [0, 1, 2, 3].map((at) => mean(draws.map((draw) => draw.precision[at]))),
    precision,
    0.03,
  );
  near(
    [0, 1].map((at) => mean(draws.map((draw) => draw.pull[at]))),
    [0, 2].map((at) => 1.2 * precision[at] + 0.6 * precision[at + 1]),
    0.04,
  );
});

async function innerProduct(mode, levels, seed) {
  const both = { distinct: levels, of: range(2) };
  const { size, starts, indices, values } = (
    await learnMode(mode, both, registry, createRandom(seed))
  ).design(both);
  const rows = [0, 1].map(() => new Float64Array(size));
  for (let at = 0; at < starts[2]; at++) rows[Number(at >= starts[1])][indices[at]] = values[at];
  return dot(...rows);
}

test.for([
  [
    { columns: ["id", "tags"], features: "hashing" },
    [
      ["a", "x|y|z"],
      ["b", "x|y"],
    ],
    2 * 0.45 ** 2,
  ],
  [
    { columns: ["x"], features: "fourier", kernel: "SE(length=2, variance=3)" },
    [[0.5], [2.5]],
    3 * Math.exp(-0.5),
  ],
])(
  "random features %# equal their kernel on average, ever more closely",
  async ([mode, levels, kernel]) => {
    const errors = await Promise.all(
      [4, 16].map((size) =>
        Promise.all(
          Array.from(
            range(1500),
            async (seed) =>
              (await innerProduct({ ...mode, settings: { size } }, levels, seed)) - kernel,
          ),
        ),
      ),
    );
    const [few, many] = errors.map((own) => mean(own.map((error) => error ** 2)));
    expect(Math.abs(mean(errors[1]))).toBeLessThan(4 * Math.sqrt(many / 1500));
    expect(Math.abs(few / many - 4)).toBeLessThan(1);
  },
);

test("Nyström features on all the levels are exact", async () => {
  expect(
    await innerProduct(
      { columns: ["x"], features: "nystrom", kernel: "SE(length=2)" },
      [[0.5], [2.5]],
      1,
    ),
  ).toBeCloseTo(Math.exp(-0.5), 12);
});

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

test("bad input is refused by name", async () => {
  const tucker = (options) => fitTucker(holed, { target: "y", modes: MODES, ...options });
  await expect(tucker({ modes: [{ columns: ["y"] }] })).rejects.toThrow(/without the target/);
  await expect(tucker({ modes: [{ columns: ["a"], features: "waves" }] })).rejects.toThrow(
    /"fourier"/,
  );
  await expect(
    tucker({ modes: [{ columns: ["a"], features: "fourier", kernel: "PER" }] }),
  ).rejects.toThrow(/product of SE/);
  await expect(tucker({ modes: [...MODES, ...MODES], rank: 100 })).rejects.toMatchObject({
    code: "limit-exceeded",
  });
  await expect(tucker({ signal: AbortSignal.abort() })).rejects.toMatchObject({
    code: "cancelled",
  });
  await expect(
    (await tucker({ method: "map", noise: 0.1, epochs: 2, ...quiet })).predict([{ a: 1, b: null }]),
  ).rejects.toThrow(/every cell of "b"/);
  await expect(fitRatings(ratings, { ...COLUMNS, items: [...films, films[0]] })).rejects.toThrow(
    /row 41.*a repeat/,
  );
  await expect(fitRatings(ratings, { ...COLUMNS, grid: { depth: [1] } })).rejects.toThrow(
    /"depth"/,
  );
});

test("the saved formats open", async () => {
  const fixture = (kind) => fileURLToPath(new URL(`fixtures/${kind}-1.tracta`, import.meta.url));
  near(
    await predicted(await loadTucker(fixture("tucker")), [
      { x: 2.5, side: "up" },
      { x: 2.5, side: "down" },
    ]),
    [Math.sin(2.5), -Math.sin(2.5)],
    0.15,
  );
  expect(
    (await (await loadRatings(fixture("ratings"))).recommend("ann")).map(({ item }) => item),
  ).toEqual(["c", "d"]);
  await expect(loadTucker(fixture("ratings"))).rejects.toThrow(/kind "ratings"/);
});
