import { adversarial } from "./adversarial.js";
import { beta, covariancePenalty, elbo, importanceWeighted } from "./bounds.js";

export const OBJECTIVES = {
  elbo,
  "importance-weighted": importanceWeighted,
  beta,
  factor: adversarial({ against: "permuted", weight: 1, gamma: 20 }),
  "prior-matching": adversarial({ against: "prior", weight: 1, gamma: 20 }),
  adversarial: adversarial({ against: "prior", weight: 0, gamma: 1 }),
  "dip-1": covariancePenalty(false),
  "dip-2": covariancePenalty(true),
};
