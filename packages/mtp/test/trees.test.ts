import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { CopyOdds, findCopy } from "../src/decoding/copier.js";
import { MixedDrafter } from "../src/decoding/mixture.js";
import { PassTimes } from "../src/decoding/pass-times.js";
import { TreeGrower } from "../src/decoding/tree.js";
import { drafterFor } from "../src/heads/drafter.js";
import { generate, loadLanguageModel, predictWindow } from "../src/index.js";
import { randomHead } from "./support/heads.js";
import { allWords, distribution, tableModel, tinyFiles } from "./support/models.js";

const pathsOf = (node) => node.children.flatMap((child) => [child.path, ...pathsOf(child)]);

test.each(["input", "evidence"])(
  "a tree holds the circuit's likeliest paths, with pending %s",
  async (pending) => {
    const model = tableModel(3, () => distribution(createRandom(1), 3));
    const head = randomHead(model, { pending });
    const circuit = await predictWindow(model, head, pending === "input" ? [0, 2] : [0]);
    const score = (path) => circuit.logProbability(pending === "input" ? path : [2, ...path]);
    const ranked = [1, 2, 3]
      .flatMap((length) => allWords(3, length))
      .sort((a, b) => score(b) - score(a));
    const grower = new TreeGrower(new MixedDrafter(await drafterFor(model, head), false));
    const context = { tokens: [0, 2], pending: 2, state: Float32Array.of(1, 0, 0) };
    const paths = pathsOf(grower.grow(context, { rows: 13, depth: 9 }));
    expect(paths.sort()).toEqual(ranked.slice(0, 12).sort());
  },
);

test("a tree is as large as its rows are cheap", () => {
  const context = { tokens: [1, 2, 3, 1, 2, 3, 1, 2, 3, 1, 2], pending: 2 };
  const draftsAt = (slope) => {
    const costs = Array.from({ length: 16 }, (_, at) => 1 + slope * at);
    const grower = new TreeGrower(new MixedDrafter(undefined, true));
    return pathsOf(grower.grow(context, { rows: 16, depth: 20, costs })).length;
  };
  expect(draftsAt(1)).toBe(0);
  expect(draftsAt(0)).toBeGreaterThan(draftsAt(0.3));
  expect(draftsAt(0.3)).toBeGreaterThan(1);
});

test.each([0.03, 0.3])(
  "the cost of a row is found to be %f on a machine whose speed wanders",
  (slope) => {
    const times = new PassTimes();
    const random = createRandom(1);
    for (let pass = 0; pass < 600; pass++) {
      const rows = times.probe() ?? 8;
      const speed = (1 + 0.4 * Math.sin(pass / 30)) * Math.exp(0.05 * random.normal());
      times.record(rows, 10 * speed * (1 + slope * (rows - 1)));
    }
    expect(times.costs(8)[7] / (1 + 7 * slope)).toBeCloseTo(1, 0.5);
  },
);

test("a copy follows the longest match, and loses trust as it fails", () => {
  const copy = findCopy([1, 2, 3, 9, 2, 4, 1, 2]);
  expect([copy, findCopy([1, 2])]).toEqual([{ token: 3, length: 2 }, undefined]);
  const odds = new CopyOdds();
  expect(odds.chance(copy, 0.6)).toBeGreaterThan(odds.chance(copy, 0.01));
  for (let at = 0; at < 200; at++) odds.learn(copy, odds.chance(copy), 4);
  expect(odds.chance(copy)).toBeLessThan(0.05);
});

test.each([{}, { temperature: 0.7 }, { temperature: 1.5, topK: 4 }])(
  "trees give the very tokens of plain decoding: %j",
  async (sampling) => {
    const model = await loadLanguageModel(
      tinyFiles({ model_type: "llama", vocab_size: 600, eos_token_id: null }),
    );
    const head = randomHead(model, { shortlist: 600, leaves: "factored" });
    const options = { ...sampling, seed: 5, maxTokens: 200 };
    const plain = await generate(model, "Hello", options);
    const ways = [
      { head },
      { head, window: 32 },
      { head, copy: false, window: 5 },
      { copy: true, window: 9 },
    ];
    const runs = await Promise.all(
      ways.map((way) => generate(model, "Hello", { ...options, ...way })),
    );
    for (const { tokens, finish } of runs)
      expect([tokens, finish]).toEqual([plain.tokens, "context"]);
    expect(runs[1].passes).toBeLessThan(plain.passes);
  },
);
