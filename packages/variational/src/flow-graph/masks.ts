/** The sections that a step of training hides. */
import type { Random } from "@tracta/core";

export interface Masking {
  /** Some of two or more sections, but not all. */
  choose(present: readonly number[], random: Random): readonly number[];
  /** The weight of a shown section's reconstruction. */
  readonly shown: number;
}

/** The paper's: every proper subset is as likely. */
export const HALF: Masking = {
  choose(present, random) {
    let hidden: number[] = [];
    while (hidden.length === 0 || hidden.length === present.length)
      hidden = present.filter(() => random.uniform() < 0.5);
    return hidden;
  },
  shown: 0,
};

/** For tables, whose rows mostly lack few cells. With more weight on shown ones, copying crowds out predicting. */
export const FEW: Masking = {
  choose(present, random) {
    const count = 1 + Math.floor((present.length - 1) * random.uniform() ** 2);
    return Array.from(random.permutation(present.length).subarray(0, count), (at) => present[at]);
  },
  shown: 0.02,
};

/** Changes the rows from `first` on. Both lists hold, by section, a weight for each row. */
export function hideSections(
  { observed, scored }: Record<"observed" | "scored", Float32Array[]>,
  first: number,
  masking: Masking,
  random: Random,
): void {
  for (let row = first; row < observed[0].length; row++) {
    const present = [...observed.keys()].filter((section) => observed[section][row] === 1);
    const hidden = new Set(present.length > 1 ? masking.choose(present, random) : []);
    for (const section of present) {
      if (hidden.has(section)) observed[section][row] = 0;
      else scored[section][row] = masking.shown;
    }
  }
}
