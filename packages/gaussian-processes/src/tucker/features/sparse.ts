/** Maps for a mode whose first column is an id, and whose others are its attributes. */
import { is } from "@tracta/core";
import { scalingOf } from "../../predictions.js";
import type { FeatureMap, Level } from "./contract.js";

const amount = (description: string) => ({ type: "number", min: 0, description }) as const;
const WEIGHTS = {
  scale: amount("Multiplies every feature"),
  weight: amount("Of an attribute, where the id has 1"),
  constant: amount("A feature that every level has"),
};

/** By column, the centre and spread of numbers. Flags of 0 and 1 stay as they are, and so stay sparse. */
type Scales = readonly (readonly [number, number])[];

function scalesOf(levels: readonly Level[]): Scales {
  return levels[0].map((_, column) => {
    const numbers = Float64Array.from(
      levels.map((level) => level[column]).filter((cell) => typeof cell === "number"),
    );
    const { centre, spread } = scalingOf(numbers);
    return numbers.every((number) => number === 0 || number === 1) ? [0, 1] : [centre, spread || 1];
  });
}

/** A level's features by name. A label with bars, such as `Drama|War`, is several flags. */
function namedFeatures(
  level: Level,
  scales: Scales,
  {
    scale = 1,
    weight = 0.45,
    constant = 0,
  }: { scale?: number; weight?: number; constant?: number },
): [string, number][] {
  const found = level.flatMap((cell, column): [string, number][] => {
    if (column === 0) return [[cell === null ? "new" : `0=${cell}`, 1]];
    if (typeof cell === "number")
      return [[`${column}`, (weight * (cell - scales[column][0])) / scales[column][1]]];
    return cell === null
      ? []
      : [...new Set(cell.split("|"))].map((label) => [`${column}=${label}`, weight]);
  });
  return [...found, ["constant", constant] as [string, number]]
    .filter(([, value]) => value !== 0)
    .map(([name, value]) => [name, scale * value]);
}

const listed = (
  weight?: number,
): FeatureMap<typeof WEIGHTS, { names: string[]; scales: Scales }> => ({
  settings: WEIGHTS,
  learn(levels, { settings }) {
    const scales = scalesOf(levels);
    const names = new Set(
      levels.flatMap((level) =>
        namedFeatures(level, scales, { weight, ...settings }).map(([name]) => name),
      ),
    );
    return { scales, names: [...names].filter((name) => name !== "new") };
  },
  open({ names, scales }, { settings }) {
    const places = new Map(names.map((name, at) => [name, at]));
    return {
      size: names.length,
      features(level) {
        const all = namedFeatures(level, scales, { weight, ...settings });
        const known = all.filter(([name]) => places.has(name));
        return {
          indices: known.map(([name]) => places.get(name) as number),
          values: known.map(([, value]) => value),
          unseen: all.reduce((sum, [name, value]) => sum + (places.has(name) ? 0 : value ** 2), 0),
        };
      },
    };
  },
});

function hash(text: string, seed: number): number {
  let state = seed;
  for (let at = 0; at < text.length; at++) {
    state = Math.imul(state ^ text.charCodeAt(at), 0x85ebca6b);
    state ^= state >>> 13;
  }
  state = Math.imul(state ^ (state >>> 16), 0xc2b2ae35);
  return (state ^ (state >>> 16)) >>> 0;
}

const HASHING = {
  ...WEIGHTS,
  size: is.whole(1, 2 ** 22, "The number of buckets"),
} as const;

/** Weinberger and others, "Feature Hashing for Large Scale Multitask Learning", 2009. */
const hashing: FeatureMap<typeof HASHING, { seeds: number[]; scales: Scales }> = {
  settings: HASHING,
  learn: (levels, _, random) => ({
    scales: scalesOf(levels),
    seeds: [random.integer(2 ** 31), random.integer(2 ** 31)],
  }),
  open: ({ seeds, scales }, { settings: { size = 1024, ...weights } }) => ({
    size,
    features(level) {
      const buckets = new Map<number, number>();
      for (const [name, value] of namedFeatures(level, scales, weights)) {
        const bucket = hash(name, seeds[0]) % size;
        buckets.set(
          bucket,
          (buckets.get(bucket) ?? 0) + (hash(name, seeds[1]) % 2 ? value : -value),
        );
      }
      return { indices: [...buckets.keys()], values: [...buckets.values()] };
    },
  }),
};

export const SPARSE_MAPS = { identity: listed(0), "side-information": listed(0.45), hashing };
