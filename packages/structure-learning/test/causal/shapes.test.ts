import { readFileSync } from "node:fs";
import { createRandom, loadModel } from "@tracta/core";
import { expect, test } from "vitest";
import { discoverCauses, regressionTest } from "../../src/causal.js";
import { registry } from "./support.js";

function invent(count, draw) {
  const random = createRandom(count);
  return Array.from({ length: count }, (_, at) => draw(random, at));
}
const discover = (rows, options = {}) =>
  discoverCauses(rows, { registry, onWarning() {}, ...options });

/** The pairs that are probably linked, and with `>` those whose direction is nearly sure. */
async function links(posterior) {
  const edges = await posterior.edges();
  const chance = (from, to) =>
    edges.find((edge) => edge.from === from && edge.to === to).probability;
  return edges.flatMap(({ from, to, probability }) => {
    if (probability > 0.9) return `${from}>${to}`;
    const back = chance(to, from);
    return from < to && back <= 0.9 && probability + back > 0.5 ? `${from}-${to}` : [];
  });
}

test("a U, a coded cause and a label are all seen", async () => {
  const rows = invent(800, (random) => {
    const [dose, feed, soil] = [random.normal(), 1 + random.integer(4), random.integer(3)];
    return {
      dose,
      feed,
      soil: "abc"[soil],
      noise: random.normal(),
      harm: dose * dose + 0.5 * random.normal(),
      crop: 12 * (feed === 2 || feed === 3) + 4 * (soil === 1) + 3 * random.normal(),
    };
  });
  const posterior = await discover(rows);
  expect(posterior.summary.score).toBe("additive");
  expect(await links(posterior)).toEqual(["dose>harm", "feed>crop", "soil>crop"]);
});

test("straight effects with skewed noise are not turned round", async () => {
  const rows = invent(1500, (random) => {
    const noise = () => -Math.log(random.uniform());
    const [a, b] = [noise(), noise()];
    const c = a - b + noise();
    return { a, b, c, d: c + noise() };
  });
  const posterior = await discover(rows);
  expect([posterior.summary.score, await links(posterior)]).toEqual(["bge", ["a>c", "b>c", "c>d"]]);
});

test("a table in which hardly a row is whole is sure of the true edges, and of no other", async () => {
  const rows = invent(900, (random, at) => {
    const [a, b] = [random.normal(), random.normal()];
    const c = a + b + random.normal();
    const row = { a, b, c, d: c + random.normal(), e: random.normal() };
    return { ...row, ["abcde"[at % 5]]: null };
  });
  const sure = (await links(await discover(rows))).filter((link) => link.includes(">"));
  expect(sure).toEqual(["a>c", "b>c", "c>d"]);
});

const experiments = invent(600, (random, at) => {
  const set = ["", "x", "y"][at % 3];
  const x = random.normal();
  return { x, y: set === "y" ? 2 * random.normal() : 2 * x + random.normal(), set };
});

test.each([undefined, "bdeu", "additive"])(
  "experiments settle a direction, under the score %s",
  async (score) => {
    expect(await links(await discover(experiments, { score, interventions: "set" }))).toEqual([
      "x>y",
    ]);
  },
);

test("a row in which the child was set has no part in its effect, also in format 2", async () => {
  const fresh = await discover(experiments, { interventions: "set" });
  const saved = readFileSync(new URL("fixtures/causal-2.tracta", import.meta.url));
  for (const bytes of [fresh.toBytes(), saved]) {
    const [{ effect }] = await (await loadModel(bytes, { registry })).effects();
    expect(Math.abs(effect - 2)).toBeLessThan(0.15);
  }
});

test("the test of independence holds its level, and sees a curve", async () => {
  const task = { pause() {}, report() {} };
  const random = createRandom(1);
  let rejected = 0;
  for (let trial = 0; trial < 200; trial++) {
    const z = Float64Array.from({ length: 200 }, () => random.normal());
    const child = () => ({ values: z.map((value) => value * value + random.normal()) });
    const pValue = await regressionTest([{ values: z }, child(), child()], random, task);
    rejected += Number(pValue(1, 2, [0]) < 0.1);
    expect(Math.max(pValue(1, 2, []), pValue(0, 1, []))).toBeLessThan(1e-3);
  }
  expect(Math.abs(rejected - 20)).toBeLessThan(12);
});
