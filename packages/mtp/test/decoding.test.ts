import { createRandom } from "@tracta/core";
import { goodnessOfFit } from "@tracta/testing";
import { describe, expect, test } from "vitest";
import { OnePassCycle, TwoPassCycle } from "../src/decoding/cycle.js";
import { MixedDrafter } from "../src/decoding/mixture.js";
import { Sampler } from "../src/decoding/sampler.js";
import { Tuner } from "../src/decoding/tuner.js";
import { drafterFor } from "../src/heads/drafter.js";
import { generate, stream } from "../src/index.js";
import { randomHead } from "./support/heads.js";
import { allWords, distribution, tableModel } from "./support/models.js";

/** The exact law of a random procedure, from running it once for each way that its draws can fall. */
async function lawOf(procedure) {
  const law = new Map();
  const open = [[]];
  for (let script = open.pop(); script; script = open.pop()) {
    const path = [];
    let probability = 1;
    const outcome = await procedure({
      choose(weights) {
        const possible = [...weights.keys()].filter((at) => weights[at] > 0);
        if (path.length >= script.length)
          open.push(...possible.slice(1).map((other) => [...path, other]));
        path.push(script[path.length] ?? possible[0]);
        probability *= weights[path.at(-1)] / weights.reduce((sum, weight) => sum + weight);
        return path.at(-1);
      },
    });
    law.set(outcome, (law.get(outcome) ?? 0) + probability);
  }
  return law;
}

const outputLaw = (model, Cycle, drafter, { prompt = [0], length, window, ...sampling }) =>
  lawOf(async (random) => {
    const sampler = await Sampler.create(model, { temperature: 1, ...sampling }, random);
    const cycle = new Cycle(model, model.createSequence(64), [...prompt], sampler);
    await cycle.start();
    const end = prompt.length + length;
    while (cycle.tokens.length < end)
      await cycle.step(drafter, Math.min(window - 1, end - cycle.tokens.length));
    return cycle.tokens.slice(prompt.length, end).join("");
  });

const constantDrafter = (probabilities) => ({
  propose: (_context, count, { random }) =>
    Array.from({ length: count }, () => {
      const token = random.choose(probabilities);
      return {
        token,
        law: { tokens: [...probabilities.keys()], probabilities, chosen: probabilities[token] },
      };
    }),
});

const law = (tokens) =>
  distribution(createRandom(parseInt(`1${tokens.slice(-12).join("")}`, 3)), 3);
const model = tableModel(3, law);

/** What temperature, top-k and top-p mean, written out. */
function treated(probabilities, { temperature = 1, topK = 3, topP = 1 }) {
  const scaled = (values) =>
    values.map((value) => value / values.reduce((sum, other) => sum + other));
  const above = (values, value) => values.filter((other) => other > value);
  const warm = scaled(probabilities.map((p) => p ** (1 / temperature)));
  const few = scaled(warm.map((p) => (above(warm, p).length < topK ? p : 0)));
  return scaled(
    few.map((p) => (above(few, p).reduce((sum, other) => sum + other, 0) < topP ? p : 0)),
  );
}

function expectModelsLaw(found, { prompt = [0], length, ...sampling }) {
  for (const word of allWords(3, length)) {
    const next = (at) => treated(law([...prompt, ...word.slice(0, at)]), sampling);
    const p = word.reduce((product, token, at) => product * next(at)[token], 1);
    expect(Math.abs((found.get(word.join("")) ?? 0) - p)).toBeLessThan(1e-12);
  }
}

