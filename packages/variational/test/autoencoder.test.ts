/** Autoencoders as users meet them. */
import { CircuitBuilder } from "@tracta/circuits";
import { createRandom } from "@tracta/core";
import { toTable } from "@tracta/data";
import { setUpTensorFlow } from "@tracta/neural";
import { logSumExp } from "@tracta/numerics";
import { expect, test } from "vitest";
import { shapeImages } from "../src/evaluation.js";
import {
  fitAutoencoder,
  fitSemiSupervised,
  loadAutoencoder,
  loadSemiSupervised,
  PosteriorFamily,
} from "../src/index.js";
import { animals, covariance, list, mean, near } from "./support.js";

const { tf } = await setUpTensorFlow({ backend: "cpu" });
const rows = animals();
const SHORT = { steps: 250, rate: 0.01, hidden: [16], validation: 0 };
const random = createRandom(1);
/** Six noisy copies of one bit. */
const bits = list(200, (at) => list(6, () => Number(random.uniform() < (at % 2 ? 0.95 : 0.05))));
const allBits = list(64, (state) => list(6, (bit) => (state >> bit) & 1));

test("a table's rows come back in its own columns and units", async () => {
  const model = await fitAutoencoder(
    rows.map((row, at) => ({ ...row, note: `row ${at} <b>`, wing: at % 9 ? row.wing : null })),
    SHORT,
  );
  expect(model.notices.join()).toMatch(/"note".*Empty cells/);
  const back = await model.decode(await model.encode(toTable(rows)));
  expect(mean(back.map(({ kind }, at) => Number(kind === rows[at].kind)))).toBeGreaterThan(0.95);
  expect(mean(back.map(({ mass }, at) => Math.abs(mass - rows[at].mass)))).toBeLessThan(150);
  const drawn = await model.sample(1000);
  const [mass, length] = ["mass", "length"].map((name) => drawn.map((row) => row[name]));
  near(mean(mass), 4000, 200);
  expect(
    covariance(mass, length) / Math.sqrt(covariance(mass, mass) * covariance(length, length)),
  ).toBeGreaterThan(0.9);

  const [bound, estimate] = [await model.elbo(rows), await model.logLikelihood(rows)];
  expect([bound.exact, estimate.exact, estimate.mean > bound.mean]).toEqual([false, false, true]);
  near((await model.diagnose(rows)).elbo, bound.mean, 1e-3);
  // With one cell known, the estimates form a density in grams.
  const line = list(120, (at) => ({ kind: null, length: null, wing: null, mass: 1000 + 50 * at }));
  near(
    logSumExp((await model.logLikelihood(line, { samples: 1500 })).values) + Math.log(50),
    0,
    0.25,
  );
});

test("arrays, grids and tensors give the same model", async () => {
  const forms = [
    bits,
    { shape: [200, 6], values: bits.flat() },
    tf.tensor(bits),
    { shape: [200, 6], row: (at) => bits[at] },
  ];
  const files = [];
  for (const form of forms) files.push((await fitAutoencoder(form, { steps: 3 })).toBytes());
  for (const file of files) expect(file).toEqual(files[0]);
});

test("what a model is conditioned on steers its draws", async () => {
  const model = await fitAutoencoder(rows, { ...SHORT, given: ["kind"] });
  const massOf = async (kind) =>
    mean((await model.sample(300, { given: [{ kind }] })).map(({ mass }) => mass));
  near([await massOf("big"), await massOf("small")], [4700, 3300], 200);
  await expect(model.sample(1)).rejects.toThrow(/Give them as "given"/);
  await expect(model.sample(1, { given: [{ kind: "huge" }] })).rejects.toMatchObject({
    code: "unknown-label",
  });
});

test.for([
  { posterior: "ladder" },
  { posterior: { name: "semi-implicit", width: 6, hidden: 8, mixing: 3 } },
  { objective: { name: "importance-weighted", samples: 3 }, posterior: "full" },
  { posterior: "discrete", estimator: "disarm" },
  { posterior: { name: "discrete", categories: 3 }, estimator: "zgr" },
  {
    posterior: "discrete",
    estimator: "vimco",
    objective: { name: "importance-weighted", samples: 3 },
  },
])("%j learns that the bits agree, and its estimates sum to 1", async (options) => {
  const model = await loadAutoencoder(
    (
      await fitAutoencoder(bits, { ...SHORT, steps: 150, rate: 0.02, latents: 2, ...options })
    ).toBytes(),
  );
  // Independent bits give -4.16.
  expect((await model.logLikelihood(bits)).mean).toBeGreaterThan(-2.8);
  near(logSumExp((await model.logLikelihood(allBits, { samples: 400 })).values), 0, 0.15);
  expect(mean((await model.sample(300)).map((row) => Number(row[0] === row[5])))).toBeGreaterThan(
    0.7,
  );
});

