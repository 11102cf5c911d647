import { readFileSync } from "node:fs";
import { createRandom, createRegistry, loadModel } from "@tracta/core";
import { readTable } from "@tracta/data";
import { expect, test, vi } from "vitest";
import {
  compileNetwork,
  formatNetwork,
  graphicalModels,
  learnNetwork,
  learnTables,
  NetworkBuilder,
  networkToModel,
  parseNetwork,
} from "../src/index.js";
import { failureOf, sprinkler } from "./support/models.js";

const quiet = { onWarning() {} };
const registry = createRegistry([graphicalModels()]);
const tablesOf = ({ factors }) => factors.map(({ values }) => [...values]);
const chanceOf = async (network, event, given) =>
  (await compileNetwork(network)).probability(event, { given });

test("rounded rows do not tilt their parents", async () => {
  let builder = new NetworkBuilder().node("coin", ["h", "t"], { table: [0.5, 0.5] });
  for (let at = 0; at < 30; at++) {
    const table = [0.67, 0.34, 0.5, 0.5];
    builder = builder.node(`x${at}`, ["a", "b"], { parents: ["coin"], table });
  }
  const { marginals } = await (await compileNetwork(builder.build())).marginals();
  expect(marginals.coin.h).toBeCloseTo(0.5, 12);
});

test("Hugin's rows are weights", async () => {
  const text = 'net {} node A { states = ("a" "b"); } potential (A) { data = (1 3); }';
  expect(tablesOf(await parseNetwork(text))).toEqual([[0.25, 0.75]]);
});

test("UAI files of aGrUM and pgmpy, and with comments, read as they were meant", async () => {
  const file = (scopes, table, indent = "") =>
    `BAYES\n3\n2 3 2\n3\n${scopes.join("\n")}\n2\n${indent}0.5 0.5\n3\n0.2 0.3 0.5\n12\n${table.join(" ")}\n`;
  const rows = (shares) => shares.flatMap((share) => [share / 8, 1 - share / 8]);
  const scopes = ["1 0", "1 1", "3 0 1 2"];
  const truth = rows([1, 2, 3, 4, 5, 6]);
  const firstFastest = [1, 4, 2, 5, 3, 6].map((share) => share / 8);
  const texts = [
    `c by hand\nc\n${file(scopes, truth)}c the end`,
    file(
      scopes.map((scope) => `${scope} # a comment`),
      truth,
    ),
    file(
      scopes.map((scope) => `${scope}   # Name`),
      rows([1, 4, 2, 5, 3, 6]),
      "  ",
    ),
    file(scopes, [...firstFastest, ...firstFastest.map((share) => 1 - share)]),
  ];
  for (const text of texts)
    for (const end of ["\n", "\r\n", "\r", "  \n"])
      expect(tablesOf(await parseNetwork(text.replaceAll("\n", end)))[2]).toEqual(truth);
});

test("BIF gets plain identifiers, and keeps the true names", async () => {
  const states = ["<1.5", "table", "São Paulo", "Sao_Paulo"];
  const network = new NetworkBuilder().node("home town", states, { table: [1, 0, 0, 0] }).build();
  const text = await formatNetwork(network);
  expect(text).toContain("variable home_town {");
  expect(text).toContain("{ lt_1.5, _table, Sao_Paulo_2, Sao_Paulo }");
  expect((await parseNetwork(text)).variables).toEqual(network.variables);
});

const random = createRandom(1);
const flip = (chance) => (random.uniform() < chance ? "yes" : "no");
const patients = Array.from({ length: 1500 }, () => {
  const flu = flip(0.4);
  return { flu, "high fever": flip(flu === "yes" ? 0.9 : 0.1), tall: flip(0.5) };
});

test("no intervention crosses an edge of unknown direction, in any format", async () => {
  const learned = await learnNetwork(patients);
  const copies = [
    learned,
    await loadModel(learned.toBytes(), { registry }),
    await loadModel(readFileSync(new URL("fixtures/network-2.tracta", import.meta.url)), {
      registry,
    }),
  ];
  for (const format of ["bif", "net", "xmlbif", "uai"]) {
    copies.push(await parseNetwork(await formatNetwork(learned, { format })));
  }
  for (const network of copies) {
    const [flu, , tall] = network.variables;
    const setting = { [flu.name]: flu.states[0] };
    expect((await failureOf(() => network.intervene(setting))).code).toBe("ambiguous-data");
    expect(() => network.intervene(setting, [tall.name])).not.toThrow();
  }
  const fever = { "high fever": "yes" };
  for (const knowledge of [
    { require: [{ from: "flu", to: "high fever" }] },
    { forbid: [{ from: "high fever", to: "flu" }] },
  ]) {
    const directed = await learnNetwork(patients, knowledge);
    expect(await chanceOf(directed.intervene({ flu: "yes" }), fever)).toBeCloseTo(0.9, 1);
    expect(await chanceOf(directed.intervene(fever), { flu: "yes" })).toBeCloseTo(0.4, 1);
  }
});

test("a column is matched under another spelling, and a doubtful one is refused", async () => {
  const rows = (name) => [{ cloudy: "yes", sprinkler: "off", [name]: "yes", grass: "wet" }];
  const exact = await learnTables(sprinkler(), rows("rain"));
  expect(tablesOf(await learnTables(sprinkler(), rows("RAIN")))).toEqual(tablesOf(exact));
  const refusal = await failureOf(() => learnTables(sprinkler(), rows("rained")));
  expect(refusal.message).toMatch(/"rain" has no column.*"rained"/);
  using warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  await learnTables(sprinkler(), rows("rained"), { ignore: ["rained"] });
  expect(warn).toHaveBeenCalledWith(expect.stringContaining("hidden"));
});

test("a network takes the numbers and dates that it was learned from, as they were spelt", async () => {
  const lines = Array.from({ length: 800 }, (_, at) => {
    const day = new Date(Date.UTC(2020, 0, 1 + at)).toLocaleDateString("en-GB", {
      timeZone: "UTC",
    });
    return `"$${(at * 10).toLocaleString("en-US")}",${day},"$${1 + (at % 2)},000",${at < 400 ? "no" : "yes"}`;
  });
  const bytes = new TextEncoder().encode(["price,day,fee,late", ...lines].join("\n"));
  const network = await learnNetwork(await readTable(bytes), quiet);
  expect(await chanceOf(network, { late: "yes" }, { price: 7000 })).toBeGreaterThan(0.99);
  expect(await chanceOf(network, { late: "yes" }, { day: "2020-02-01" })).toBeLessThan(0.01);
  const model = await networkToModel(network, {
    threads: 1,
    onWarning: ({ message }) => expect.fail(message),
  });
  const scores = await model.logLikelihood(await readTable(bytes, { schema: model.schema }));
  expect(scores.reduce((sum, score) => sum + score) / 800).toBeCloseTo(
    network.summary.logLikelihood,
    4,
  );
});

test("EM says when it stops short, and by default does not", async () => {
  const random = createRandom(3);
  const rows = Array.from({ length: 400 }, (_, at) => {
    const a = random.uniform() < 0.5;
    return {
      a: at < 4 ? (a ? "x" : "y") : null,
      b: random.uniform() < (a ? 0.9 : 0.2) ? "p" : "q",
    };
  });
  const run = async (options) => {
    const codes = [];
    const onWarning = ({ code }) => codes.push(code);
    await learnTables([{ from: "a", to: "b" }], rows, {
      onWarning,
      ...options,
    });
    return codes.includes("not-converged");
  };
  expect([await run({ iterations: 3 }), await run({})]).toEqual([true, false]);
});
