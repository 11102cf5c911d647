import { COUNTS } from "./counts.js";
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
