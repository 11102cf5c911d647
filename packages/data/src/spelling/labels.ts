import { caseMatters, tidySpaces } from "./label-case.js";
import { parseNumber } from "./numbers.js";

const TRUTHS = new Map<string, boolean>([
  ..."true t yes y wahr ja vrai oui".split(" ").map((word) => [word, true] as const),
  ..."false f no n falsch nein faux non".split(" ").map((word) => [word, false] as const),
]);

export function truthOf(text: string): boolean | undefined {
  return TRUTHS.get(text.toLowerCase());
}

/** Whether the labels are spellings of true and false, with both present. */
export function areTruthValues(labels: readonly string[]): boolean {
  if (!labels.every((label) => truthOf(label) !== undefined)) return false;
  // F, N and T together are codes for something else.
  const mixed =
    labels.some((label) => /^[tf]$/i.test(label)) && labels.some((l) => /^[yn]$/i.test(l));
  return !mixed && new Set(labels.map(truthOf)).size === 2;
}

/** Outer spaces and the composition of accents never tell labels apart. */
export function cleanLabel(text: string): string {
  return text.trim().normalize();
}

/** The value of a label that is a number, as opposed to a code such as 007. */
export function numberOfLabel(label: string): number | undefined {
  if (!/^[-+]?(?:0|[1-9]\d{0,14})(?:\.\d+|,\d\d?)?$/.test(label)) return undefined;
  return (parseNumber(label, ".") ?? parseNumber(label, ","))?.value;
}

/** Numbers by value, then words by alphabet. It depends on neither the locale nor the row order. */
export function sortLabels(labels: Iterable<string>): string[] {
  const compare = <Key>(a: Key, b: Key): number => (a < b ? -1 : a > b ? 1 : 0);
  return [...labels]
    .map((label) => ({
      label,
      value: numberOfLabel(label) ?? Infinity,
      lower: label.toLowerCase(),
    }))
    .sort(
      (a, b) => compare(a.value, b.value) || compare(a.lower, b.lower) || compare(a.label, b.label),
    )
    .map(({ label }) => label);
}

/** Finds the known label that a text means. */
export class LabelIndex {
  static readonly #made = new WeakMap<readonly string[], LabelIndex>();
  readonly #labels: readonly string[];
  readonly #exact = new Map<string, number>();
  /** By lower case, value and truth. A key that two labels share holds -1. */
  readonly #loose = new Map<string | number | boolean, number>();

  static of(labels: readonly string[]): LabelIndex {
    const index = LabelIndex.#made.get(labels) ?? new LabelIndex(labels);
    LabelIndex.#made.set(labels, index);
    return index;
  }

  private constructor(labels: readonly string[]) {
    this.#labels = labels;
    const truthOfAny = (label: string): boolean | undefined =>
      label === "0" ? false : label === "1" ? true : truthOf(label);
    const twoValued = labels.every((label) => truthOfAny(label) !== undefined);
    for (const [code, label] of labels.entries()) {
      this.#exact.set(label, code);
      const truth = twoValued ? truthOfAny(label) : undefined;
      for (const key of [tidySpaces(label).toLowerCase(), numberOfLabel(label), truth]) {
        if (key !== undefined) this.#loose.set(key, this.#loose.has(key) ? -1 : code);
      }
    }
  }

  exact(label: string): number {
    return this.#exact.get(label) ?? -1;
  }

  /** The code of another spelling of a known label, or -1. */
  similar(label: string, labelCase?: "merge" | "keep"): number {
    const value = numberOfLabel(label);
    const truth = value === 0 ? false : value === 1 ? true : truthOf(label);
    const tidy = tidySpaces(label);
    const sameLetters = this.#loose.get(tidy.toLowerCase());
    if (sameLetters !== undefined) {
      const known = tidySpaces(this.#labels[sameLetters] ?? "");
      if (labelCase === "merge" || known === tidy) return sameLetters;
      return labelCase === "keep" || caseMatters(known, tidy) ? this.exact(tidy) : sameLetters;
    }
    const sameValue = value === undefined ? undefined : this.#loose.get(value);
    return sameValue ?? (truth === undefined ? undefined : this.#loose.get(truth)) ?? -1;
  }
}
