import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { testSummary } from "./tooling/build/src/test-summary.js";

// The tests run in forks of this program, which `npm run neon` replaces with an emulated one.
// biome-ignore lint/suspicious/noUndeclaredEnvVars: tests are no task of turbo.
process.execPath = process.env.TRACTA_TEST_NODE ?? process.execPath;

export default defineConfig({
  // Node 20 cannot parse `using`.
  oxc: { target: "node20" },
  test: {
    include: ["{packages,apps,tooling}/*/test/**/*.test.ts"],
    // An alias, as npm could not install the root from git if it had a `workspace:` dependency.
    alias: {
      "@tracta/testing": fileURLToPath(new URL("tooling/testing/src/index.ts", import.meta.url)),
    },
    reporters: ["default", testSummary],
    // The default leaves one core idle, which is half of a small machine.
    maxWorkers: "100%",
    // A test may have to wait while a Python peer is installed.
    testTimeout: 400_000,
    hookTimeout: 400_000,
    // Built packages load as users load them, so that workers and the native addon resolve.
    server: { deps: { external: [/\/packages\/[^/]+\/dist\//] } },
  },
});
