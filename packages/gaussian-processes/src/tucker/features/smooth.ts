/** Maps for a mode of numbers, whose dot products approximate its kernel. */
import { checkStored, is, unsupported } from "@tracta/core";
import { cholesky, dot, solveLower } from "@tracta/numerics";
import type { FeatureContext, FeatureMap, Level } from "./contract.js";

const MOST = 2000;
const SIZE = {
  size: is.whole(1, MOST, "The most features"),
} as const;
/** A level that the others explain to this share of the variance adds no feature. */
const NEGLIGIBLE = 1e-10;

/** The pivots of a pivoted Cholesky factor: each is the level that those before it explain least. */
function pivotsOf(
  levels: readonly Level[],
  { covariances }: FeatureContext<typeof SIZE>,
  most: number,
): Level[] {
  const left = Float64Array.from(levels, (level) => covariances([level])(level)[0]);
  const against = covariances(levels);
  const floor = NEGLIGIBLE * left.reduce((a, b) => Math.max(a, b));
  const pivots: Level[] = [];
  const columns: Float64Array[] = [];
  while (pivots.length < most) {
    const pivot = left.reduce((best, value, at) => (value > left[best] ? at : best), 0);
    if (!(left[pivot] > floor)) break;
    const column = against(levels[pivot]);
    const scale = 1 / Math.sqrt(left[pivot]);
    for (const earlier of columns)
      for (let at = 0; at < column.length; at++) column[at] -= earlier[pivot] * earlier[at];
    for (let at = 0; at < column.length; at++) {
      column[at] *= scale;
      left[at] -= column[at] ** 2;
    }
    columns.push(column);
    pivots.push(levels[pivot]);
  }
  return pivots;
}

/** On the levels of training these are the rows of that factor, and they extend to any other. */
const throughAnchors: FeatureMap<typeof SIZE, Level[]>["open"] = (anchors, { covariances }) => {
  const size = anchors.length;
  checkStored(size > 0 && size <= MOST, "its feature maps are damaged");
  const against = covariances(anchors);
  const factor = new Float64Array(size * size);
  for (const [row, anchor] of anchors.entries()) factor.set(against(anchor), row * size);
  checkStored(cholesky(factor, size), "its feature maps are damaged");
  const indices = [...anchors.keys()];
  return {
    size,
    features(level) {
      const values = against(level);
      solveLower(factor, size, values);
      return {
        indices,
        values,
        unseen: Math.max(0, covariances([level])(level)[0] - dot(values, values)),
      };
    },
  };
};

const pivoted: FeatureMap<typeof SIZE, Level[]> = {
  settings: SIZE,
  learn: (levels, context) => pivotsOf(levels, context, context.settings.size ?? 64),
  open: throughAnchors,
};

const nystrom: FeatureMap<typeof SIZE, Level[]> = {
  settings: SIZE,
  learn: (levels, context, random) =>
    pivotsOf(
      Array.from(
        random.permutation(levels.length).subarray(0, context.settings.size ?? 64),
        (at) => levels[at],
      ),
      context,
      MOST,
    ),
  open: throughAnchors,
};

/** Rahimi and Recht, "Random Features for Large-Scale Kernel Machines", 2007. Each wave is a phase and its frequencies. */
const fourier: FeatureMap<typeof SIZE, { amplitude: number; waves: number[][] }> = {
  settings: SIZE,
  learn(_, { smoothness, settings: { size = 64 } }, random) {
    if (!smoothness)
      throw unsupported(
        'Fourier features need a kernel that is a product of SE kernels. Use the features "cholesky" for any other.',
      );
    const wave = (): number[] => [
      2 * Math.PI * random.uniform(),
      ...smoothness.lengths.map((length) => random.normal() / length),
    ];
    return {
      amplitude: Math.sqrt((2 * smoothness.variance) / size),
      waves: Array.from({ length: size }, wave),
    };
  },
  open({ amplitude, waves }) {
    const indices = [...waves.keys()];
    const angleOf = (wave: number[], level: Level): number =>
      level.reduce(
        (angle: number, cell, at) =>
          angle + wave[at + 1] * (typeof cell === "number" ? cell : Number.NaN),
        wave[0],
      );
    return {
      size: waves.length,
      features: (level) => ({
        indices,
        values: waves.map((wave) => amplitude * Math.cos(angleOf(wave, level))),
      }),
    };
  },
};

export const SMOOTH_MAPS = { cholesky: pivoted, nystrom, fourier };
