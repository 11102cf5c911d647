import { fileURLToPath } from "node:url";
import {
  createRandom,
  createRegistry,
  decodeModelFile,
  encodeModelFile,
  TractaError,
} from "@tracta/core";
import { needsPeer, runPython } from "@tracta/testing";
import { expect, test } from "vitest";
import {
  BaseKernel,
  fitGaussianProcess,
  gaussianProcesses,
  loadGaussianProcess,
  searchKernel,
} from "../src/index.js";
import { mean, near, quiet } from "./support.js";

const random = createRandom(1);
const truth = (x) => 100 + 2 * x + 5 * Math.sin((2 * Math.PI * x) / 3);
const rows = Array.from({ length: 90 }, () => 20 * random.uniform()).map((x) => ({
  x,
  y: truth(x) + 0.3 * random.normal(),
}));
const asked = [1.5, 7.2, 21, 22.4].map((x) => ({ x }));
const fit = (options, data = rows) => fitGaussianProcess(data, { target: "y", ...options });
const predicted = async (model, at = asked) =>
  (await model.predict(at)).map((row) => row.predicted);

test("the posterior is scikit-learn's", async (context) => {
  await needsPeer(context, ["scikit-learn", "numpy"]);
  const data = rows.map(({ x, y }) => ({ x: x / 10, y: Math.sin(y) }));
  const at = [0.3, 1.1, 2.4].map((x) => ({ x }));
  const kernel =
    "SE(variance=0.7, length=0.8) + PER(x, variance=1.3, period=0.9, length=1.1) * LIN(offset=0.4)";
  const model = await fit({ kernel, noise: 0.05, optimize: false, standardize: false }, data);
  const input = {
    x: Float64Array.from(data, ({ x }) => x),
    y: Float64Array.from(data, ({ y }) => y),
    asked: Float64Array.from(at, ({ x }) => x),
  };
  const peer = await runPython(fileURLToPath(new URL("peer.py", import.meta.url)), {
    requirements: ["scikit-learn", "numpy"],
    input,
  });
  near(
    [
      model.summary.logMarginalLikelihood,
      ...(await predicted(model, at)),
      ...(await model.covariance(at)),
    ],
    [peer.value, ...peer.mean, ...peer.covariance],
    1e-8,
  );
});

test.for(["exact", "sparse"])(
  "a %s fit finds the trend and the cycle, in the user's units",
  async (method) => {
    const model = await fit({ kernel: "LIN + PER", method, inducing: 30, inducingBy: "k-means" });
    near(
      await predicted(model),
      asked.map(({ x }) => truth(x)),
      0.4,
    );
    const [trend, cycle] = await model.components(asked, { unit: "days" });
    expect(trend.sentence).toMatch(/^A linear trend: "y" rises by (2\.0|1\.9)\d per day\.$/);
    expect(cycle.sentence).toMatch(/^A cycle of 3\.00 days: it moves "y" by typically 3\.\d\d\.$/);
    near(
      trend.means.map((value, at) => model.centre + value + cycle.means[at]),
      await predicted(model),
      1e-8,
    );
    const { lower, upper } = await model.bounds();
    const again = await fit({ kernel: model.kernel, noise: model.noise, optimize: false });
    expect([
      lower < again.summary.logMarginalLikelihood + 0.01,
      again.summary.logMarginalLikelihood < upper + 0.01,
    ]).toEqual([true, true]);
    expect(await (await loadGaussianProcess(model.toBytes())).predict(asked)).toEqual(
      await model.predict(asked),
    );
    const [covariance, draws, sds] = [
      await model.covariance(asked),
      await model.sample(4000, asked),
      (await model.predict(asked)).map(({ sd }) => sd),
    ];
    near(
      sds,
      [0, 5, 10, 15].map((at) => Math.sqrt(covariance[at])),
      1e-6,
    );
    const centres = await predicted(model);
    expect(
      mean(draws.map((draw) => (draw[2] - centres[2]) * (draw[3] - centres[3]))) / sds[2] / sds[3],
    ).toBeCloseTo(covariance[11] / sds[2] / sds[3], 1);
  },
);

test("with all points inducing, the search by intervals is the exact one", async () => {
  const options = { target: "y", depth: 2, swaps: false, inducing: 90 };
  const [exact, ...others] = await Promise.all(
    ["exact", "intervals", "lower-bound"].map((search) =>
      searchKernel(rows, { ...options, search }),
    ),
  );
  const shape = ({ kernel }) => kernel.replace(/, [^)]*/g, "");
  expect(shape(exact)).toMatch(/PER/);
  for (const other of others) {
    expect(shape(other)).toBe(shape(exact));
    expect(other.summary.bic).toBeCloseTo(exact.summary.bic, 0);
  }
  near(
    await predicted(exact),
    asked.map(({ x }) => truth(x)),
    0.6,
  );
  expect(
    others[0].summary.candidates.every(({ lower, upper }) => lower <= upper && upper < lower + 0.1),
  ).toBe(true);
});

