import type * as node from "./node.js";

/** In a browser, candidates take turns on the caller's thread. */
export const startPool: typeof node.startPool = () => undefined;
