import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import {
  compileNetwork,
  formatNetwork,
  learnTables,
  NetworkBuilder,
  networkToModel,
  parseNetwork,
} from "../src/index.js";
import { failureOf, randomEvidence, sprinkler } from "./support/models.js";

const FLAG = { absent: "no", present: "yes" };
const DEGREES = ["none", "mild", "severe"];

/** One network twice: with noisy nodes, and with tables from their definition. */
function twins(seed) {
  const random = createRandom(seed);
  const builders = [new NetworkBuilder(), new NetworkBuilder()];
  const names = [];
  for (let at = 0; at < 7; at++) {
    const name = `v${at}`;
    const parents = names.filter(() => random.uniform() < 0.6);
    const effect = () => ({
      mild: random.uniform() / 2,
      severe: random.integer(3) && random.uniform() / 2,
    });
    const leak = at < 2 || random.integer(2) ? effect() : undefined;
    const causes = Object.fromEntries(
      parents.map((parent) => [parent, { mild: effect(), severe: effect() }]),
    );
    builders[0].noisyMax(name, DEGREES, { causes, leak });
    builders[1].node(name, DEGREES, {
      parents,
      table(states) {
        const active = [leak, ...parents.map((parent) => causes[parent][states[parent]])].filter(
          Boolean,
        );
        const none = active.reduce((product, { mild, severe }) => product * (1 - mild - severe), 1);
        const notSevere = active.reduce((product, { severe }) => product * (1 - severe), 1);
        return { none, mild: notSevere - none, severe: 1 - notSevere };
      },
    });
    names.unshift(name);
  }
  return builders.map((builder) => builder.build());
}

const flat = ({ marginals }) => Object.values(marginals).flatMap(Object.values);
const near = (values, digits = 10) => Array.from(values, (value) => expect.closeTo(value, digits));

test("a noisy-max answers as its whole table does", async () => {
  for (let seed = 0; seed < 12; seed++) {
    const [noisy, whole] = twins(seed);
    const [first, second] = await Promise.all([noisy, whole].map((own) => compileNetwork(own)));
    const options = {
      given: randomEvidence(whole, seed).given,
      ...(seed % 3 === 0 && { do: { v3: "mild" } }),
    };
    if (options.do) options.given.v3 = null;
    expect(flat(await first.marginals(options))).toEqual(
      near(flat(await second.marginals(options))),
    );
    expect((await first.mostProbable(options)).logWeight).toBeCloseTo(
      (await second.mostProbable(options)).logWeight,
      10,
    );
    expect(noisy.edges).toEqual(whole.edges);
    expect(noisy.separated("v0", "v1", ["v2"])).toBe(whole.separated("v0", "v1", ["v2"]));
    const written = await parseNetwork(await formatNetwork(noisy));
    expect(written.factors.flatMap(({ values }) => [...values])).toEqual(
      near(whole.factors.flatMap(({ values }) => [...values])),
    );

    const rows = (await first.sample(10, { seed })).map((row) => ({ ...row, v2: null }));
    expect(Object.keys(rows[0])).toHaveLength(7);
    const logs = await whole.logLikelihood(rows);
    expect([...(await noisy.logLikelihood(rows))]).toEqual(near(logs));
    if (seed < 3)
      expect([...(await (await networkToModel(noisy)).logLikelihood(rows))]).toEqual(near(logs, 5));
  }
});

test("a noisy-or of 200 causes is exact, and is never multiplied out", async () => {
  const builder = new NetworkBuilder();
  const causes = {};
  let quiet = 0.99;
  for (let at = 0; at < 200; at++) {
    builder.node(`c${at}`, ["on", "off"], { table: [0.01, 0.99] });
    causes[`c${at}`] = { on: (at + 1) / 250 };
    quiet *= 1 - 0.01 * causes[`c${at}`].on;
  }
  const network = builder.noisyOr("alarm", FLAG, { causes, leak: 0.01 }).build();
  const { marginals } = await (await compileNetwork(network)).marginals({
    given: { alarm: "yes" },
  });
  expect(marginals.c99.on).toBeCloseTo((0.01 * (1 - (0.6 * quiet) / 0.996)) / (1 - quiet), 13);
  const explain = async () =>
    (await compileNetwork(network)).mostProbable({ given: { alarm: "yes" } });
  expect((await failureOf(explain)).message).toMatch(/201 variables need tables of/);
  expect(network.toBytes().length).toBeLessThan(30_000);
  expect((await failureOf(() => formatNetwork(network))).message).toMatch(
    /"alarm", which has 3.2e\+60 entries/,
  );
  expect(await formatNetwork(network, { format: "dot" })).toContain("v199 -> v200");
});

