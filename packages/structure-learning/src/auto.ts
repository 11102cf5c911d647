import type { Learner } from "@tracta/circuits";
import { learnFamily } from "./selection/family-learner.js";
import { hiddenTrees } from "./trees/hidden-tree.js";

export const auto: Learner = {
  learn: (data, context) => learnFamily(data, context, {}, hiddenTrees),
};
