import { createEngine } from "@tracta/circuits";
import { test } from "vitest";
import { exactChecks } from "./support/exact-checks.js";

test.each(Object.entries(exactChecks))("reference: %s", async (_name, check) => {
  await check(await createEngine(), 1e-10);
});
