/** The chat model that generation is measured on, with its heads and instructions. */
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { type ChatMessage, type DraftHead, generate, type LanguageModel } from "@tracta/mtp";
import { repeatedShare } from "./runs.js";
import { cached, headFor } from "./subjects.js";

export const SMOLLM2 = "HuggingFaceTB/SmolLM2-135M-Instruct";
export const ANSWER_TOKENS = 96;
const COUNT = 20;
const MOST_REPEATED = 0.15;

/** Written for this benchmark. Their subjects are not among those that training asks about. */
const INSTRUCTIONS = [
  "Why do leaves change colour in the fall?",
  "My bicycle chain keeps slipping. What could be wrong?",
  "Who was Napoleon Bonaparte?",
  "Write a toast for my brother's fortieth birthday.",
  "In plain words, what does a compiler do?",
  "Is it safe to drink rainwater?",
  "Convince me to take up birdwatching.",
  "What happens inside a volcano before it erupts?",
  "Recommend a novel for a long train ride, and say why.",
  "My neighbour plays drums at midnight. How should I raise it with him?",
  "Outline the plot of Romeo and Juliet.",
  "How do bees make honey?",
  "Invent a legend about how the owl got its eyes.",
  "Should I rent a flat with friends or live alone?",
  "What are the rules of basketball?",
  "Explain what a hash table is and when to use one.",
  "Write a notice telling residents that the lift will be out of order on Monday.",
  "How can I get a red wine stain out of a carpet?",
  "Why do airplanes stay in the air?",
  "Give me a recipe for lentil soup.",
  "What did the Vikings trade, and with whom?",
  "Describe a typical day of a lighthouse keeper.",
  "What is a mortgage?",
  "How are tides caused?",
  "What makes a good referee?",
  "Why do onions make us cry?",
];

export interface Instruction {
  readonly prompt: ChatMessage[];
  /** The greedy answer. */
  readonly tokens: readonly number[];
}

/** The first instructions whose greedy answers hardly repeat themselves, since loops flatter any drafter. */
export async function steadyInstructions(model: LanguageModel): Promise<Instruction[]> {
  const path = cached(`instructions-${model.fingerprint}.json`);
  if (existsSync(path)) return JSON.parse(readFileSync(path, "utf8"));
  const steady: Instruction[] = [];
  for (const content of INSTRUCTIONS) {
    const prompt = [{ role: "user", content }];
    const run = await generate(model, prompt, { maxTokens: ANSWER_TOKENS });
    if (repeatedShare([run]) < MOST_REPEATED) steady.push({ prompt, tokens: run.tokens });
    if (steady.length < COUNT) continue;
    writeFileSync(path, JSON.stringify(steady));
    return steady;
  }
  throw new Error(`Only ${steady.length} answers are steady. Add instructions.`);
}

/** All kinds learn from the same samples, in as many steps. */
export const chatHead = (model: LanguageModel, kind = "btree"): Promise<DraftHead> =>
  headFor(model, `chat-${kind}`, undefined, {
    kind,
    temperature: 0.7,
    tokens: 260_000,
    steps: 3200,
    workFolder: cached("chat.training"),
  });
