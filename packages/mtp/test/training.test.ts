import { existsSync, readFileSync, truncateSync } from "node:fs";
import {
  createRandom,
  createRegistry,
  createTask,
  decodeModelFile,
  encodeModelFile,
} from "@tracta/core";
import { temporaryFolder } from "@tracta/testing";
import { beforeAll, describe, expect, test } from "vitest";
import { layoutOf } from "../src/heads/design.js";
import {
  type DraftHead,
  generate,
  HeadKind,
  type LanguageModel,
  loadHead,
  loadLanguageModel,
  measureWindows,
  multiTokenPrediction,
  predictWindow,
} from "../src/index.js";
import { Transformer } from "../src/models/transformer/model.js";
import { type ByteModel, discardTraining, trainByteModel, trainHead } from "../src/train.js";
import { DraftLayers, frozenUnembedding } from "../src/training/backbone.js";
import { sampleCorpus } from "../src/training/corpus.js";
import { circuitsOf } from "../src/training/head-network.js";
import { windowLoss } from "../src/training/loss.js";
import { setUpTraining } from "../src/training/set-up.js";
import { pendingVectorsOf, statesOf, targetsOf, windowsOf } from "../src/training/windows.js";
import { randomHead } from "./support/heads.js";
import { tableModel, tinyFiles } from "./support/models.js";

const tf = await setUpTraining();

describe("the loss", async () => {
  const model = await loadLanguageModel(
    tinyFiles({ vocab_size: 12, n_positions: 12, n_embd: 8, eos_token_id: null }),
  );

  /** The loss of an episode's windows on tensors, and the same from the runtime's circuits. */
  async function bothWays(changes, softness, discount) {
    const head = randomHead(model, changes);
    const { design, arrays, tokens } = head.contents;
    const choices = softness ? 12 : 1;
    const plan = {
      temperature: 1,
      softness,
      choices,
      draftLayers: design.draftLayers,
      tokens: 1,
      milliseconds: Infinity,
    };
    const [episode] = await sampleCorpus(
      model,
      { ...plan, nextPrompt: () => [1, 2, 3] },
      createRandom(1),
      createTask(),
    );
    const windows = windowsOf(episode);
    const layout = layoutOf(design, 8, 32);
    const symbolOf = Int32Array.from({ length: 12 }, (_, token) => tokens.indexOf(token));
    const targets = targetsOf(windows, design, symbolOf, choices);
    const unembed = await frozenUnembedding(model, tokens);
    const layers =
      design.draftLayers > 0 &&
      new DraftLayers(Transformer.adaptable(model, 1), design.draftLayers);
    const variables = Object.fromEntries(
      Object.entries(layout.shapes).map(([name, shape]) => [name, tf.tensor(arrays[name], shape)]),
    );
    const loss = (given) => {
      const rows = (values) => tf.tensor(values, [windows.length, 8]);
      const states = layers ? layers.statesOf(windows, given) : rows(statesOf(windows, 8));
      const pending =
        design.pending === "input" ? rows(pendingVectorsOf(windows, model)) : undefined;
      return windowLoss(
        layout.route,
        circuitsOf(design, layout, given, { states, pending, unembed }, targets),
        targets,
        discount,
      );
    };

    let expected = 0;
    for (const { row } of windows) {
      const start = 3 + row + Number(design.pending === "input");
      const circuit = await predictWindow(model, head, episode.tokens.slice(0, start));
      const word = episode.tokens
        .slice(start, start + circuit.positions)
        .map((token) => (symbolOf[token] < 0 ? null : token));
      if (!softness && discount === 1) expected -= circuit.logProbability(word);
      else {
        for (const at of word.keys()) {
          const { logits } = model
            .createSequence(12)
            .extend(episode.tokens.slice(0, start + at), 1);
          const p = tf.softmax(logits).dataSync();
          const q = circuit.conditional(word.slice(0, at));
          expected -=
            discount ** at *
            q.reduce((sum, value, symbol) => sum + p[tokens[symbol]] * Math.log(value), 0);
        }
      }
    }
    return { variables, loss, expected: expected / windows.length };
  }

  const DESIGNS = [
    { kind: "ff", hidden: 0 },
    { kind: "cp", pending: "evidence", leaves: "factored", shortlist: 7 },
    { kind: "hmm", transitions: "fixed", sharedTransitions: true, shortlist: 7 },
    { kind: "hmm", leaves: "factored", draftLayers: 2 },
    { kind: "btree", window: 5, pending: "evidence", hidden: 0 },
  ];

  test.each(DESIGNS)(
    "is the joint negative log-likelihood, or the discounted cross-entropy: %j",
    async (design) => {
      for (const [softness, discount] of [
        [undefined, 1],
        [1, 0.7],
      ]) {
        const { variables, loss, expected } = await bothWays(design, softness, discount);
        expect(loss(variables).dataSync()[0]).toBeCloseTo(expected, 3);
      }
    },
  );

  test.each(DESIGNS)("has the gradients of finite differences: %j", async (design) => {
    const { variables, loss } = await bothWays({ ...design, hidden: 0 }, 1, 0.8);
    const names = Object.keys(variables).filter((name) => !name.startsWith("input"));
    const lossWith = (...values) =>
      loss({ ...variables, ...Object.fromEntries(names.map((name, at) => [name, values[at]])) });
    const gradients = tf.grads(lossWith)(names.map((name) => variables[name]));
    for (const [at, name] of names.entries()) {
      const direction = tf.randomNormal(variables[name].shape, 0, 1, "float32", at);
      const moved = (step) =>
        loss({
          ...variables,
          [name]: tf.add(variables[name], tf.mul(direction, step)),
        }).dataSync()[0];
      const slope = tf.sum(tf.mul(gradients[at], direction)).dataSync()[0];
      expect(Math.abs((moved(0.002) - moved(-0.002)) / 0.004 - slope), name).toBeLessThan(
        0.002 + 0.01 * Math.abs(slope),
      );
    }
  });
});

