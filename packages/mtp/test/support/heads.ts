import { createRandom } from "@tracta/core";
import { sizeOf } from "@tracta/numerics";
import { layoutOf, positionsOf } from "../../src/heads/design.js";
import { Head } from "../../src/heads/head.js";
import { HEAD_KINDS } from "../../src/heads/kinds.js";

/** A head with random weights. */
export function randomHead(model, changes = {}, seed = 0) {
  const random = createRandom(seed);
  const chosen = {
    ...{ kind: "btree", window: 4, rank: 3, pending: "input", hidden: 5, leaves: "full" },
    ...{ transitions: "contextual", sharedTransitions: false, draftLayers: 0, adapterRank: 3 },
    shortlist: Math.min(model.vocabularySize, 20),
    ...changes,
  };
  const kind = HEAD_KINDS[chosen.kind];
  const design = {
    ...chosen,
    rank: kind.rank ?? chosen.rank,
    tree: kind.tree(positionsOf(chosen)),
  };
  const { name, fingerprint, stateSize, vocabularySize } = model;
  const { shapes } = layoutOf(design, stateSize, 4 * stateSize);
  const arrays = Object.fromEntries(
    Object.entries(shapes).map(([name, shape]) => {
      const spread = name.endsWith("bias") ? 1 : 1 / Math.sqrt(shape[0] + 4);
      return [name, Float32Array.from({ length: sizeOf(shape) }, () => spread * random.normal())];
    }),
  );
  const tokens = random.permutation(vocabularySize).slice(0, design.shortlist);
  return new Head({
    design,
    arrays,
    tokens,
    temperature: 1,
    model: { name, fingerprint, stateSize, vocabularySize },
  });
}
