import { fileURLToPath } from "node:url";
import { defineConfig, mergeConfig } from "vitest/config";
import { fromSources } from "./tooling/build/src/from-sources.js";
import { leftOutTests } from "./tooling/build/src/quick-tests.js";
import everything from "./vitest.config.js";

const root = fileURLToPath(new URL(".", import.meta.url));

export default defineConfig(({ mode }) =>
  mergeConfig(everything, {
    plugins: [fromSources],
    test: {
      exclude: ["**/node_modules/**", ...leftOutTests(root, mode === "quick")],
      env: { TRACTA_FROM_SOURCES: "1" },
    },
  }),
);
