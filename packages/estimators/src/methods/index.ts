import { ar, arm, disarm, disarmInterpolated } from "./antithetic.js";
import { arms } from "./arms.js";
import { carms, carmsGumbel } from "./carms.js";
import { disarmSticks, disarmTree, disarmWeighted } from "./coupled.js";
import { doubleCv } from "./double-cv.js";
import {
  darn,
  gumbelRao,
  gumbelSoftmax,
  straightGumbel,
  straightThrough,
  zgr,
} from "./pathwise.js";
import { rebar, relax } from "./rebar.js";
import { rodeo } from "./rodeo.js";
import { exact, reinforce, rloo, vimco } from "./score.js";
import { ars, arsm } from "./swaps.js";

export const KINDS = {
  ...{ exact, reinforce, rloo, ar, vimco, arm, disarm, arms, rodeo, carms, ars, arsm, darn, zgr },
  rebar,
  relax,
  "disarm-interp": disarmInterpolated,
  "double-cv": doubleCv,
  "disarm-iw": disarmWeighted,
  "disarm-sb": disarmSticks,
  "disarm-tree": disarmTree,
  "carms-gumbel": carmsGumbel,
  "gumbel-softmax": gumbelSoftmax,
  "st-gumbel": straightGumbel,
  "gumbel-rao": gumbelRao,
  st: straightThrough,
};
