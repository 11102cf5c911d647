import { fileURLToPath } from "node:url";
import { dot } from "@tracta/numerics";
import { expect, test } from "vitest";
import { fitGaussianProcess, fitTucker, loadRatings, loadTucker } from "../src/index.js";
import { Joint } from "../src/tucker/joint.js";
import { Evaluator, Layout } from "../src/tucker/tensor.js";
import { mean, near, quiet } from "./support.js";
import { grid, holed, MODES, normals, predicted, randomStudy, range } from "./tucker-support.js";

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
