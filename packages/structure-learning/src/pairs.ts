/** The pairwise step of learning a tree, for executors that do it elsewhere. */
export { PairCounts, pairStrengths } from "./learners/dependence/pair-counts.js";
