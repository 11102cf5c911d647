import { fileURLToPath } from "node:url";
import { createRandom } from "@tracta/core";
import { loadNativeKernels } from "@tracta/kernels";
import { nativeTensorKernels } from "@tracta/kernels/tensors";
import { needsHub, needsPeer, runPython, temporaryFolder } from "@tracta/testing";
import { afterEach, describe, expect, test, vi } from "vitest";
import { drafterFor } from "../src/heads/drafter.js";
import { writeFolder } from "../src/hub/node.js";
import { generate, loadLanguageModel } from "../src/index.js";
import { readSafetensors, writeSafetensors } from "../src/models/safetensors.js";
import { trainHead } from "../src/train.js";
import { randomHead } from "./support/heads.js";
import { json, randomTensors, TINY, TINY_LLAMA, tinyFiles } from "./support/models.js";

vi.mock("@tracta/kernels/tensors", async (original) => {
  const real = await original();
  return { ...real, nativeTensorKernels: vi.fn(real.nativeTensorKernels) };
});
afterEach(() => nativeTensorKernels.mockReset());
const real = await vi.importActual("@tracta/kernels/tensors");

/** Without the addon, a test of a native build is skipped with the reason, or fails where tools are required. */
function nativeVariants() {
  try {
    return loadNativeKernels().map(({ variant }) => variant);
  } catch (error) {
    test("the native builds load", (context) => {
      if (process.env.TRACTA_REQUIRE_TOOLS) throw error;
      context.skip(error.message);
    });
    return [];
  }
}
const BUILDS = ["wasm", ...nativeVariants()];

function loadOn(build, files, threads = 1, precision = "float32") {
  nativeTensorKernels.mockImplementation((memory) => real.nativeTensorKernels(memory, build));
  return loadLanguageModel(files, {
    backend: build === "wasm" ? "wasm" : "native",
    threads,
    precision,
  });
}

const random = createRandom(1);
const TOKENS = Array.from({ length: 110 }, () => random.integer(256));
const logitsOf = (model, tokens) =>
  model.createSequence(tokens.length).extend(tokens, tokens.length).logits;
const largestGap = (a, b) =>
  a.reduce(
    (gap, value, at) => Math.max(gap, Math.abs(value - b[at])),
    a.length === b.length ? 0 : NaN,
  );