function mixtureOf(variable, leaf) {
  const builder = new CircuitBuilder([variable, variable]);
  builder.sum([builder.product([0, 1].map((at) => leaf(builder, at)))], [0.5, 0.5]);
  return builder.build();
}

test.for([
  [
    "diagonal",
    mixtureOf({ kind: "real" }, (builder, at) =>
      builder.gaussian(
        [at],
        [-1, 1].map((centre) => ({ mean: [centre], covariance: [[0.5]] })),
      ),
    ),
  ],
  [
    "discrete",
    mixtureOf({ kind: "category", states: 2 }, (builder, at) => builder.bernoulli(at, [0.3, 0.7])),
  ],
  [
    { name: "discrete", categories: 3 },
    mixtureOf({ kind: "category", states: 3 }, (builder, at) =>
      builder.categorical(at, [
        [3, 1, 1],
        [1, 1, 3],
      ]),
    ),
  ],
])("a circuit is the prior of %j, is trained, and is saved", async ([posterior, prior]) => {
  const before = tf.memory().numTensors;
  const fitted = await fitAutoencoder(bits, {
    ...SHORT,
    steps: 150,
    rate: 0.02,
    latents: 2,
    posterior,
    prior,
  });
  const model = await loadAutoencoder(fitted.toBytes());
  expect((await model.prior()).blocks[0].parameters).not.toEqual(prior.blocks[0].parameters);
  const chances = (await model.logLikelihood(allBits, { samples: 1000 })).values.map(Math.exp);
  near(
    chances.reduce((a, b) => a + b),
    1,
    0.1,
  );
  expect(chances[0] + chances[63]).toBeGreaterThan(0.5);
  near(mean((await model.sample(3000)).map((row) => Number(!row.includes(0)))), chances[63], 0.06);
  for (const each of [fitted, model]) each.dispose();
  expect(tf.memory().numTensors).toBe(before);
  await expect(fitAutoencoder(bits, { latents: 3, posterior, prior })).rejects.toThrow(
    /circuit of 3/,
  );
});

test("FactorVAE resumes exactly, reports an estimate, and traverses by divergence", async () => {
  const [checkpoints, squares] = [[], shapeImages()];
  const options = {
    objective: "factor",
    likelihood: "grey",
    hidden: [16],
    latents: 4,
    steps: 30,
    batchSize: 16,
    checkEvery: 15,
  };
  const model = await fitAutoencoder(squares, {
    ...options,
    onCheckpoint: (each) => void checkpoints.push(each),
  });
  expect((await fitAutoencoder(squares, { ...options, resume: checkpoints[0] })).toBytes()).toEqual(
    model.toBytes(),
  );
  expect(Object.keys(model.report)).toEqual(["discriminatorAccuracy", "estimatedTotalCorrelation"]);
  const [lines, { divergences }] = [
    await model.traverse(squares, { count: 3 }),
    await model.diagnose(squares),
  ];
  expect(lines.map(({ latent }) => divergences[latent])).toEqual(
    divergences.toSorted((a, b) => b - a),
  );
  const [code] = await model.encode([squares.row(0)]);
  near(lines[1].rows[2], (await model.decode([code.with(lines[1].latent, 2)]))[0], 1e-5);
});

test("the logistic likelihood takes and gives bytes", async () => {
  const values = Uint8Array.from(list(400, (at) => (at % 2 ? 255 : 90 + (at % 7))));
  const model = await fitAutoencoder(
    { shape: [200, 2], values },
    { ...SHORT, likelihood: "logistic", steps: 100 },
  );
  const drawn = await model.sample(200);
  expect(drawn.flat().every((value) => Number.isInteger(value) && value >= 0 && value <= 255)).toBe(
    true,
  );
  near(
    [0, 1].map((at) => mean(drawn.map((row) => row[at]))),
    [93, 255],
    12,
  );
});

test("a plugin's posterior is used, and is needed to load", async () => {
  const plugin = {
    name: "mine",
    apiVersion: 1,
    register: (host) =>
      host.add(PosteriorFamily, "blind", () => ({
        create: ({ latents }) => ({
          width: latents,
          centre: (features) => tf.zeros([features.shape[0], latents]),
          draw(features, noise) {
            const z = noise.normal([features.shape[0], latents]);
            return { z, logPosterior: tf.zerosLike(z), logPrior: tf.zerosLike(z) };
          },
        }),
      })),
  };
  const model = await fitAutoencoder(bits, { steps: 3, posterior: "blind", plugins: [plugin] });
  expect((await model.diagnose(bits)).active).toEqual([]);
  await expect(loadAutoencoder(model.toBytes())).rejects.toMatchObject({ code: "unknown-name" });
  expect((await loadAutoencoder(model.toBytes(), { plugins: [plugin] })).width).toBe(3);
});

