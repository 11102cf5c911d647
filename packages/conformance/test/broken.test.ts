// Slow: it runs each whole suite on broken plugins.
/** Each case spoils one built-in implementation in one way, and names the check that must notice. */
import { circuitBasics } from "@tracta/circuits";
import { createRegistry } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { tableFormats } from "@tracta/data";
import { gradientEstimators } from "@tracta/estimators";
import { gaussianProcesses } from "@tracta/gaussian-processes";
import { graphicalModels, NetworkBuilder } from "@tracta/graphical-models";
import { multiTokenPrediction } from "@tracta/mtp";
import { recourse } from "@tracta/recourse";
import { structureLearners } from "@tracta/structure-learning";
import { variationalModels } from "@tracta/variational";
import { expect, test } from "vitest";
import { tinyFiles } from "../../mtp/test/support/models.js";
import { pluginChecks } from "../src/index.js";

const registry = createRegistry(
  [
    circuitBasics,
    cpuBackends,
    tableFormats,
    structureLearners,
    graphicalModels,
    gradientEstimators,
    multiTokenPrediction,
    recourse,
    gaussianProcesses,
    variationalModels,
  ].map((plugin) => plugin()),
);
const leaf = (change) => (good) => ({
  ...good,
  bind: (...given) => ({ ...good.bind(...given), ...change(good.bind(...given)) }),
});
const program = (change) => (good) => ({
  name: "broken",
  async prepare(plan) {
    const own = await good.prepare(plan);
    return {
      setParameters: (values) => own.setParameters(values),
      run: async (...given) => change(await own.run(...given)),
    };
  },
});
const proposal = (change) => (good) => ({
  ...good,
  propose(...given) {
    const own = good.propose(...given);
    return {
      ...own,
      combine: (...found) =>
        own.combine(...found).map((entry, at) => change(entry, given[0].logits[at])),
    };
  },
});
const posterior = (change) => (good) => ({
  ...good,
  create(request) {
    const own = good.create(request);
    return { ...own, draw: (...given) => change(own.draw(...given)) };
  },
});
const rounded = program((result) => ({
  ...result,
  logLikelihoods: result.logLikelihoods.map((value) => value + 1e-9),
}));

