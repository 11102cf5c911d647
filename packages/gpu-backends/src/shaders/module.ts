import { COUNTS } from "./counts.js";
import { ESTIMATES, LEARNING_PRELUDE } from "./estimates.js";
import { GAUSSIANS } from "./gaussians.js";
import { PRELUDE } from "./prelude.js";
import { ROWS } from "./rows.js";
import { TILES } from "./tiles.js";

export const KERNELS = [
  "rowTasks",
  "answer",
  "sumTiles",
  "spreadTiles",
  "countTables",
  "countWeights",
  "countTiles",
] as const;

export type Kernel = (typeof KERNELS)[number];

export const SOURCE: string = PRELUDE + ROWS + TILES + COUNTS;

/** A second module, since one stage may bind only eight buffers. */
export const LEARNING_KERNELS = [
  "gaussianValues",
  "gaussianMoments",
  "blend",
  "addMargins",
  "estimate",
  "recentre",
  "estimateNormals",
] as const;

export type LearningKernel = (typeof LEARNING_KERNELS)[number];

export const LEARNING_SOURCE: string = LEARNING_PRELUDE + GAUSSIANS + ESTIMATES;
