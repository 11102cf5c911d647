export {
  cholesky,
  choleskyInverse,
  choleskyLogDeterminant,
  solveLower,
  solveLowerTransposed,
} from "./cholesky.js";
export { chiSquareTail, logGamma, regularizedGammaP, regularizedGammaQ } from "./gamma.js";
export { logAddExp, logSumExp } from "./log-space.js";
export { type MinimizeOptions, type Minimum, minimize } from "./minimize.js";
export { logNormalInterval, normalCdf, normalQuantile } from "./normal.js";
export { dot } from "./vectors.js";
