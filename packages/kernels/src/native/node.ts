import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type { Addon } from "./addon.js";

export function loadAddon(): Addon {
  const platform = `${process.platform}-${process.arch}`;
  const path = fileURLToPath(new URL(`${platform}.node`, import.meta.url));
  if (!existsSync(path)) {
    throw new Error(
      `The native kernels were not built for ${platform}. On Linux or macOS, install GCC or Clang, and install Tracta again from its git repository.`,
    );
  }
  return createRequire(import.meta.url)(path);
}
