import type * as node from "./node.js";

/** In a browser, searches take turns on the caller's thread. */
export const countCores: typeof node.countCores = () => 1;

export const searchOnThread: typeof node.searchOnThread = () => ({
  result: Promise.resolve(undefined),
  stop() {},
});