describe.each(BUILDS)("on %s", (build) => {
  // Wide enough for threads to share the work.
  const wide = {
    gpt2: tinyFiles({ n_embd: 264, n_head: 4, n_layer: 1 }),
    llama: tinyFiles({
      model_type: "llama",
      hidden_size: 264,
      intermediate_size: 1001,
      num_hidden_layers: 1,
    }),
  };

  test.each([
    ["gpt2", "float32"],
    ["llama", "bfloat16"],
    ["llama", "int8"],
  ])(
    "a row of %s in %s has the same bits whatever the rows beside it, the threads, and what was rolled back",
    async (name, precision) => {
      const whole = logitsOf(await loadOn(build, wide[name], 1, precision), TOKENS);
      const model = await loadOn(build, wide[name], 3, precision);
      const sequence = model.createSequence(150);
      for (let first = 0, rows = 1; first + rows <= TOKENS.length; first += rows++) {
        sequence.extend(TOKENS.slice(0, 9), 0);
        sequence.truncate(first);
        const { logits } = sequence.extend(TOKENS.slice(first, first + rows), rows);
        expect(largestGap(logits, whole.subarray(first * 257, (first + rows) * 257))).toBe(0);
      }
      const sequences = Array.from({ length: 50 }, () => model.createSequence(64));
      for (const [at, each] of sequences.entries()) each.extend(TOKENS.slice(0, at % 7), 0);
      const outputs = model.extendEach(
        sequences,
        sequences.map((_, at) => TOKENS[at % 7]),
      );
      for (const [at, { logits }] of outputs.entries()) {
        expect(largestGap(logits, whole.subarray((at % 7) * 257, ((at % 7) + 1) * 257))).toBe(0);
      }
    },
  );

  test.each(["gpt2", "llama"])(
    "a tree's rows in %s have the bits of their paths",
    async (model_type) => {
      const model = await loadOn(build, tinyFiles({ model_type }));
      const depths = [0, 1, 2, 3, 2, 1, 2, 2, 1];
      const tokens = TOKENS.slice(70, 79);
      const rowsTo = (row) =>
        row === 0 ? [0] : [...rowsTo(depths.lastIndexOf(depths[row] - 1, row)), row];
      for (const row of depths.keys()) {
        const sequence = model.createSequence(70);
        sequence.extend(TOKENS.slice(0, 62), 0);
        const text = [...TOKENS.slice(0, 62), ...rowsTo(row).map((at) => tokens[at]), 7];
        const expected = logitsOf(model, text);
        const { logits } = sequence.explore(tokens, depths);
        expect(logits.slice(row * 257, (row + 1) * 257)).toEqual(expected.slice(-514, -257));
        sequence.keep(rowsTo(row));
        expect(sequence.extend([7], 1).logits).toEqual(expected.slice(-257));
        expect(() => sequence.keep([0])).toThrow(/just explored/);
        expect(() => sequence.explore([1, 2], [0, 2])).toThrow(/depth-first/);
      }
    },
  );

  test.each([
    { model_type: "gpt2", n_embd: 130, n_inner: 2100, n_layer: 1 },
    { model_type: "llama", tie_word_embeddings: false },
  ])(
    "weights that 16 or 8 bits can hold lose nothing there, and others little: %j",
    async (changes) => {
      const files = tinyFiles(changes);
      const tokens = TOKENS.slice(0, 11);
      const logitsIn = async (given, precision) =>
        logitsOf(await loadOn(build, given, 1, precision), tokens);
      const exact = await logitsIn(files, "float32");
      for (const precision of ["bfloat16", "int8"]) {
        const gap = largestGap(await logitsIn(files, precision), exact);
        expect(gap).toBeGreaterThan(0);
        expect(gap).toBeLessThan(0.05 * Math.max(...exact));
      }
      // Weights of one magnitude are whole multiples of any group's scale.
      const signs = randomTensors(JSON.parse(new TextDecoder().decode(files["config.json"])));
      for (const tensor of Object.values(signs))
        if (tensor.shape.length > 1)
          tensor.values = tensor.values.map((value) => Math.sign(value) / 16);
      const coarse = { ...files, "model.safetensors": writeSafetensors(signs) };
      const expected = await logitsIn(coarse, "float32");
      expect(await logitsIn(coarse, "bfloat16")).toEqual(expected);
      expect(largestGap(await logitsIn(coarse, "int8"), expected)).toBeLessThan(1e-4);
    },
  );

  test("drafts and draft layers change neither the logits nor the greedy text", async () => {
    const model = await loadOn(build, tinyFiles({ eos_token_id: null }));
    const head = randomHead(model, {
      draftLayers: 1,
      pending: "evidence",
      shortlist: 257,
      leaves: "factored",
    });
    const sequence = (await drafterFor(model, head)).createSequence(150);
    sequence.extend(TOKENS.slice(0, 60), 0);
    const state = sequence.branchState();
    expect(
      largestGap(
        sequence.extend(TOKENS.slice(60), 50).logits,
        logitsOf(model, TOKENS).subarray(60 * 257),
      ),
    ).toBe(0);
    sequence.branchState();
    sequence.truncate(60);
    expect(sequence.branchState()).toEqual(state);

    const { tokens } = await generate(model, "Hello", { maxTokens: 200 });
    expect(tokens).toHaveLength(146);
    const ways = [
      { head },
      { head, window: 4 },
      { head, window: 3, cycle: "two-pass" },
      { copy: true, window: 9 },
      { head, copy: true },
    ];
    // All at once, since generations must not disturb each other.
    for (const made of await Promise.all(
      ways.map((way) => generate(model, "Hello", { maxTokens: 200, ...way })),
    )) {
      expect(made.tokens).toEqual(tokens);
    }
  });
});

