import { Scale } from "../columns/scale.js";
import type { Draft } from "./finder.js";
import { tally } from "./statistics.js";
import { counted, nameOf, namesOf, spellPoint } from "./wording.js";

/** The values outside a column's bulk are its placeholders. */
export async function find(draft: Draft): Promise<void> {
  for (const field of draft.readable()) {
    const { measure } = field;
    if (!measure?.bulk || !draft.isFree(field)) continue;
    const [low, high] = measure.bulk.map((end) => new Scale(measure, true).encode(end));
    const { points, counts } = tally(draft.cellsOf(field));
    let ordinary = field;
    for (const [at, point] of points.entries()) {
      if (point >= low && point <= high) continue;
      const text = `${spellPoint(draft, field, point)} in ${nameOf(draft, field)} is a value apart, far from all others, in ${counted(counts[at], "row")}.`;
      if (
        !draft.claim({ kind: "placeholder", columns: namesOf(draft, [field]), text, exceptions: 0 })
      )
        continue;
      [, ordinary] = await draft.add({
        kind: "placeholder",
        inputs: [ordinary.index],
        parents: [],
        settings: { point },
      });
    }
  }
}
