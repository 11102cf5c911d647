import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import {
  chooseBins,
  circuitBasics,
  createEngine,
  evidenceFromRows,
  inspectCircuit,
  Learner,
} from "@tracta/circuits";
import { createRandom, createRegistry, createTask, readSettings } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { structureLearners } from "@tracta/structure-learning";
import { needsData } from "@tracta/testing";
import { describe, expect, test } from "vitest";

const registry = createRegistry([circuitBasics(), cpuBackends(), structureLearners()]);
const engine = await createEngine({ registry, threads: 1 });

async function learn(name, data, { settings = {}, effort = "quick", seed = 0, ...options } = {}) {
  const learner = await registry.get(Learner, name);
  const checked = readSettings(name, learner.settings ?? {}, settings);
  return learner.learn(data, {
    engine,
    settings: checked,
    effort,
    random: createRandom(seed),
    task: createTask(options),
  });
}

async function meanScore(circuit, rows) {
  return (
    (await (await engine.compile(circuit)).logLikelihood(rows)).reduce((a, b) => a + b) / rows.rows
  );
}

function tableOf(rows, kinds) {
  const columns = kinds.map((_, at) => Float64Array.from(rows, (row) => row[at] ?? NaN));
  const variables = kinds.map((kind, at) =>
    kind === "integer"
      ? { kind, bins: chooseBins(columns[at], kind) }
      : { kind: "category", states: kind },
  );
  return { variables, rows: { rows: rows.length, columns } };
}

/** Three noisy copies of a hidden label, two numbers that follow it, and a few holes. */
function mixedRows(count, seed) {
  const random = createRandom(seed);
  return Array.from({ length: count }, () => {
    const label = random.integer(3);
    const copy = () => (random.uniform() < 0.85 ? label : random.integer(3));
    const size = 100 * label + 30 * random.normal();
    const row = [
      copy(),
      copy(),
      Number(copy() === 0),
      Math.round(size),
      Math.round(2 * size + 10 * random.normal()),
    ];
    return row.map((cell) => (random.uniform() < 0.05 ? null : cell));
  });
}
const KINDS = [3, 3, 2, "integer", "integer"];
const mixed = tableOf(mixedRows(900, 1), KINDS);
const heldOut = tableOf(mixedRows(500, 2), KINDS).rows;
const baseline = await meanScore((await learn("independent", mixed)).circuit, heldOut);

describe.each(registry.names(Learner))("%s", (name) => {
  test("gives a distribution that repeats with its seed, and finds the dependence", async () => {
    const fractions = [];
    const { circuit } = await learn(name, mixed, {
      onProgress: ({ fraction }) => fractions.push(fraction),
    });
    expect(inspectCircuit(circuit)).toMatchObject({ smooth: true, decomposable: true });
    expect((await learn(name, mixed)).circuit).toEqual(circuit);
    expect(fractions.at(-1)).toBeGreaterThan(0.5);

    const states = [0, 1, 2].flatMap((a) =>
      [0, 1, 2].flatMap((b) => [0, 1].map((c) => [a, b, c, null, null])),
    );
    const logs = await (await engine.compile(circuit)).logLikelihood(evidenceFromRows(states));
    expect(logs.reduce((sum, log) => sum + Math.exp(log), 0)).toBeCloseTo(1, 5);
    expect(await meanScore(circuit, heldOut)).toBeGreaterThan(
      baseline + (name === "independent" ? -1e-9 : 1.5),
    );
  });

  test("copes with constant, duplicated and empty columns, and with very few rows", async () => {
    for (const count of [1, 2, 12, 60]) {
      const rows = mixedRows(count, 3).map((row, at) => [
        ...row.slice(0, 3),
        9 * at,
        0,
        7,
        9 * at,
        null,
      ]);
      const data = tableOf(rows, [3, 3, 2, "integer", 1, "integer", "integer", 4]);
      const learning = learn(name, data, { effort: "default" });
      if (name === "gaussian-mixture" && count < 5)
        await expect(learning).rejects.toThrow(/five different values/);
      else expect(await meanScore((await learning).circuit, data.rows)).toBeGreaterThan(-40);
    }
  });

  test("learns a single column, and can be cancelled", async () => {
    const single = tableOf(
      mixedRows(200, 4).map((row) => [row[3]]),
      ["integer"],
    );
    expect(await meanScore((await learn(name, single)).circuit, single.rows)).toBeGreaterThan(-6.5);
    await expect(learn(name, mixed, { signal: AbortSignal.abort() })).rejects.toMatchObject({
      code: "cancelled",
    });
  });
});

