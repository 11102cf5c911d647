import { circuitBasics, createEngine } from "@tracta/circuits";
import { createRegistry } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { describe, test } from "vitest";
import { exactChecks } from "../../circuits/test/support/exact-checks.js";

const variants = process.arch === "x64" ? ["avx512", "avx2", "sse2"] : ["neon"];

describe.each([["wasm"], ["native"], ...variants.map((variant) => ["native", variant])])(
  "%s %s",
  (backend, variant) => {
    for (const [name, check] of Object.entries(exactChecks)) {
      test(name, async (context) => {
        const registry = createRegistry([circuitBasics(), cpuBackends({ variant })]);
        const engine = await createEngine({ registry, backend, threads: 1 }).catch((error) => {
          // A processor may lack a variant, but CI must have some native build.
          const optional = variant || (backend === "native" && !process.env.TRACTA_REQUIRE_TOOLS);
          if (error.code === "unavailable" && optional) context.skip(error.message);
          throw error;
        });
        await check(engine, 1e-4);
      });
    }
  },
);