test.for([false, true])(
  "four labels make a classifier (on an autoencoder's latents: %s)",
  async (stacked) => {
    const plain = rows.map(({ kind: _, ...rest }) => rest);
    const features = stacked ? await fitAutoencoder(plain, SHORT) : undefined;
    const labels = rows.map(({ kind }, at) => (at < 4 ? kind : null));
    const fitted = await fitSemiSupervised(plain, {
      labels,
      features,
      steps: 200,
      rate: 0.01,
      hidden: [16],
      latents: 2,
    });
    features?.dispose();
    const model = await loadSemiSupervised(fitted.toBytes());
    expect(
      mean(
        (await model.predict(plain)).map(({ predicted }, at) =>
          Number(predicted === rows[at].kind),
        ),
      ),
    ).toBeGreaterThan(0.93);
    const massOf = async (label) => mean((await model.sample(200, label)).map(({ mass }) => mass));
    expect((await massOf("big")) - (await massOf("small"))).toBeGreaterThan(600);
    const [analogies] = await model.analogies(plain.slice(0, 1));
    expect(analogies[model.labels.indexOf("big")].mass).toBeGreaterThan(
      analogies[model.labels.indexOf("small")].mass,
    );
  },
);

test.for([
  [[[0, 1], [1]], {}, /Row 2 has 1 numbers, where 2/],
  [{ shape: [3, 2], values: [1, 2] }, {}, /needs 6 values/],
  [
    [
      [0, 1],
      [1, 7],
    ],
    { likelihood: "bernoulli" },
    /Row 2 has 7 in column 2.*from 0 to 1/,
  ],
  [
    [
      [0, 1],
      [1, 7.5],
    ],
    { likelihood: "logistic" },
    /whole number from 0 to 255/,
  ],
  [rows, { likelihood: "bernoulli" }, /column "length"/],
  [
    [
      [0, 1],
      [1, Infinity],
    ],
    {},
    /Infinity in column 2/,
  ],
  [
    [
      [0, 1],
      [1, "2"],
    ],
    {},
    /"2" in column 2/,
  ],
  [[], {}, /at least 2 rows/],
  ["penguins.csv", {}, /no rows/],
  [bits, { posterior: "flow" }, /"iaf"/],
  [
    bits,
    { posterior: { name: "iaf", depth: 3 } },
    /"depth" is not an option of the posterior "iaf"/,
  ],
  [bits, { posterior: "iaf", objective: "dip-1" }, /independent Gaussian/],
  [bits, { posterior: "discrete", objective: "factor" }, /discrete latents/],
  [bits, { estimator: "zgr" }, /Only discrete/],
  [bits, { architecture: "convolutional" }, /need images/],
  [bits, { hidden: [1e9] }, /widths from 1/],
  [bits, { given: ["a"] }, /no column "a"/],
  [rows, { given: ["colour"] }, /colour/],
  [{ shape: [2, 2 ** 20], row: () => new Uint8Array(2 ** 20) }, {}, /limit is/],
])("bad input %# is refused by name", async ([data, options, message]) => {
  const before = tf.memory().numTensors;
  await expect(fitAutoencoder(data, { steps: 2, ...options })).rejects.toThrow(message);
  expect(tf.memory().numTensors).toBe(before);
});

test("questions of the wrong form are refused", async () => {
  const model = await fitAutoencoder(rows, { steps: 2 });
  await expect(model.encode([[1, 2, 3]])).rejects.toThrow(/named columns/);
  await expect(model.encode([{ mass: 1 }])).rejects.toThrow(/column "length"/);
  await expect(model.decode([[1, 2, 3]])).rejects.toThrow(/shape \[2\], not \[3\]/);
  await expect(model.sample(1e9)).rejects.toMatchObject({ code: "limit-exceeded" });
  await expect(model.elbo([])).rejects.toThrow(/no rows/);
});

test("the residual network learns images of an odd size, and loads", async () => {
  const pixel = (image, at) => Number((image % 2 ? Math.floor(at / 5) : at % 5) === 2);
  const values = Array.from({ length: 8 * 35 }, (_, at) => pixel(Math.floor(at / 35), at % 35));
  const images = { shape: [8, 7, 5], values };
  const options = { architecture: "residual", posterior: "iaf", latents: 2, hidden: [16] };
  const model = await fitAutoencoder(images, { ...options, steps: 120, rate: 0.005 });
  // Independent pixels reach -6.9, and the truth is -0.7.
  expect((await model.elbo(images)).mean).toBeGreaterThan(-4);
  expect(await (await loadAutoencoder(model.toBytes())).encode(images)).toEqual(
    await model.encode(images),
  );
});