test("learning leaves fixed tables and noisy nodes as they are", async () => {
  const expert = (rain) =>
    new NetworkBuilder()
      .node("rain", ["yes", "no"], { table: [rain, 1 - rain] })
      .node("hose", ["on", "off"], { table: [0.3, 0.7], fixed: true })
      .noisyOr("wet", FLAG, { causes: { rain: { yes: 0.9 }, hose: { on: 0.8 } } })
      .build();
  const rows = await expert(0.2).sample(2000, { seed: 1 });
  const learned = await learnTables(
    expert(0.6),
    rows.map((row) => ({ ...row, rain: null })),
  );
  expect(learned.factors[0].values[0]).toBeCloseTo(0.2, 1);
  expect(learned.factors.slice(1)).toEqual(expert(0.6).factors.slice(1));
  expect(learned.summary.parameters).toBe(1);
  expect((await learnTables(expert(0.6), rows, { fixed: ["rain"] })).factors).toEqual(
    expert(0.6).factors,
  );
  for (const format of ["bif", "net", "xmlbif"]) {
    expect((await parseNetwork(await formatNetwork(learned, { format }))).fixed).toEqual(["hose"]);
  }
  const impossible = [{ rain: "no", hose: "off", wet: "yes" }];
  expect((await failureOf(() => learnTables(expert(0.6), impossible))).message).toMatch(
    /impossible.*"wet"/,
  );
});

test("do is an option of every query", async () => {
  const compiled = await compileNetwork(sprinkler());
  const options = { do: { sprinkler: "on" } };
  expect(await compiled.probability({ cloudy: "yes" }, options)).toBeCloseTo(0.5, 12);
  expect((await compiled.distribution("grass", options)).probabilities.wet).toBeCloseTo(0.945, 12);
  expect((await compiled.sample(20, options)).every(({ sprinkler }) => sprinkler === "on")).toBe(
    true,
  );
  expect(await compiled.probability({ sprinkler: "on" })).toBeCloseTo(0.3, 12);
});

test("a table of the wrong shape is refused", async () => {
  const start = () =>
    new NetworkBuilder().node("size", ["s", "m", "l"], { table: [0.2, 0.3, 0.5] });
  const sold = (table) => () =>
    start()
      .node("sold", ["yes", "no"], { parents: ["size"], table })
      .build();
  const cases = [
    [
      sold([
        [0.5, 0.5, 0.5],
        [0.5, 0.5, 0.5],
      ]),
      /is 2 by 3, but must be 3 for "size" by 2 for "sold"/,
    ],
    [sold([[0.5, 0.5, 1], [0], [0.5, 0.5]]), /lists of one length/],
    [sold([1, 0, 1, 0, 1, null]), /list of numbers/],
    [sold(({ size }) => ({ s: "yes", m: "no" })[size]), /row of "sold" for {"size":"l"}/],
    [sold(() => ({ maybe: 1 })), /no state "maybe"/],
    [() => start().noisyOr("sold", ["yes", "no"], { causes: {} }), /which state of "sold"/],
    [() => start().noisyOr("sold", FLAG, { causes: { size: 0.5 } }), /name the states/],
    [
      () => start().noisyOr("sold", FLAG, { causes: { size: { l: 80 } } }),
      /"size" on "sold".*at most 1/,
    ],
    [
      () =>
        start().noisyMax("pain", DEGREES.toReversed(), {
          causes: { size: { l: { severe: 0.5 } } },
        }),
      /first, "severe"/,
    ],
  ];
  for (const [work, message] of cases) expect((await failureOf(work)).message).toMatch(message);
});
