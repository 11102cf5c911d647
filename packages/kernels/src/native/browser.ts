import type { Addon } from "./addon.js";

export function loadAddon(): Addon {
  throw new Error("The native kernels run only in Node.");
}
