import { findNearest, searchExhaustively } from "./baselines.js";
import type { RecourseMethod } from "./contract.js";
import { searchLocally, shorten, sparsify, trim } from "./local-search.js";
import { searchWidely } from "./wider-search.js";

export const METHODS = {
  par: {
    async find(problem) {
      const proposal = await trim(problem, problem.propose());
      const near = await searchLocally(problem, proposal);
      const far = near ? undefined : await searchWidely(problem, proposal);
      const found = far ? await sparsify(problem, far) : near;
      return found && sparsify(problem, await shorten(problem, found));
    },
  },
  "local-search": {
    find: async (problem) => searchLocally(problem, await trim(problem, problem.propose())),
  },
  generator: { find: (problem) => trim(problem, problem.propose()) },
  nearest: { find: findNearest },
  exhaustive: { find: searchExhaustively },
} satisfies Record<string, RecourseMethod>;
