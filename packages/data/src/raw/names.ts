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
