import type * as node from "./node.js";

/** In a browser, candidates take turns on the caller's thread. */
export const startCrew: typeof node.startCrew = () => undefined;