describe("against transformers", () => {
  const requirements = ["numpy", "torch", "transformers"];
  const ask = (input) =>
    runPython(fileURLToPath(new URL("peers/language_models.py", import.meta.url)), {
      requirements,
      input,
    });

  test("small models of every setting agree on every build", async (context) => {
    await needsPeer(context, requirements);
    using folder = temporaryFolder();
    const settings = [
      {},
      { activation_function: "relu", n_inner: 50, n_embd: 136, tie_word_embeddings: false },
      { scale_attn_by_inverse_layer_idx: true, layer_norm_epsilon: 0.01, n_head: 14 },
      { model_type: "llama" },
      {
        model_type: "llama",
        head_dim: 36,
        attention_bias: true,
        mlp_bias: true,
        tie_word_embeddings: false,
      },
      {
        model_type: "llama",
        num_key_value_heads: 6,
        rope_parameters: { rope_type: "linear", factor: 2, rope_theta: 500 },
      },
      {
        model_type: "llama",
        rope_theta: 900,
        rope_scaling: {
          rope_type: "llama3",
          factor: 8,
          low_freq_factor: 1,
          high_freq_factor: 4,
          original_max_position_embeddings: 64,
        },
      },
    ];
    const cases = settings.map((_, at) => ({
      model: folder.file(`${at}`),
      prompt: TOKENS,
      count: 10,
    }));
    for (const [at, changes] of settings.entries())
      await writeFolder(cases[at].model, tinyFiles(changes));
    for (const [at, { logits, greedy }] of (await ask(cases)).entries()) {
      for (const build of BUILDS) {
        const model = await loadOn(build, cases[at].model);
        expect(largestGap(logitsOf(model, TOKENS), logits)).toBeLessThan(1e-3);
        expect((await generate(model, TOKENS, { maxTokens: 10 })).tokens).toEqual(greedy);
      }
    }
  });

  test("distilgpt2 gives the same tokens and logits, with and without a head", {
    timeout: 400_000,
  }, async (context) => {
    const name = "distilbert/distilgpt2";
    await needsPeer(context, requirements);
    await needsHub(context, name);
    const model = await loadLanguageModel(name, { threads: 1 });
    const prompts = [
      "The committee met on Monday to",
      "def area(r):\n\t  return 3.14 * r's  ",
      "Naïve 日本語 🙂<|endoftext|>It isn't",
    ];
    const answers = await ask(prompts.map((prompt) => ({ model: name, prompt, count: 24 })));
    const head = await trainHead(model, prompts[0], {
      tokens: 300,
      steps: 20,
      window: 3,
      hidden: 32,
      shortlist: 128,
      rate: 0.01,
    });
    let accepted = 0;
    for (const [at, { tokens, logits, greedy }] of answers.entries()) {
      expect(model.tokenizer.encode(prompts[at])).toEqual(tokens);
      expect(largestGap(logitsOf(model, tokens), logits)).toBeLessThan(1e-3);
      expect((await generate(model, prompts[at], { maxTokens: 24 })).tokens).toEqual(greedy);
      const drafted = await generate(model, prompts[at], { maxTokens: 24, head, window: 3 });
      expect(drafted.tokens).toEqual(greedy);
      accepted += drafted.drafts[0].accepted;
    }
    expect(accepted).toBeGreaterThan(0);
  });
});

