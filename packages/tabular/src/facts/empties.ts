import type { Task } from "@tracta/core";
import type { Field } from "../encodings/field.js";
import type { Draft } from "./finder.js";
import { dependence, levelsOf, scoreToPass } from "./statistics.js";
import { nameOf, namesOf } from "./wording.js";

const LEAST_ROWS = 5;
const MOST_ROWS = 20_000;
/** How many pairs of cells the search may read. */
const BUDGET = 1e8;

/** Finds the columns whose empty cells are not strewn at random. */
export async function find(draft: Draft, task: Task): Promise<void> {
  const isFlag = (field: Field): boolean => field === draft.flagOf(field.source);
  const readable = draft.readable().filter((field) => field.column || isFlag(field));
  const flags = readable.filter((field) => isFlag(field) && draft.isFree(field));
  const tests = flags.length * readable.length;
  const rows = Math.min(draft.rows, MOST_ROWS, Math.floor(BUDGET / tests));
  if (flags.length === 0 || rows < 20 * LEAST_ROWS) return;
  const levels = readable.map((field) => levelsOf(draft, field, rows));
  for (const flag of flags) {
    const own = levels[readable.indexOf(flag)];
    if (own.reduce((count, level) => count + level, 0) < LEAST_ROWS) continue;
    const scores = levels.map((other, at) =>
      readable[at].source === flag.source ? 0 : dependence(own, other),
    );
    const best = scores.reduce((top, score, at) => (score > scores[top] ? at : top), 0);
    await task.pause();
    if (!(scores[best] > scoreToPass(tests))) continue;
    const text = `Whether ${nameOf(draft, flag)} is empty depends on other columns, most of all on ${nameOf(draft, readable[best])}.`;
    if (
      draft.claim({
        kind: "empty",
        columns: namesOf(draft, [flag, readable[best]]),
        text,
        exceptions: 0,
      })
    )
      await draft.add({ kind: "empty", inputs: [flag.index], parents: [], settings: {} });
  }
}