describe("a byte model and its heads", () => {
  const random = createRandom(1);
  const WORDS = ["apple ", "berry ", "cocoa ", "dates\n"];
  const text = Array.from({ length: 2000 }, () => WORDS[random.integer(4)]).join("");
  const quick = { tokens: 2000, steps: 80, rate: 0.02, temperature: 1 };
  let trained: ByteModel;
  let model: LanguageModel;
  let head: DraftHead;
  beforeAll(async () => {
    trained = await trainByteModel(text, {
      layers: 1,
      width: 32,
      heads: 2,
      context: 32,
      steps: 120,
      rate: 0.01,
    });
    using folder = temporaryFolder();
    await trained.save(folder.file("model"));
    model = await loadLanguageModel(folder.file("model"));
    head = await trainHead(model, text, quick);
  });

  test("the runtime gives the loss that training did", async () => {
    const tokens = model.tokenizer.encode(text.slice(-640));
    let loss = 0;
    for (let first = 0; first + 33 <= 640; first += 32) {
      const { logits } = model.createSequence(32).extend(tokens.slice(first, first + 32), 32);
      const rows = tf.logSoftmax(tf.tensor(logits, [32, model.vocabularySize])).arraySync();
      loss -= rows.reduce((sum, row, at) => sum + row[tokens[first + at + 1]], 0) / (19 * 32);
    }
    expect(trained.loss).toBeLessThan(0.4);
    expect(loss).toBeCloseTo(trained.loss, 1);
    expect(() => model.tokenizer.encode("apple pïe")).toThrow(/no token for "ï"/);
  });

  test("a head drafts well, says what to expect, and repeats with its seed", async () => {
    let [tokens, passes] = [0, 0];
    for (let seed = 0; seed < 30; seed++) {
      const made = await generate(model, "apple ", { head, window: 4, temperature: 1, seed });
      [tokens, passes] = [tokens + made.tokens.length - 1, passes + made.passes - 1];
    }
    expect(tokens / passes).toBeGreaterThan(2.5);
    expect(Math.abs(head.summary.sampling.tokensPerPass - tokens / passes)).toBeLessThan(0.8);
    expect((await trainHead(model, text, quick)).contents.arrays).toEqual(head.contents.arrays);
    expect((await measureWindows(model, head, { seconds: 0 })).map(({ window }) => window)).toEqual(
      [1, 2, 3, 4],
    );
  });

  test("a circuit beats a fully factorised head, and can start from one", async () => {
    const options = { ...quick, pending: "evidence", loss: "likelihood" };
    const factorised = await trainHead(model, text, { ...options, kind: "ff" });
    const started = await trainHead(model, text, {
      ...options,
      kind: "hmm",
      from: factorised,
      steps: 1,
    });
    const circuit = await trainHead(model, text, { ...options, kind: "hmm", from: factorised });
    expect(started.summary.loss).toBeLessThan(1.1 * factorised.summary.loss);
    expect(circuit.summary.loss).toBeLessThan(0.7 * factorised.summary.loss);
    await expect(trainHead(model, text, { from: factorised, window: 3 })).rejects.toThrow(
      /keeps its window/,
    );
  });

  test("draft layers and factored leaves train", async () => {
    const adapted = await trainHead(model, text, {
      ...quick,
      temperature: 0,
      draftLayers: 1,
      leaves: "factored",
    });
    expect(adapted.contents.arrays["adapter.0.3.up"].some((value) => value !== 0)).toBe(true);
    const made = await generate(model, "berry ", {
      head: await loadHead(adapted.toBytes()),
      window: 4,
    });
    expect(made.tokens).toEqual((await generate(model, "berry ")).tokens);
    expect(made.acceptedPerStep).toBeGreaterThan(1.5);
  });

  test("training reports progress, hands out its best checkpoints, and can be cancelled", async () => {
    const [stop, stages, checkpoints, tensors] = [
      new AbortController(),
      new Set(),
      [],
      tf.memory().numTensors,
    ];
    const running = trainHead(model, text, {
      ...{ ...quick, signal: stop.signal },
      onProgress: ({ stage }) => stages.add(stage),
      onCheckpoint: (best) => checkpoints.push(best) && stop.abort(),
    });
    await expect(running).rejects.toMatchObject({ code: "cancelled" });
    expect([stages.size, checkpoints.length, tf.memory().numTensors]).toEqual([2, 1, tensors]);
    const saved = await loadHead(checkpoints[0].toBytes());
    expect((await generate(model, "cocoa ", { head: saved })).acceptedPerStep).toBeGreaterThan(1);
  });

  test("training resumes its sampling and its fit, and redoes what was damaged", async () => {
    using folder = temporaryFolder();
    const workFolder = folder.file("work");
    /** Gives the first report of each stage, and stops when `stopAt` holds. */
    async function run(changes, stopAt = () => false) {
      const stop = new AbortController();
      const first = {};
      function onProgress({ stage, metrics }) {
        first[stage] ??= metrics;
        if (stopAt(metrics ?? {})) stop.abort();
      }
      const options = { ...quick, ...changes, workFolder, onProgress, signal: stop.signal };
      const trained = await trainHead(model, text, options).catch(({ code }) => code);
      return { trained, first };
    }
    expect((await run({}, ({ step }) => step >= 60)).trained).toBe("cancelled");
    const resumed = await run({});
    expect(resumed.first).not.toHaveProperty(["sampling the model"]);
    expect(resumed.first.Training.step).toBe(51);
    expect(resumed.trained.contents.arrays).toEqual(head.contents.arrays);

    truncateSync(`${workFolder}/fit`, 100);
    expect((await run({ steps: 2 })).first.Training.step).toBe(1);
    await run({ seed: 1 }, ({ tokens }) => tokens > 1500);
    let more = 0;
    const { trained } = await run({ seed: 1, steps: 2 }, ({ tokens = more }) => {
      more = tokens;
    });
    expect(more).toBeLessThan(700);
    expect(trained.summary.tokens).toBeGreaterThanOrEqual(2000);
    await discardTraining(workFolder);
    expect(existsSync(workFolder)).toBe(false);
  });

  test("the shortest budget still gives a head", async () => {
    const hasty = await trainHead(model, undefined, { minutes: 0.001 });
    expect((await loadHead(hasty.toBytes())).summary).toEqual(hasty.summary);
  });

  test.each([
    [" \n", {}, /text is empty/],
    [`${text}?`, {}, /no token for "\?"/],
    [text, { kind: "tree" }, /"btree"/],
    [text, { kind: "ff", rank: 4 }, /has rank 1/],
    [text, { window: 20 }, /too long for a context/],
    [text, { draftLayers: 2 }, /has 1 layers/],
    [text, { hidden: 8192, rank: 128 }, /limit is/],
    [text, { minutes: 0 }, /minutes/],
  ])("bad training input is refused (%#)", async (given, options, message) => {
    await expect(trainHead(model, given, options)).rejects.toThrow(message);
  });
});