describe("the output follows the model exactly", () => {
  test.each([
    [{ kind: "ff" }, {}],
    [{ kind: "cp", pending: "evidence" }, { temperature: 0.6 }],
    [{ kind: "hmm", leaves: "factored" }, { topK: 2 }],
    [{ kind: "btree", shortlist: 2, pending: "evidence" }, {}],
    [
      { kind: "btree", shortlist: 2, leaves: "factored" },
      { temperature: 1.4, topP: 0.7 },
    ],
  ])("with the head %j and %j", async (design, sampling) => {
    const drafter = await drafterFor(model, randomHead(model, design));
    const run = { length: 4, window: 3, ...sampling };
    expectModelsLaw(
      await outputLaw(model, OnePassCycle, new MixedDrafter(drafter, false), run),
      run,
    );
  });

  test("in two passes, from the first token on", async () => {
    const drafter = await drafterFor(
      model,
      randomHead(model, { pending: "evidence", shortlist: 2 }),
    );
    const run = { length: 4, window: 4 };
    expectModelsLaw(
      await outputLaw(model, TwoPassCycle, new MixedDrafter(drafter, false), run),
      run,
    );
  });

  test("with drafts copied from the context", async () => {
    const run = { prompt: [0, 1, 2, 0, 1], length: 5, window: 4 };
    expectModelsLaw(
      await outputLaw(model, OnePassCycle, new MixedDrafter(undefined, true), run),
      run,
    );
  });

  test.each([2, 3])("with copies mixed into a head that knows %i tokens", async (shortlist) => {
    const head = await drafterFor(model, randomHead(model, { shortlist, window: 3 }));
    const run = { prompt: [0, 1, 2, 0, 1, 2, 0], length: 4, window: 4, temperature: 0.8 };
    expectModelsLaw(await outputLaw(model, OnePassCycle, new MixedDrafter(head, true), run), run);
  });

  test("through the public interface, with the tuner", async () => {
    const [head, counts] = [randomHead(model), new Array(27).fill(0)];
    for (let seed = 0; seed < 2000; seed++) {
      const { text } = await generate(model, [0], {
        head,
        seed,
        temperature: 1,
        maxTokens: 4,
        window: seed % 2 ? 4 : undefined,
      });
      counts[parseInt(text.slice(0, 3), 3)]++;
    }
    const expected = allWords(3, 3).map((word) =>
      word.reduce((p, token, at) => p * law([0, ...word.slice(0, at)])[token], 1),
    );
    expect(goodnessOfFit(counts, expected).pValue).toBeGreaterThan(0.001);
  });
});

test("a lopsided draft leaves a fair coin fair, which dropping the residual token would not", async () => {
  const coin = tableModel(2, () => [0.5, 0.5]);
  const drafter = constantDrafter([0.9, 0.1]);
  const exact = await outputLaw(coin, OnePassCycle, drafter, { length: 2, window: 2 });
  const dropping = await lawOf(async (random) => {
    const sampler = await Sampler.create(coin, { temperature: 1 }, random);
    const made = [];
    while (made.length < 2) {
      for (const [at, proposal] of drafter.propose(undefined, 2, sampler).entries()) {
        const token = sampler.judge(new Float64Array(2), proposal);
        if (token === proposal.token || at === 0) made.push(token);
        if (token !== proposal.token) break;
      }
    }
    return made.slice(0, 2).join("");
  });
  for (const [word, biased] of Object.entries({ "00": 0.35, "01": 0.15, 10: 0.27, 11: 0.23 })) {
    expect(exact.get(word)).toBeCloseTo(0.25, 13);
    expect(dropping.get(word)).toBeCloseTo(biased, 13);
  }
});

test("a draft is accepted with the probability that the two laws share", async () => {
  const found = await lawOf(async (random) => {
    const sampler = await Sampler.create(model, { temperature: 1 }, random);
    const [proposal] = constantDrafter([0.1, 0.2, 0.7]).propose(undefined, 1, sampler);
    return sampler.judge(Float64Array.of(0.5, 0.3, 0.2).map(Math.log), proposal) === proposal.token;
  });
  expect(found.get(true)).toBeCloseTo(0.1 + 0.2 + 0.2, 13);
});

test.each([{}, { topK: 700 }, { topP: 0.95 }, { topK: 50, topP: 0.5 }])(
  "a large vocabulary is treated alike: %j",
  async (options) => {
    const random = createRandom(2);
    const logits = Float32Array.from({ length: 1501 }, () => 3 * random.normal());
    const sampling = { temperature: 0.8, topK: 1501, ...options };
    const found = (await Sampler.create(tableModel(1501), sampling, random)).probabilities(logits);
    const expected = treated([...logits].map(Math.exp), { topP: 2, ...sampling });
    expect(
      Math.max(...expected.map((p, at) => Math.abs(found[at] - p) / (p + 1e-30))),
    ).toBeLessThan(1e-4);
  },
);

test("topK and topP alone sample, and no setting is greedy", async () => {
  const greedy = async (options) => (await Sampler.create(model, options, createRandom(1))).greedy;
  const settings = [{}, { topK: 2 }, { topP: 0.9 }, { topK: 2, temperature: 0 }];
  expect(await Promise.all(settings.map(greedy))).toEqual([true, false, false, true]);
});

