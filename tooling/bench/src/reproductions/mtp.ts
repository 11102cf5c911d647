/** Trains afresh, and measures acceptance. `npm run bench -- mtp` then times these heads. */
import { loadLanguageModel } from "@tracta/mtp";
import { trainHead } from "@tracta/mtp/train";
import { ANSWER_TOKENS, chatHead, SMOLLM2, steadyInstructions } from "../generation/chat.js";
import { differing, repeatedShare, runAll, tokensPerPass } from "../generation/runs.js";
import {
  BYTE_BUDGET,
  byteHead,
  byteModel,
  byteTexts,
  DISTILGPT2,
  distilgpt2Head,
  PROMPTS,
} from "../generation/subjects.js";
import type { Parts } from "../runner.js";

const digits = { digits: 3 };

export const parts: Parts = {
  // The heads take long to train, so those of an earlier run are kept.
  async "chat-circuits"(marks) {
    const model = await loadLanguageModel(SMOLLM2, { precision: "bfloat16" });
    const prompts = (await steadyInstructions(model)).map(({ prompt }) => prompt);
    const heads = [await chatHead(model, "btree"), await chatHead(model, "ff")];
    const ways = {
      "Greedy, a chain of 4": { cycle: "one-pass", window: 4 },
      "Temperature 0.7, a chain of 4": { cycle: "one-pass", window: 4, temperature: 0.7 },
      "Greedy, a tree of 8": { window: 8 },
    } as const;
    for (const [label, way] of Object.entries(ways)) {
      const tokens = [];
      for (const head of heads)
        tokens.push(
          tokensPerPass(
            await runAll(model, prompts, { ...way, head, copy: false, maxTokens: ANSWER_TOKENS }),
          ),
        );
      marks.inform(
        `${label}: btree and ff, tokens a pass`,
        tokens.map((each) => each.toFixed(3)).join(", "),
      );
      marks.atLeast(`${label}: btree over ff`, tokens[0] / tokens[1], 1.1, digits);
    }
  },

  async circuits(marks) {
    const model = await byteModel();
    const { training, prompts } = byteTexts();
    const sampling = { temperature: 1, maxTokens: 112, window: 4, copy: false };
    // The paper's head: linear in the model's state, with the pending token as the first position.
    const plan = {
      ...BYTE_BUDGET,
      temperature: 1,
      window: 4,
      pending: "evidence",
      hidden: 0,
    } as const;
    let factorised = NaN;
    for (const kind of ["ff", "cp", "hmm", "btree"]) {
      const head = await trainHead(model, training, { ...plan, kind });
      const tokens = tokensPerPass(await runAll(model, prompts, { ...sampling, head }));
      if (kind === "ff") {
        factorised = tokens;
        marks.inform("Bytes, sampling, ff: tokens a pass", tokens, digits);
        continue;
      }
      marks.atLeast(`Bytes, sampling, ${kind}: tokens a pass`, tokens, 1.8, digits);
      marks.atLeast(`Bytes, sampling, ${kind}: over ff`, tokens / factorised, 1.1, digits);
    }
  },

  async bytes(marks) {
    const model = await byteModel();
    for (const temperature of [1, 0]) {
      const head = await byteHead(model, temperature, true);
      const runs = await runAll(model, byteTexts().prompts, {
        temperature,
        maxTokens: 112,
        head,
        copy: false,
        window: head.design.window,
      });
      marks.inform(
        `Bytes, temperature ${temperature}, default head: tokens a pass`,
        tokensPerPass(runs),
        digits,
      );
    }
  },

  async distilgpt2(marks) {
    const model = await loadLanguageModel(DISTILGPT2);
    const start = performance.now();
    const head = await distilgpt2Head(model, true);
    marks.inform("Training", (performance.now() - start) / 60_000, { unit: "minutes", ...digits });
    marks.inform("Tokens sampled, and steps", `${head.summary?.tokens}, ${head.summary?.steps}`);
    const { window } = head.design;
    const plain = await runAll(model, PROMPTS, {});
    const greedy = await runAll(model, PROMPTS, { head, window });
    marks.atMost("Greedy texts that the head changed", differing(greedy, plain), 0);
    marks.inform("Greedy: repeated 4-grams", repeatedShare(plain), digits);
    marks.inform(
      "Greedy: tokens a pass, as training expects",
      head.summary?.greedy.tokensPerPass ?? NaN,
      digits,
    );
    marks.atLeast("Greedy: tokens a pass", tokensPerPass(greedy), 1.15, digits);
    const cases = {
      "Greedy, copying": { copy: true, window },
      "Greedy, first 20 tokens": { head, window, maxTokens: 20 },
      "Greedy, first 20 tokens, copying": { copy: true, window, maxTokens: 20 },
      Sampling: { head, window, temperature: 1 },
      "Sampling, copying": { copy: true, window, temperature: 1 },
    };
    for (const [name, options] of Object.entries(cases)) {
      marks.inform(
        `${name}: tokens a pass`,
        tokensPerPass(await runAll(model, PROMPTS, options)),
        digits,
      );
    }
  },
};