test.for([
  [
    "leaf",
    "poisson",
    /add up/,
    leaf((good) => ({
      logMass(cells, out) {
        good.logMass(cells, out);
        out[0] += typeof cells[0] === "number" ? 0.1 : 0;
      },
    })),
  ],
  ["leaf", "poisson", /samples/, leaf(() => ({ sample: () => [0] }))],
  [
    "leaf",
    "poisson",
    /EM/,
    leaf((good) => ({
      training: { ...good.training, estimate: (_, __, parameters) => parameters.fill(40) },
    })),
  ],
  [
    "leaf",
    "poisson",
    /wrong length/,
    (good) => ({
      ...good,
      bind: (block, variables) =>
        good.bind({ ...block, units: block.parameters.length }, variables),
    }),
  ],
  [
    "learner",
    "independent",
    /learned from/,
    (good) => ({
      learn: (data, context) =>
        good.learn(
          {
            ...data,
            rows: {
              ...data.rows,
              columns: data.rows.columns.with(
                0,
                data.rows.columns[0].map(() => 1),
              ),
            },
          },
          context,
        ),
    }),
  ],
  [
    "learner",
    "independent",
    /rows alone/,
    (good) => ({
      learn: (data, context) =>
        good.learn(data, context).finally(() => data.rows.columns[0].reverse()),
    }),
  ],
  [
    "learner",
    "independent",
    /one row/,
    (good) => ({ learn: (data, context) => good.learn(data.rows.rows > 1 ? data : null, context) }),
  ],
  ["learner", "independent", /rules/, (good) => ({ ...good, obeysRules: true })],
  [
    "backend",
    "reference",
    /blocks/,
    program((result) => ({ ...result, counts: result.counts?.map((count) => 1.01 * count) })),
  ],
  [
    "backend",
    "reference",
    /underflow/,
    program((result) => ({
      ...result,
      logLikelihoods: result.logLikelihoods.map((value) => Math.log(Math.exp(value))),
    })),
  ],
  ["executor", "threads", /no bit/, () => ({ start: rounded })],
  [
    "table-format",
    "jsonl",
    /reads back/,
    (good) => ({
      ...good,
      async *write() {
        yield new TextEncoder().encode('{"label":1}\n');
      },
    }),
  ],
  [
    "model-kind",
    "network",
    /without contents/,
    (good) => ({ ...good, open: () => ({ kind: "broken" }) }),
  ],
  ["model-kind", "network", /saves again/, (good) => good],
  [
    "local-score",
    "bge",
    /true parent/,
    (good) => ({ ...good, prepare: () => ({ logLikelihood: (_, parents) => parents.length }) }),
  ],
  ["order-oracle", "random", /halves/, () => ({ splits: async () => [[0, 0, 1]] })],
  [
    "inference-engine",
    "hybrid",
    /enumeration/,
    (good) => ({
      ...good,
      compile: async (...given) => {
        const own = await good.compile(...given);
        return { marginals: (query) => own.marginals({ ...query, likelihoods: new Map() }) };
      },
    }),
  ],
  ["network-format", "bif", /cut file/, (good) => ({ ...good, read: (text) => JSON.parse(text) })],
  [
    "head-kind",
    "cp",
    /positions/,
    () => ({ tree: (positions) => [[...Array(positions).keys()].reverse()] }),
  ],
  [
    "language-model",
    "gpt2",
    /truncat/,
    (good) => ({
      async load(...given) {
        const model = await good.load(...given);
        const create = model.createSequence.bind(model);
        return Object.assign(model, {
          createSequence: (capacity) => Object.assign(create(2 * capacity), { truncate() {} }),
        });
      },
    }),
  ],
  [
    "recourse-method",
    "nearest",
    /rules/,
    () => ({ find: ({ row }) => row.map((value) => 2 * value) }),
  ],
  [
    "base-kernel",
    "SE",
    /slopes/,
    (good) => ({ ...good, bind: (...given) => ({ ...good.bind(...given), addSlopes() {} }) }),
  ],
  ["base-kernel", "LIN", /covariance/, (good) => ({ ...good, stationary: true })],
  [
    "feature-map",
    "fourier",
    /saving/,
    (good) => ({
      ...good,
      open: (_, context) =>
        good.open(good.learn([], context, { uniform: Math.random, normal: Math.random }), context),
    }),
  ],
  ["likelihood", "gaussian", /add up/, (good) => ({ ...good, support: "bytes" })],
  ["likelihood", "logistic", /samples/, (good) => ({ ...good, sample: good.mean })],
  [
    "posterior",
    "iaf",
    /density/,
    posterior((draw) => ({ ...draw, logPosterior: draw.logPrior.add(0.3) })),
  ],
  [
    "posterior",
    "full",
    /density/,
    posterior((draw) => ({ ...draw, divergence: draw.divergence.add(0.1) })),
  ],
  [
    "posterior",
    "diagonal",
    /noise/,
    posterior((draw) => ({ ...draw, z: draw.z.add(Math.random()) })),
  ],
  [
    "autoencoder-objective",
    "elbo",
    /improves/,
    () => ({ create: () => ({ loss: (pass) => pass.terms().fit.mean() }) }),
  ],
  [
    "architecture",
    "dense",
    /begins/,
    (good) => ({
      ...good,
      decoder: (request) => good.decoder({ ...request, start: request.start.toReversed() }),
    }),
  ],
  ["estimator", "st", /unbiased/, (good) => ({ ...good, unbiased: true })],
  ["estimator", "zgr", /uphill/, proposal((entry) => -entry)],
  [
    "estimator",
    "rloo",
    /finite/,
    proposal((entry, logit) => entry / (1 - 1 / (1 + Math.exp(-logit)))),
  ],
  ["estimator", "rloo", /repeats/, proposal((entry) => entry + 1e-9 * Math.random())],
])("a %s made from %s fails %s", async ([id, name, claim, spoil]) => {
  const spoilt = spoil(await registry.get({ id }, name));
  const plugin = {
    name: "outside",
    apiVersion: 1,
    register: (host) => host.add({ id }, "broken", () => spoilt),
  };
  const models = {
    broken: () => new NetworkBuilder().node("a", ["no", "yes"], { table: [0.3, 0.7] }).build(),
  };
  const check = pluginChecks(plugin, { models, folders: { broken: tinyFiles() } }).find((each) =>
    claim.test(each.name),
  );
  await expect(check.run()).rejects.toMatchObject({ code: "nonconforming" });
});

test("a misspelt point fails, and so does a plugin that offers nothing", async () => {
  const plugin = (register) => ({ name: "outside", apiVersion: 1, register });
  await expect(
    pluginChecks(plugin((host) => host.add({ id: "leaves" }, "mine", () => ({}))))[0].run(),
  ).rejects.toThrow(/no suite for "leaves"/);
  expect(() => pluginChecks(plugin(() => {}))).toThrow(/registers nothing/);
});
