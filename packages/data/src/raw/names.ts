import { quoteList } from "@tracta/core";
import { cleanLabel } from "../spelling/labels.js";

export function positionalName(position: number): string {
  return `c${position + 1}`;
}

/** Gives every column a name of its own: `c3` where it has none, and `age_2` for a second `age`. */
export function distinctNames(written: readonly string[], notices: string[]): string[] {
  const cleaned = written.map(cleanLabel);
  const reserved = new Set(cleaned);
  const used = new Set<string>();
  const repeats = new Map<string, number>();
  const madeUp: string[] = [];
  const names = cleaned.map((given, position) => {
    const base = given || positionalName(position);
    let name = base;
    while (used.has(name) || (name !== given && reserved.has(name))) {
      repeats.set(base, (repeats.get(base) ?? 1) + 1);
      name = `${base}_${repeats.get(base)}`;
    }
    if (name !== given) madeUp.push(name);
    used.add(name);
    return name;
  });
  if (madeUp.length > 0) {
    notices.push(`Columns with an empty or repeated name are called ${quoteList(madeUp, 5)}.`);
  }
  return names;
}

/** A name without its case, spaces and punctuation, so that `Unit Price` finds `unit_price`. */
export const looseName = (name: string): string =>
  cleanLabel(name)
    .toLowerCase()
    .replace(/[\s_.-]+/g, "");

/** Maps each of a file's names that is another spelling of just one of a model's onto that. */
export function matchNames(
  written: readonly string[],
  known: ReadonlySet<string>,
): Map<string, string> {
  const unmatched = (
    names: Iterable<string>,
    others: ReadonlySet<string>,
  ): Map<string, string | undefined> => {
    const byKey = new Map<string, string | undefined>();
    for (const name of names) {
      if (!others.has(name))
        byKey.set(looseName(name), byKey.has(looseName(name)) ? undefined : name);
    }
    return byKey;
  };
  const absent = unmatched(known, new Set(written));
  const matches = new Map<string, string>();
  for (const [key, name] of unmatched(written, known)) {
    const match = absent.get(key);
    if (key && name !== undefined && match !== undefined) matches.set(name, match);
  }
  return matches;
}