test("threads change nothing, and a search can be cancelled on them", async () => {
  const built = await import("@tracta/gaussian-processes");
  const options = {
    target: "y",
    depth: 2,
    search: "intervals",
    inducing: 12,
    buffer: 2,
    restarts: 1,
  };
  const more = [...rows, ...rows.slice(0, 20)];
  const [one, two] = [
    await built.searchKernel(more, { ...options, threads: 1 }),
    await built.searchKernel(more, { ...options, threads: 2 }),
  ];
  expect(two.toBytes()).toEqual(one.toBytes());
  const stop = new AbortController();
  await expect(
    built.searchKernel(more, {
      ...options,
      threads: 2,
      signal: stop.signal,
      onProgress: () => stop.abort(),
    }),
  ).rejects.toMatchObject({ code: "cancelled" });
});

test("a mean function, several inputs and a plugin's kernel", async () => {
  const flat = {
    parameters: [],
    stationary: true,
    bind: () => ({ row: (_, out) => out.fill(1), addSlopes() {} }),
  };
  const registry = createRegistry([
    gaussianProcesses(),
    { name: "flat", apiVersion: 1, register: (host) => host.add(BaseKernel, "C", () => flat) },
  ]);
  const [data, meanOf] = [rows.map((row, at) => ({ ...row, "a b": at % 7 })), ({ x }) => 2 * x];
  const model = await fit({ kernel: 'PER(x, period=3) + C("a b")', mean: meanOf, registry }, data);
  const at = [{ x: 30, "a b": 1 }];
  near(await predicted(model, at), [truth(30)], 0.5);
  await expect(loadGaussianProcess(model.toBytes())).rejects.toThrow(/"C"/);
  await expect(
    (await loadGaussianProcess(model.toBytes(), { registry })).predict(at),
  ).rejects.toThrow(/mean function/);
  expect(
    await predicted(await loadGaussianProcess(model.toBytes(), { registry, mean: meanOf }), at),
  ).toEqual(await predicted(model, at));
});

test("data without noise, and a kernel of rank one, still fit", async () => {
  const line = [1, 1, 2, 3, 4, 5].map((x) => ({ x, y: 2 * x }));
  for (const method of ["exact", "sparse"])
    near(
      await predicted(await fit({ kernel: "LIN", method, ...quiet }, line), [{ x: 9 }]),
      [18],
      0.01,
    );
});

test.for([
  [{ kernel: "SE + " }, /its end at position 6/],
  [{ kernel: "SE * (PER" }, /position 10.*"\)"/],
  [{ kernel: "SE(z)" }, /"z" at position 4.*"x"/],
  [{ kernel: "RBF" }, /position 1.*"SE"/],
  [{ kernel: "PER(period=-1)" }, /position 12.*positive/],
  [{ kernel: "(".repeat(3000) }, /position 31/],
  [{ kernel: "(SE+LIN)*".repeat(7).concat("SE") }, /64 summands/],
  [
    { method: "exact", memory: 1 },
    /300 rows needs 3 MiB.*"sparse"/,
    Array.from({ length: 300 }, (_, x) => ({ x, y: x % 3 })),
  ],
  [{ kernel: "LIN(variance=1e30)", noise: 1e-12, optimize: false }, /singular/],
  [{}, /is 4 in every row/, rows.map(({ x }) => ({ x, y: 4 }))],
  [{}, /"x" is the same/, rows.map(({ y }) => ({ x: 1, y }))],
  [{}, /Only 2 rows/, rows.slice(0, 2)],
  [{ inputs: ["x"] }, /row 1 has "a"/, rows.map(({ y }) => ({ x: "a", y }))],
  [{ target: "z" }, /"z"/],
  [{ restart: 2 }, /"restarts"/],
])("refuses %j", async ([options, message, data]) => {
  await expect(fit(options, data)).rejects.toThrow(message);
});

test("the saved format opens, and a damaged header gives a model or a clear error", async () => {
  const model = await loadGaussianProcess(
    fileURLToPath(new URL("fixtures/gaussian-process-1.tracta", import.meta.url)),
  );
  near(await predicted(model, [{ x: 2.5 }]), [Math.sin(2.5)], 0.05);
  const file = decodeModelFile(model.toBytes());
  const text = JSON.stringify(file.meta);
  for (const { index, 0: number } of text.matchAll(/-?[\d.]+(e-\d+)?/g)) {
    for (const other of ["null", "-1", "1e300", "[]"]) {
      const meta = JSON.parse(text.slice(0, index) + other + text.slice(index + number.length));
      const outcome = await loadGaussianProcess(encodeModelFile({ ...file, meta }))
        .then((opened) => predicted(opened))
        .catch((error) => error);
      expect(
        outcome instanceof TractaError || !outcome.some(Number.isNaN),
        `${other} at ${index}`,
      ).toBe(true);
    }
  }
});
