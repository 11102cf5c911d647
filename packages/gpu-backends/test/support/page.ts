/** Runs in Chromium. */
import { circuitBasics, createEngine } from "@tracta/circuits";
import { createRegistry } from "@tracta/core";
import { gpuBackends } from "@tracta/gpu-backends";
import { exactChecks } from "../../../circuits/test/support/exact-checks.js";
import { tileChecks } from "./tile-checks.js";

const registry = createRegistry([circuitBasics(), gpuBackends({ priority: 30 })]);

globalThis.check = async (name) =>
  ({ ...exactChecks, ...tileChecks })[name](
    await createEngine({ registry, backend: "webgpu" }),
    1e-4,
  );
globalThis.describeBackend = async () =>
  (await registry.describe()).find(({ name }) => name === "webgpu");
