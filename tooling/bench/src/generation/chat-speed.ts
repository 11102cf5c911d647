/** Times a chat model. All of it runs on one thread and counts processor time, unless it says otherwise. */
import { type LanguageModel, loadLanguageModel, type Precision } from "@tracta/mtp";
import type { Marks } from "../marks.js";
import { runPeer } from "../peers.js";
import type { Parts } from "../runner.js";
import { ANSWER_TOKENS, chatHead, SMOLLM2, steadyInstructions } from "./chat.js";
import { differing, median, race, repeatedShare, timedRun, tokensPerPass } from "./runs.js";
import { shakespeare } from "./subjects.js";

const digits = { digits: 3 };
const times = { unit: "times", ...digits };
const speed = { unit: "tokens/s", ...digits };

const load = (precision: Precision, backend = "native"): Promise<LanguageModel> =>
  loadLanguageModel(SMOLLM2, { precision, backend, threads: 1 });

/** Gives the speed-up of the head and that of copying alone, and the speed with the head. */
async function compare(
  marks: Marks,
  label: string,
  model: LanguageModel,
  { temperature = 0, count = Infinity } = {},
): Promise<{ drafted: number; copying: number; tokensPerSecond: number }> {
  const exact = model.precision === "int8" ? await load("bfloat16") : model;
  const prompts = (await steadyInstructions(exact)).slice(0, count).map(({ prompt }) => prompt);
  const head = await chatHead(exact);
  const common = { temperature, maxTokens: ANSWER_TOKENS };
  const ways = {
    plain: common,
    "head and copies": { ...common, head },
    "copies alone": { ...common, copy: true },
    "head alone": { ...common, head, copy: false },
  };
  const results = await race(model, prompts, Object.values(ways), 1);
  const [plain, drafted, copying] = results;
  marks.inform(`${label}: repeated 4-grams`, repeatedShare(plain.runs), digits);
  for (const [at, name] of Object.keys(ways).entries()) {
    const { runs, speedUp, tokensPerSecond } = results[at];
    const figures = `${tokensPerSecond.toFixed(1)} tokens/s, ${speedUp.toFixed(2)} times, ${tokensPerPass(runs).toFixed(2)} a pass`;
    marks.inform(`${label}: ${name}`, figures);
  }
  marks.atMost(`${label}: texts changed`, differing(drafted.runs, plain.runs), 0);
  const best = Math.max(copying.speedUp, results[3].speedUp);
  marks.atLeast(`${label}: both over the better one`, drafted.speedUp / best, 1, times);
  return {
    drafted: drafted.speedUp,
    copying: copying.speedUp,
    tokensPerSecond: drafted.tokensPerSecond,
  };
}

/** Of 8 passages of 512 tokens. */
async function perplexityOf(model: LanguageModel, text: string): Promise<number> {
  const size = model.vocabularySize;
  const tokens = model.tokenizer.encode(text.slice(0, 30_000));
  let loss = 0;
  for (let first = 0; first < 8 * 512; first += 512) {
    const sequence = model.createSequence(512);
    const { logits } = await sequence.extend(tokens.slice(first, first + 512), 512);
    for (let row = 0; row < 512; row++) {
      let total = 0;
      for (let at = row * size; at < (row + 1) * size; at++) total += Math.exp(logits[at]);
      loss += Math.log(total) - logits[row * size + tokens[first + row + 1]];
    }
    sequence.dispose();
  }
  return Math.exp(loss / (8 * 512));
}

async function againstTransformers(marks: Marks, name: string, threads: number): Promise<void> {
  const model = await loadLanguageModel(name, { threads });
  const turn = model.tokenizer.chat?.([{ role: "user", content: "How do bees make honey?" }]);
  const prompt = model.tokenizer.encode(turn as string);
  const count = 48;
  const repeats = 3;
  const peer = await runPeer<{ tokens: number[]; seconds: number }>("generation.py", {
    requirements: ["torch", "transformers"],
    threads,
    input: { model: name, prompt, count, repeats, threads },
  });
  const runs = [];
  for (let at = 0; at < repeats; at++)
    runs.push(await timedRun(model, prompt, { maxTokens: count }));
  const own = median(runs.map(({ tokensPerSecond }) => tokensPerSecond));
  const theirs = peer.tokens.length / peer.seconds;
  const label = `${name.split("/")[1]} on ${threads}`;
  marks.inform(`${label}: transformers`, theirs, speed);
  marks.inform(`${label}: Tracta, plain`, own, speed);
  marks.atLeast(`${label}: speed over transformers`, own / theirs, 2, times);
  marks.atMost(
    `${label}: texts that differ`,
    Number(String(peer.tokens) !== String(runs[0].tokens)),
    0,
  );
}

export const chatParts: Parts = {
  async "chat-greedy"(marks) {
    const { drafted, copying } = await compare(marks, "Greedy", await load("float32"));
    marks.atLeast("Greedy: over plain decoding", drafted, 1.5, times);
    marks.atLeast("Greedy: over copying alone", drafted / copying, 1.2, times);
  },

  async "chat-sampling"(marks) {
    const { drafted } = await compare(marks, "At 0.7", await load("float32"), { temperature: 0.7 });
    marks.atLeast("At 0.7: over plain decoding", drafted, 1.25, times);
  },

  async "chat-16-bits"(marks) {
    await compare(marks, "bfloat16", await load("bfloat16"), { count: 8 });
  },

  /** It needs llama.cpp's `llama-bench` on the path, built for this processor: conda-forge's has no AVX. */
  async "chat-8-bits"(marks) {
    const { tokensPerSecond } = await compare(marks, "int8", await load("int8"));
    const theirs = await runPeer<number>("llama_cpp_speed.py", {
      requirements: ["torch", "transformers", "gguf"],
      threads: 1,
      input: { model: SMOLLM2, prompt: 42, count: ANSWER_TOKENS },
    });
    marks.inform("int8: llama.cpp in Q8_0", theirs, speed);
    marks.atLeast("int8: with the head, over llama.cpp", tokensPerSecond / theirs, 1, times);
  },

  async "chat-wasm"(marks) {
    for (const precision of ["float32", "int8"] as const)
      await compare(marks, `wasm, ${precision}`, await load(precision, "wasm"), { count: 2 });
  },

  async perplexity(marks) {
    for (const precision of ["float32", "bfloat16", "int8"] as const)
      marks.inform(
        `Perplexity in ${precision}`,
        await perplexityOf(await load(precision), shakespeare()),
        { digits: 5 },
      );
  },

  baseline: (marks) => againstTransformers(marks, SMOLLM2, 1),
  "baseline-360m": (marks) => againstTransformers(marks, SMOLLM2.replace("135M", "360M"), 1),
  /** By the clock, so it needs an idle machine. */
  "baseline-threads": (marks) => againstTransformers(marks, SMOLLM2, 2),
};
