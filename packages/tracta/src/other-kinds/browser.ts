import type * as node from "./node.js";

/** A bundler would put every package into the page, so one that needs them passes `defaultRegistry()`. */
export const otherKinds: typeof node.otherKinds = async () => undefined;
