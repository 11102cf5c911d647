import { option, quote, quoteList } from "@tracta/core";
import type { RawColumn } from "../raw/raw-column.js";
import type { TableOptions } from "../reading/options.js";
import { areOneWord, caseMatters, tidySpaces } from "../spelling/label-case.js";
import { areTruthValues, cleanLabel, LabelIndex, sortLabels, truthOf } from "../spelling/labels.js";
import type { MissingTokens } from "../spelling/missing.js";

/** Labels, and the code of each entry; -1 for a missing token. */
export interface Labelling {
  readonly labels: readonly string[];
  readonly codeOfEntry: Int32Array;
}

/** The rows that hold each label. Counting stops at the first label past `most`. */
export function tallyLabels(
  { entries }: RawColumn,
  counts: Int32Array,
  missing: MissingTokens,
  most: number,
): Map<string, number> {
  const tally = new Map<string, number>();
  for (let entry = 1; entry < entries.count && tally.size <= most; entry++) {
    const label = counts[entry] > 0 ? cleanLabel(entries.text(entry)) : "";
    if (!missing.amongLabels(label)) tally.set(label, (tally.get(label) ?? 0) + counts[entry]);
  }
  return tally;
}

function isStray(label: string, count: number, usual: number): boolean {
  // In very short labels, such as symbols, case often carries the meaning.
  return count * (label.length <= 2 ? 25 : 10) <= usual || (count === 1 && usual >= 3);
}

const inCapitals = (label: string): number => Number(label === label.toUpperCase());

function groupBy(labels: readonly string[], keyOf: (label: string) => unknown): string[][] {
  const groups = new Map<unknown, string[]>();
  for (const label of labels) {
    const key = keyOf(label);
    const group = groups.get(key) ?? [];
    group.push(label);
    groups.set(key, group);
  }
  return [...groups.values()];
}

/** Maps each label that is another spelling of a commoner one onto that. */
function mergeSpellings(
  name: string,
  tally: ReadonlyMap<string, number>,
  labelCase: TableOptions["labelCase"],
  notices: string[],
): Map<string, string> {
  const spaced = new Map<string, string>();
  const counts = new Map<string, number>();
  for (const group of groupBy([...tally.keys()], tidySpaces)) {
    const usual = group.length > 1 ? tidySpaces(group[0]) : group[0];
    for (const label of group) {
      if (label !== usual) spaced.set(label, usual);
      counts.set(usual, (counts.get(usual) ?? 0) + (tally.get(label) ?? 0));
    }
  }
  if (spaced.size > 0) {
    const tidied = quoteList([...new Set(spaced.values())], 3);
    notices.push(
      `Column ${quote(name)} reads spellings of ${tidied} that differ only in their spaces as one.`,
    );
  }
  if (labelCase === "keep") return spaced;
  const cased = mergeCases(name, counts, labelCase === "merge", notices);
  for (const [label, tidy] of spaced) cased.set(label, cased.get(tidy) ?? tidy);
  return cased;
}

function mergeCases(
  name: string,
  tally: ReadonlyMap<string, number>,
  always: boolean,
  notices: string[],
): Map<string, string> {
  const merged = new Map<string, string>();
  const count = (label: string): number => tally.get(label) ?? 0;
  const labels = [...tally.keys()];
  const truths = areTruthValues(labels);
  const sexes = labels.every((label) => /^[mfwdxu]$/i.test(label));
  const kept: string[] = [];
  for (const group of groupBy(labels, (label) =>
    truths ? truthOf(label) : tidySpaces(label).toLowerCase(),
  )) {
    if (group.length === 1) continue;
    const [usual, ...others] = sortLabels(group).sort(
      (a, b) => count(b) - count(a) || inCapitals(a) - inCapitals(b),
    );
    const distinct = others.some((other) => caseMatters(usual, other));
    const strays = others.every((other) => isStray(other, count(other), count(usual)));
    if (always || truths || sexes || (!distinct && (strays || areOneWord(group)))) {
      for (const other of others) merged.set(other, usual);
    } else kept.push(usual, ...others);
  }
  if (merged.size > 0) {
    const shown = [...merged].slice(0, 3).map(([from, to]) => `${quote(from)} as ${quote(to)}`);
    const rest = merged.size > 3 ? `, and ${merged.size - 3} more spellings likewise` : "";
    notices.push(
      `Column ${quote(name)} reads ${shown.join(", ")}${rest}; ${option("labelCase", "keep")} keeps them apart.`,
    );
  }
  if (kept.length > 0) {
    notices.push(
      `Column ${quote(name)} keeps ${quoteList(kept, 6)} apart, though they differ only in case; ${option("labelCase", "merge")} joins them.`,
    );
  }
  return merged;
}

export function labelFreely(
  { name, entries }: RawColumn,
  tally: ReadonlyMap<string, number>,
  labelCase: TableOptions["labelCase"],
  notices: string[],
): Labelling {
  const merged = mergeSpellings(name, tally, labelCase, notices);
  const labels = sortLabels(new Set([...tally.keys()].map((label) => merged.get(label) ?? label)));
  const codes = new Map(labels.map((label, code) => [label, code]));
  const codeOfEntry = Int32Array.from({ length: entries.count }, (_, entry) => {
    const label = cleanLabel(entries.text(entry));
    return codes.get(merged.get(label) ?? label) ?? -1;
  });
  return { labels, codeOfEntry };
}

/** Labels a column with a model's labels first, and those that it has not seen after them. */
export function labelAsKnown(
  { name, entries }: RawColumn,
  known: readonly string[],
  missing: MissingTokens,
  labelCase: TableOptions["labelCase"],
  notices: string[],
): Labelling {
  const index = LabelIndex.of(known);
  const binary = known.length === 2 && known[0] === "0" && known[1] === "1";
  const codeOfEntry = new Int32Array(entries.count).fill(-1);
  const unseen = new Map<number, string>();
  let respelt: string | undefined;
  for (let entry = 1; entry < entries.count; entry++) {
    const label = cleanLabel(entries.text(entry));
    let code = index.exact(label);
    if (code < 0) {
      if (binary ? missing.amongValues(label) : missing.amongLabels(label)) continue;
      code = index.similar(label, labelCase);
      if (code < 0) unseen.set(entry, label);
      else respelt ??= `${quote(label)} as ${quote(known[code])}`;
    }
    codeOfEntry[entry] = code;
  }
  if (respelt) notices.push(`Column ${quote(name)} reads ${respelt}, the model's spelling.`);
  if (unseen.size === 0) return { labels: known, codeOfEntry };
  const added = sortLabels(new Set(unseen.values()));
  const codes = new Map(added.map((label, position) => [label, known.length + position]));
  for (const [entry, label] of unseen) codeOfEntry[entry] = codes.get(label) ?? -1;
  return { labels: [...known, ...added], codeOfEntry };
}
