import { discrete } from "./discrete.js";
import { autoregressiveFlow } from "./flow.js";
import { diagonal, fullCovariance } from "./gaussians.js";
import { ladder } from "./ladder.js";
import { semiImplicit } from "./semi-implicit.js";

export const POSTERIORS = {
  diagonal,
  full: fullCovariance,
  iaf: autoregressiveFlow,
  ladder,
  "semi-implicit": semiImplicit,
  discrete,
};