describe("the tuner", () => {
  /** The share of the cycles that had each window. */
  function shares(prior, timed, rate, costs) {
    const [tuner, random, counts] = [new Tuner(prior, timed), createRandom(1), [0, 0, 0, 0]];
    for (let cycle = 0; cycle < 1000; cycle++) {
      const window = tuner.next();
      let accepted = 0;
      while (accepted < window - 1 && random.uniform() < rate) accepted++;
      tuner.record(window - 1, accepted, costs[window - 1]);
      counts[window - 1] += 0.001;
    }
    return counts;
  }
  const hopeful = { rates: [0.8, 0.8, 0.8], costs: [1, 1.2, 1.25, 1.3] };

  test("falls back to plain decoding when drafts fail, or cost too much", () => {
    expect(shares(hopeful, false, 0.02, hopeful.costs)[0]).toBeGreaterThan(0.9);
    expect(shares(hopeful, true, 0.8, [1, 3, 4, 5])[0]).toBeGreaterThan(0.9);
  });

  test("finds the window that pays, and comes back to a head that does", () => {
    expect(shares(hopeful, true, 0.8, [1, 1.1, 1.2, 4])[2]).toBeGreaterThan(0.9);
    expect(
      shares({ ...hopeful, rates: [0.1, 0.1, 0.1] }, false, 0.9, hopeful.costs)[3],
    ).toBeGreaterThan(0.8);
  });
});

describe("generation", () => {
  const bytes = new TextEncoder().encode("\ufeffé日本🙂!");
  const speller = tableModel(
    256,
    (read) =>
      Array.from({ length: 256 }, (_, token) =>
        Number(token === bytes[(read.length - 1) % bytes.length]),
      ),
    {
      tokenizer: { encode: () => [], bytesOf: (token) => Uint8Array.of(token) },
    },
  );

  test.each([false, true])("streams split characters whole, with copying %s", async (copy) => {
    const texts = [];
    for await (const piece of stream(speller, "", { maxTokens: 3 * bytes.length, copy })) {
      expect(piece.text.startsWith(piece.acceptedText)).toBe(true);
      texts.push(piece.text);
    }
    expect(texts.join("")).toBe("\ufeffé日本🙂!".repeat(3));
    expect(texts.length < 3 * bytes.length).toBe(copy);
  });

  test("ends at the limit, an end token or the end of the context", async () => {
    const head = randomHead(model);
    expect(await generate(model, [0], { maxTokens: 0 })).toMatchObject({
      text: "",
      tokens: [],
      tokensPerSecond: 0,
    });
    expect((await generate(model, [0], { head, window: 4, maxTokens: 6 })).tokens).toHaveLength(6);
    const full = await generate(model, new Array(60).fill(1), { head, window: 4 });
    expect([full.finish, full.tokens.length]).toEqual(["context", 5]);
    const counter = tableModel(
      5,
      (read) => [0, 1, 2, 3, 4].map((token) => Number(token === (read.at(-1) + 1) % 5)),
      { endTokens: [4] },
    );
    const ended = await generate(counter, [0, 1, 2, 3, 4, 0, 1], { copy: true, window: 6 });
    expect(ended).toMatchObject({ tokens: [2, 3, 4], text: "23", finish: "end", passes: 2 });
  });

  test("repeats with a seed, reports progress and can be cancelled", async () => {
    const options = { head: randomHead(model), temperature: 1, seed: 3, maxTokens: 40 };
    const { tokens } = await generate(model, "", options);
    expect((await generate(model, "", options)).tokens).toEqual(tokens);
    expect((await generate(model, "", { ...options, seed: 4 })).tokens).not.toEqual(tokens);
    const stop = new AbortController();
    const onProgress = ({ fraction }) => fraction > 0.5 && stop.abort();
    await expect(generate(model, "", { onProgress, signal: stop.signal })).rejects.toMatchObject({
      code: "cancelled",
    });
  });

  test.each([
    [new Array(65).fill(0), {}, /65 tokens.*holds 64.*Shorten/],
    [[3], {}, /"3" is no token/],
    [undefined, {}, /must be text/],
    ["a", { temperature: -1 }, /temperature/],
    ["a", { maxToken: 1 }, /not an option/],
    ["a", { window: 3 }, /needs drafts/],
    ["a", { window: 5, head: randomHead(model), copy: false }, /window of 4/],
    ["a", { copy: true, cycle: "tree" }, /can explore/],
    ["a", { chat: true }, /no chat template/],
    ["a", { head: "head.tracta" }, /loadHead/],
    [
      "a",
      { head: randomHead({ ...model, name: "other", fingerprint: "1" }) },
      /another model: "other", not "table"/,
    ],
  ])("refuses bad input %#", async (prompt, options, message) => {
    await expect(generate(model, prompt, options)).rejects.toThrow(message);
  });
});
