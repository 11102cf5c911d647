import { test } from "vitest";
import { exactChecks } from "../../circuits/test/support/exact-checks.js";
import { engineOf, skipWithoutAdapter } from "./support/gpu.js";
import { tileChecks } from "./support/tile-checks.js";

skipWithoutAdapter();
let engine: ReturnType<typeof engineOf>;

test.each(Object.entries({ ...exactChecks, ...tileChecks }))("%s", async (_, check) => {
  engine ??= engineOf();
  await check(await engine, 1e-4);
});