test("a plugin's head kind trains for a verifier from outside, and opens without the plugin", async () => {
  const model = tableModel(4, (read) =>
    [0, 1, 2, 3].map((token) => (token === (read.at(-1) + 1) % 4 ? 0.97 : 0.01)),
  );
  const tree = (positions) => Array.from({ length: positions }, (_, at) => [at]);
  const star = {
    name: "star",
    apiVersion: 1,
    register: (host) => host.add(HeadKind, "star", () => ({ tree })),
  };
  const registry = createRegistry([multiTokenPrediction(), star]);
  const head = await trainHead(model, "abc", {
    registry,
    kind: "star",
    rank: 2,
    hidden: 0,
    tokens: 500,
    steps: 40,
    rate: 0.1,
  });
  const made = await generate(model, [0], {
    head: await loadHead(head.toBytes()),
    window: 4,
    maxTokens: 9,
  });
  expect(made).toMatchObject({ text: "123012301", passes: 3 });
  await expect(trainHead(model, "abc", { draftLayers: 1 })).rejects.toThrow(
    /built-in GPT-2 runtime/,
  );
});

describe("a saved head", async () => {
  const path = new URL("fixtures/draft-head-1.tracta", import.meta.url);
  const model = await loadLanguageModel(tinyFiles());

  test("of format 1 still drafts as it did", async () => {
    const circuit = await predictWindow(model, await loadHead(path), "Hello");
    expect(circuit.logProbability([...circuit.tokens.subarray(0, 3)])).toBeCloseTo(-6.1001, 3);
  });

  test.each([
    (file) => (file.meta.design.rank = 3),
    (file) => (file.meta.design.tree = [0, 1]),
    (file) => (file.meta.design.leaves = "other"),
    (file) => delete file.meta.design.hidden,
    (file) => (file.meta.summary.costs = []),
    (file) => (file.meta = null),
    (file) => file.arrays.tokens.fill(9999, 3, 4),
    (file) => file.arrays["sums.bias"].fill(NaN),
  ])("is refused when its parts disagree (%#)", async (damage) => {
    const file = structuredClone(decodeModelFile(readFileSync(path)));
    damage(file);
    await expect(loadHead(encodeModelFile(file))).rejects.toMatchObject({ code: "invalid-model" });
  });
});
