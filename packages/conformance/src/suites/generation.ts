import { HeadKind, LanguageRuntime, type LatentTree, loadLanguageModel } from "@tracta/mtp";
import { demand, demandClose, demandSame, suite } from "../suite.js";

const positionsOf = (tree: LatentTree): number[] =>
  tree.flatMap((child) => (typeof child === "number" ? [child] : positionsOf(child)));

export const headKinds = suite(HeadKind, {
  "lays out the positions in order"({ implementation }) {
    for (const count of [1, 2, 3, 7, 8])
      demandSame(`The positions of a tree for ${count}`, positionsOf(implementation.tree(count)), [
        ...new Array(count).keys(),
      ]);
  },
});

export const languageRuntimes = suite(LanguageRuntime, {
  async "gives the same rows in one pass, in many, and after truncating"({
    name,
    registry,
    examples,
  }) {
    const files = examples.folders?.[name];
    demand(
      files,
      'There is no model to load. Give the files of a small one in the option "folders".',
    );
    const model = await loadLanguageModel(files, { runtime: name, registry, threads: 1 });
    const { vocabularySize: size, tokenizer } = model;
    const tokens = tokenizer.encode("Zoë and I").slice(0, model.contextLength);
    demandSame(
      "The text of some tokens",
      new TextDecoder().decode(
        Uint8Array.from(tokens.flatMap((token) => [...tokenizer.bytesOf(token)])),
      ),
      "Zoë and I",
    );
    const sequence = model.createSequence(tokens.length);
    try {
      const all = (await sequence.extend(tokens, tokens.length)).logits.slice();
      demand(
        all.length === tokens.length * size && all.every((logit) => logit < Infinity),
        "It must give a row of logits for each token, without NaN.",
      );
      sequence.truncate(1);
      // Drafts change no greedy token only if these agree to the bit.
      for (let at = 1; at < tokens.length; at++)
        demandClose(
          `The logits after token ${at}`,
          (await sequence.extend([tokens[at]], 1)).logits.subarray(0, size),
          all.subarray(at * size, (at + 1) * size),
        );
    } finally {
      sequence.dispose();
    }
  },
});