test("hidden-tree runs exactly the epochs, states and trees that it is given", async () => {
  const epochs = [];
  const onProgress = ({ metrics }) => metrics && epochs.push(metrics.epoch);
  const { circuit, choices } = await learn("hidden-tree", mixed, {
    settings: { states: 5, trees: 2, epochs: 3 },
    onProgress,
  });
  expect(epochs.toSorted()).toEqual([1, 1, 2, 2, 3, 3]);
  expect(choices).toMatchObject({ states: 5, trees: 2, epochs: 3 });
  expect(circuit.blocks.filter(({ kind }) => kind === "input").map(({ units }) => units)).toEqual(
    new Array(10).fill(5),
  );
});

test("the default fit takes Gaussian blocks for correlated measurements", async () => {
  const random = createRandom(5);
  const rows = Array.from({ length: 150 }, () => {
    const factors = [random.normal(), random.normal(), random.normal()];
    return Array.from({ length: 9 }, (_, at) =>
      Math.round(100 * (factors[at % 3] + (at / 4) * factors[(at + 1) % 3]) + 5 * random.normal()),
    );
  });
  const { circuit } = await learn("auto", tableOf(rows, new Array(9).fill("integer")));
  const { variance } = await (await engine.compile(circuit)).distribution(0, {
    given: rows[0].with(0, null),
  });
  expect(Math.sqrt(variance)).toBeLessThan(25);
});

test("a model past the memory budget is refused at once, with a smaller setting", async () => {
  await expect(learn("hidden-tree", mixed, { settings: { states: 4096 } })).rejects.toMatchObject({
    code: "limit-exceeded",
    message: expect.stringMatching(/GiB.*Set states=\d+/),
  });
});

test("a chain of 10,000 columns is learned without recursion", async () => {
  const random = createRandom(6);
  const columns = Array.from({ length: 10_000 }, () =>
    new Int8Array(24).map(() => random.integer(2)),
  );
  const data = {
    variables: columns.map(() => ({ kind: "category", states: 2 })),
    rows: { rows: 24, columns },
  };
  const { circuit } = await learn("hmm", data, { settings: { states: 2, epochs: 1 } });
  expect(await meanScore(circuit, data.rows)).toBeGreaterThan(10_000 * Math.log(0.5));
});

test("a Chow-Liu tree is deterministic, and scores -6.759 on NLTCS", async (context) => {
  const [train, test] = ["train", "test"].map((part) => {
    const text = gunzipSync(
      readFileSync(needsData(context, `twenty/nltcs.${part}.data.gz`)),
    ).toString();
    return tableOf(
      text
        .trim()
        .split("\n")
        .map((line) => line.split(",").map(Number)),
      new Array(16).fill(2),
    );
  });
  const { circuit } = await learn("chow-liu", train);
  expect((await engine.compile(circuit)).deterministic).toBe(true);
  for (const backend of registry.names({ id: "backend" })) {
    const other = await createEngine({ registry, backend }).catch(() => engine);
    const logs = await (await other.compile(circuit)).logLikelihood(test.rows);
    expect(logs.reduce((a, b) => a + b) / logs.length).toBeCloseTo(-6.759, 3);
  }
});

test("the best effort keeps members of twice the size only where held-out rows gain", async () => {
  const random = createRandom(8);
  async function sizesFor(name, drawRow) {
    const [data, { rows: validation }] = [150, 500].map((length) => {
      const rows = Array.from({ length }, drawRow);
      return tableOf(rows, new Array(rows[0].length).fill(2));
    });
    let lastTried = 0;
    function onProgress({ stage }) {
      lastTried = Number(stage.match(/\d+/)) || lastTried;
    }
    const options = { effort: "best", onProgress };
    const { circuit } = await learn(name, { ...data, validation }, options);
    const inputs = circuit.blocks.filter(({ kind }) => kind === "input");
    return { lastTried, largest: Math.max(...inputs.map(({ units }) => units)) };
  }
  function chain() {
    const flags = [random.integer(2)];
    flags.push(random.integer(2));
    while (flags.length < 12)
      flags.push(flags.at(-1) ^ flags.at(-2) ^ Number(random.uniform() < 0.1));
    return flags;
  }
  const { lastTried, largest } = await sizesFor("hidden-tree", chain);
  expect(largest).toBe(lastTried);
  const copies = () => new Array(6).fill(random.integer(2));
  expect(await sizesFor("mixture", copies)).toEqual({ lastTried: 4, largest: 2 });
});
