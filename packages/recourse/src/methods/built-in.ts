import { findNearest, searchExhaustively } from "./baselines.js";
import { searchCheapest } from "./cheapest.js";
import type { RecourseMethod } from "./contract.js";
import { moveLeast } from "./least-move.js";
import { searchLocally, sparsify, trim } from "./local-search.js";
import { searchWidely } from "./wider-search.js";

export const METHODS = {
  par: {
    async find(problem) {
      const proposal = await trim(problem, problem.propose());
      const near = await searchLocally(problem, proposal);
      const cheapest = await searchCheapest(problem, near);
      const far = cheapest ? undefined : await searchWidely(problem, proposal);
      return far ? moveLeast(problem, await sparsify(problem, far)) : cheapest;
    },
  },
  "local-search": {
    find: async (problem) => searchLocally(problem, await trim(problem, problem.propose())),
  },
  generator: { find: (problem) => trim(problem, problem.propose()) },
  nearest: { find: findNearest },
  exhaustive: {
    async find(problem) {
      const found = await searchExhaustively(problem);
      return found && moveLeast(problem, found);
    },
  },
} satisfies Record<string, RecourseMethod>;
