import { densityParts } from "../circuits/density-marks.js";
import type { Parts } from "../runner.js";
import { adultParts } from "../tables/adult-marks.js";
import { tableParts } from "../tables/table-marks.js";

export const parts: Parts = { ...tableParts, ...adultParts, ...densityParts };
