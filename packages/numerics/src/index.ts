export { type AdamState, adamStep, startAdam } from "./adam.js";
export { largestMagnitude, meanOf, pick, range, sizeOf, submatrix, sumOf } from "./arrays.js";
export {
  cholesky,
  choleskyInverse,
  choleskyLogDeterminant,
  solveLower,
  solveLowerTransposed,
} from "./cholesky.js";
export { type Eigenpairs, leadingEigen, symmetricEigen } from "./eigen.js";
export { chiSquareTail, logGamma, regularizedGammaP, regularizedGammaQ } from "./gamma.js";
export { logAddExp, logSumExp, sigmoid, softmax } from "./log-space.js";
export { type MinimizeOptions, type Minimum, minimize } from "./minimize.js";
export { logNormalInterval, normalCdf, normalQuantile } from "./normal.js";
export { addScaled, dot, dotAt } from "./vectors.js";
