/** Liang, Bekker and Van den Broeck, "Learning the Structure of Probabilistic Sentential Decision Diagrams", 2017. */
import { constraintParts } from "../psdd/constraint-marks.js";
import { densityParts } from "../psdd/density-marks.js";
import { fileParts } from "../psdd/file-marks.js";
import type { Parts } from "../runner.js";

export const parts: Parts = { ...densityParts, ...constraintParts, ...fileParts };
