import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["{packages,apps,tooling}/*/test/**/*.test.ts"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Built packages load as users load them, so that workers and the native addon resolve.
    server: { deps: { external: [/\/packages\/[^/]+\/dist\//] } },
  },
});
