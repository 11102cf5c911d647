/**
 * What the host and the kernels of Gaussians and of the M-step agree on. Their `state` holds a word
 * of doubt, then each Gaussian unit's numbers and its moments, then EM's statistics and margins.
 */

export const LearningBinding = {
  call: 0,
  recipes: 1,
  parameters: 2,
  batch: 3,
  flows: 4,
  counts: 5,
  state: 6,
  partials: 7,
} as const;

/** The first words of `recipes`: where each list starts and how long it is, and where statistics do. */
export const Contents = {
  normals: 0,
  normalCount: 1,
  columns: 2,
  columnCount: 3,
  units: 4,
  unitCount: 5,
  statistics: 6,
  parameterCount: 7,
} as const;

/** The record of one Gaussian unit. */
export const NormalField = {
  size: 0,
  unit: 1,
  units: 2,
  /** In `state`: its log-density at the mean, the mean, and a matrix U whose U^T U is the precision. */
  numbers: 3,
  /** In `state`, and as far from the first unit's in each of `partials`. */
  moments: 4,
  /** The words of a batch that say where its step's values and points are. */
  valuesSlot: 5,
  pointsSlot: 6,
  flowLine: 7,
  /** In `recipes`: the pooling, the ridge, and each variable's floor. */
  settings: 8,
} as const;

/** The record of a column of a sum's weights, or of a unit that learns. */
export const EstimateField = {
  kind: 0,
  parameters: 1,
  units: 2,
  /** The inputs of a sum, or the cells of a table. */
  count: 3,
  index: 4,
  /** A sum's margins in `state`. Or in `recipes` a table's marginal, and then its diffusion. */
  extra: 5,
} as const;
export const Kind = { sum: 0, table: 1, histogram: 2 } as const;

/** A thread keeps a Gaussian's triangles in its own memory. */
export const MOST_VARIABLES = 40;
/** The threads that share the rows of one unit's moments. */
export const PARTS = 32;
/** Stands for a missing cell, since WGSL does not promise NaN. */
export const MISSING = 3e38;
/** A density below two to this power counts as zero. */
export const LEAST_POWER: number = -(2 ** 16);