describe("a model's files", () => {
  const good = tinyFiles();
  const weights = good["model.safetensors"];
  const tensors = randomTensors(TINY);
  const withHeader = (header, data = new Uint8Array(0)) => {
    const text = json(header);
    return Uint8Array.from([
      ...new Uint8Array(BigUint64Array.of(BigInt(text.length)).buffer),
      ...text,
      ...data,
    ]);
  };

  test("may be in shards, carry a prefix, and have the tokeniser in two files", async () => {
    const entries = Object.entries(tensors).map(([name, tensor]) => [
      `transformer.${name}`,
      tensor,
    ]);
    const {
      model: { vocab },
    } = JSON.parse(new TextDecoder().decode(good["tokenizer.json"]));
    const model = await loadLanguageModel({
      "config.json": new Blob([good["config.json"]]),
      "vocab.json": json(vocab),
      "merges.txt": new TextEncoder().encode("#version: 0.2\n"),
      "model.safetensors.index.json": json({
        weight_map: { a: "b.safetensors", b: "a.safetensors" },
      }),
      "a.safetensors": writeSafetensors(Object.fromEntries(entries.slice(0, 9))),
      "b.safetensors": new Blob([writeSafetensors(Object.fromEntries(entries.slice(9)))]),
    });
    const plain = await loadLanguageModel(good);
    expect(model.fingerprint).toBe(plain.fingerprint);
    expect(model.tokenizer.encode("é<|endoftext|>")).toEqual([0xc3, 0xa9, 256]);
    expect(largestGap(logitsOf(model, TOKENS), logitsOf(plain, TOKENS))).toBe(0);
    expect((await loadLanguageModel(tinyFiles({}, 1))).fingerprint).not.toBe(plain.fingerprint);
  });

  test.each([true, false])(
    "may hold shared weights under lm_head.weight alone, with tying %s",
    async (tied) => {
      const { "wte.weight": table, ...others } = tensors;
      const bytes = writeSafetensors({ "lm_head.weight": table, ...others });
      const end = 8 + Number(new DataView(bytes.buffer).getBigUint64(0, true));
      const header = JSON.parse(new TextDecoder().decode(bytes.subarray(8, end)));
      header.__metadata__["transformer.wte.weight"] = "lm_head.weight";
      const model = await loadLanguageModel({
        ...tinyFiles({ tie_word_embeddings: tied }),
        "model.safetensors": withHeader(header, bytes.subarray(end)),
      });
      expect(logitsOf(model, TOKENS)).toEqual(logitsOf(await loadLanguageModel(good), TOKENS));
    },
  );

  test.each([
    ["F16", [0x3c00, 0xc100, 0x0001, 0x7c00], [1, -2.5, 2 ** -24, Infinity]],
    ["F16", [0x7e00, 0xfe00, 0x7c01, 0xfc00], [NaN, NaN, NaN, -Infinity]],
    ["BF16", [0x3f80, 0xc020, 0, 0xff80], [1, -2.5, 0, -Infinity]],
  ])("may hold %s", async (dtype, halves, values) => {
    const bytes = withHeader(
      { x: { dtype, shape: [4], data_offsets: [0, 8] } },
      new Uint8Array(Uint16Array.from(halves).buffer),
    );
    const found = new Float32Array(4);
    const pieces = Array.from(bytes, (byte) => Uint8Array.of(byte));
    for await (const tensor of readSafetensors({ pieces }, Error)) await tensor.read(found);
    expect([...found]).toEqual(values);
  });

  const { "ln_f.bias": _, ...incomplete } = tensors;
  const entry = (dtype, ...data_offsets) => ({ "ln_f.bias": { dtype, shape: [42], data_offsets } });
  test.each([
    ["config.json", json({ model_type: "mamba" }), /architecture "mamba".*"gpt2".*"llama"/],
    ["config.json", json({ ...TINY_LLAMA, num_key_value_heads: 4 }), /4 key heads/],
    ["config.json", json({ ...TINY_LLAMA, rope_scaling: { type: "yarn" } }), /scaling "yarn"/],
    ["config.json", json({ ...TINY, activation_function: "swish" }), /activation "swish"/],
    ["config.json", json({ ...TINY, n_head: 5 }), /5 heads/],
    [
      "config.json",
      json({ ...TINY, n_embd: 44 }),
      /shape \[257,42\], but config.json implies \[257,44\]/,
    ],
    ["config.json", json({ ...TINY, n_layer: 1 }), /n_layer is 1/],
    ["config.json", json({ ...TINY, n_embd: 2 ** 20 }), /do not fit in memory/],
    ["config.json", good["config.json"].subarray(0, 9), /not valid JSON/],
    ["config.json", undefined, /has no config.json/],
    ["tokenizer.json", undefined, /has no tokenizer.json/],
    ["tokenizer.json", json({}), /tokenizer.json.*cannot be read/],
    ["model.safetensors", undefined, /has no model.safetensors/],
    ["model.safetensors", weights.subarray(0, -1), /cut short: it has \d+ bytes/],
    ["model.safetensors", weights.subarray(0, 100), /cut short/],
    ["model.safetensors", new Uint8Array(0), /cut short/],
    ["model.safetensors", Uint8Array.from([...weights, 0]), /too long/],
    ["model.safetensors", json("<html>Not found</html>"), /not a safetensors file/],
    ["model.safetensors", new TextEncoder().encode("version https://git-lfs"), /Git LFS pointer/],
    ["model.safetensors", writeSafetensors(incomplete), /lacks "ln_f.bias"/],
    ["model.safetensors", withHeader(entry("F32", 0, 4)), /4 bytes for the shape \[42\]/],
    ["model.safetensors", withHeader(entry("F32", 4, 172)), /gap or an overlap/],
    [
      "model.safetensors",
      withHeader(entry("I8", 0, 42), new Uint8Array(42)),
      /only F32, F16 and BF16/,
    ],
  ])("a bad %s is refused (%#)", async (name, content, message) => {
    const { [name]: _, ...others } = good;
    const error = await loadLanguageModel(content ? { ...others, [name]: content } : others).catch(
      (thrown) => thrown,
    );
    expect(error).toMatchObject({ name: "TractaError", message: expect.stringMatching(message) });
  });

  test.each([0, 1])(
    "weights that are not numbers give an error at temperature %i",
    async (temperature) => {
      const broken = {
        ...tensors,
        "ln_f.bias": { shape: [42], values: new Float32Array(42).fill(NaN) },
      };
      const model = await loadLanguageModel({
        ...good,
        "model.safetensors": writeSafetensors(broken),
      });
      await expect(generate(model, "a", { temperature })).rejects.toThrow(/weights are damaged/);
    },
  );
});

test("prompts may be empty or fill the context, and sequences guard their bounds", async () => {
  const model = await loadLanguageModel(tinyFiles());
  expect((await generate(model, "")).tokens).toEqual((await generate(model, [256])).tokens);
  expect((await generate(model, "a".repeat(150))).tokens).toHaveLength(1);
  await expect(generate(model, "a".repeat(151))).rejects.toThrow(/151 tokens/);
  await expect(generate(model, "a".repeat(10_000_000))).rejects.toThrow(/10000000 characters/);
  const sequence = model.createSequence(2);
  expect(() => sequence.extend([1, 2, 3], 1)).toThrow(/made for 2 tokens/);
  expect(() => sequence.extend([257], 1)).toThrow(/no token/);
  expect(() => sequence.truncate(1)).toThrow(/cannot be cut/);
  sequence.dispose();
  expect(() => sequence.extend([1], 1)).toThrow(/disposed/);
});
