import { autoencoderParts } from "../estimators/autoencoders.js";
import { cartPoleParts } from "../estimators/cart-pole.js";
import { nonlinearParts } from "../estimators/nonlinear.js";
import { quantisedParts } from "../estimators/quantised.js";
import { toyParts } from "../estimators/toys.js";
import type { Parts } from "../runner.js";

export const parts: Parts = {
  ...toyParts,
  ...autoencoderParts,
  ...nonlinearParts,
  ...cartPoleParts,
  ...quantisedParts,
};
