/** Texts that stand in the wrong column: two that are swapped, or one that slid into its neighbour. */
import { quote } from "@tracta/core";
import type { Finding } from "../finding.js";

export interface Place {
  readonly name: string;
  textAt(row: number): string;
  /** Whether the column is known to take this text. */
  takes(text: string): boolean;
}

const SURE = { logOdds: 5, certainty: 0.99 };

function moved(
  row: number,
  reason: string,
  texts: readonly (readonly [Place, string])[],
): Finding[] {
  const { logOdds, certainty } = SURE;
  return texts.map(([{ name }, text]) => ({
    row,
    column: name,
    kind: "misplaced",
    logOdds,
    reason,
    repair: { text, certainty },
  }));
}

/** @param strange - The cells of the row that their own columns do not take. */
export function findSwaps(row: number, strange: readonly Place[]): Finding[] {
  for (const [at, one] of strange.slice(0, 8).entries()) {
    for (const other of strange.slice(at + 1, 8)) {
      const first = one.textAt(row);
      const second = other.textAt(row);
      if (!one.takes(second) || !other.takes(first)) continue;
      const reason = `${quote(one.name)} is ${quote(first)} and ${quote(other.name)} is ${quote(second)}: they are probably swapped.`;
      return moved(row, reason, [
        [one, second],
        [other, first],
      ]);
    }
  }
  return [];
}

/** The parts of a cell that belong to it and to the empty cell beside it, if it reads like both. */
export function splitCell(
  row: number,
  full: Place,
  empty: Place,
  emptyFollows: boolean,
): { own: string; slid: string } | undefined {
  const text = full.textAt(row);
  if (empty.textAt(row) !== "" || text.length > 200) return undefined;
  const splits = Array.from(text.matchAll(/[,;|]?\s+|[,;|]/g), ({ 0: gap, index }) => {
    const parts = [text.slice(0, index), text.slice(index + gap.length)];
    const [own, slid] = emptyFollows ? parts : parts.reverse();
    return { own, slid };
  }).filter(({ own, slid }) => own !== "" && slid !== "" && empty.takes(slid));
  return splits.find(({ own }) => full.takes(own)) ?? splits[0];
}

/** @param isHabit - Whether other rows show this slide too. Otherwise both parts must be known. */
export function findSlide(
  row: number,
  full: Place,
  empty: Place,
  emptyFollows: boolean,
  isHabit: boolean,
): Finding[] {
  const split = splitCell(row, full, empty, emptyFollows);
  if (!split || !(isHabit || (full.takes(split.own) && !full.takes(full.textAt(row))))) return [];
  const reason = `${quote(full.name)} is ${quote(full.textAt(row))}, of which ${quote(split.slid)} belongs in the empty ${quote(empty.name)}.`;
  return moved(row, reason, [
    [full, split.own],
    [empty, split.slid],
  ]);
}
