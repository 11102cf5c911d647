/** Finds columns with more labels than a circuit can learn about one by one. */
import type { Task } from "@tracta/core";
import type { Field } from "../encodings/field.js";
import type { Draft } from "./finder.js";
import { comparable, meanGap, partnersOf } from "./grouping.js";
import { addCombinations } from "./lookups.js";
import { singleShare, tally } from "./statistics.js";
import { counted, nameOf, namesOf } from "./wording.js";

const MANY_LABELS = 256;
const MANY_CODES = 30;

/**
 * Whether whole numbers are labels by the way they behave: rows with the same number have like labels
 * elsewhere, rows with the next number do not, and no other number rises or falls with it.
 */
function behavesAsCode(draft: Draft, field: Field): boolean {
  const tallied = tally(draft.cellsOf(field));
  if (
    field.column?.kind !== "integer" ||
    tallied.points.length < MANY_CODES ||
    singleShare(tallied) > 0.1
  )
    return false;
  const partners = partnersOf(draft, [field]);
  const everyRow = new Int32Array(draft.rows);
  const isErratic = (partner: Field): boolean => {
    const compared = comparable(draft, partner);
    return (
      meanGap(tallied.codes, compared) < 0.5 * meanGap(tallied.codes, compared, 1) &&
      meanGap(everyRow, compared) > 0.3
    );
  };
  const isSmooth = (partner: Field): boolean => {
    const compared = comparable(draft, partner);
    return meanGap(tallied.codes, compared, 1) < 0.7 * meanGap(everyRow, compared);
  };
  return (
    partners.some((partner) => partner.states !== undefined && isErratic(partner)) &&
    !partners.some((partner) => partner.states === undefined && isSmooth(partner))
  );
}

export async function find(draft: Draft, task: Task): Promise<void> {
  for (const field of draft.readable()) {
    if (!draft.isFree(field) || !(field.column || field.role.startsWith("value"))) continue;
    const name = nameOf(draft, field);
    const columns = namesOf(draft, [field]);
    const { states = 0 } = field;
    const claimed =
      states > MANY_LABELS
        ? draft.claim({
            kind: "labels",
            columns,
            text: `${name} has ${counted(states, "label")}, of which rare ones are learned in groups.`,
            exceptions: 0,
          })
        : behavesAsCode(draft, field) &&
          draft.claim({
            kind: "code",
            columns,
            text: `The numbers in ${name} behave as labels: neighbours have nothing in common.`,
            exceptions: 0,
          });
    if (claimed) await addCombinations(draft, [field]);
    await task.pause();
  }
}
