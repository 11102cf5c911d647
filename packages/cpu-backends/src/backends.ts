import type { Backend } from "@tracta/circuits/backend";
import { messageOf, TractaError, warnOnConsole } from "@tracta/core";
import { type Kernels, loadNativeKernels, loadWasmKernels } from "@tracta/kernels";
import { kernelBackend } from "./kernel-program.js";

export type CpuBackendName = "native" | "wasm";

/** What a worker needs to know to make the same backend. */
export interface BackendRecipe {
  readonly name: CpuBackendName;
  readonly variant?: string;
}

const recipes = new WeakMap<Backend, BackendRecipe>();

/** Undefined for a backend of another package. */
export const recipeOf = (backend: Backend): BackendRecipe | undefined => recipes.get(backend);

async function loadKernels({ name, variant }: BackendRecipe): Promise<Kernels> {
  if (name === "wasm") return loadWasmKernels(variant);
  const builds = loadNativeKernels();
  const chosen = builds.find((build) => build.variant === (variant ?? build.variant));
  if (chosen) return chosen;
  throw new Error(
    `This processor cannot run ${variant}. Choose from ${builds.map((build) => build.variant).join(", ")}.`,
  );
}

let told = false;

function tellOfNoWasm(cause: unknown): void {
  if (told) return;
  told = true;
  warnOnConsole({
    message: `This host does not let Tracta run WebAssembly (${messageOf(cause).split(" because ")[0]}). The reference backend is many times slower. In a page, add 'wasm-unsafe-eval' to the policy's script-src.`,
  });
}

export async function loadBackend(recipe: BackendRecipe): Promise<Backend> {
  try {
    const backend = kernelBackend(recipe.name, await loadKernels(recipe));
    recipes.set(backend, recipe);
    return backend;
  } catch (cause) {
    if (recipe.name === "wasm") tellOfNoWasm(cause);
    throw new TractaError("unavailable", messageOf(cause), { cause });
  }
}
