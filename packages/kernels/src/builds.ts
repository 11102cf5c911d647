/** The two builds of the C source. */
export type KernelBuild = "native" | "wasm";

/** What a caller may ask for. */
export const KERNEL_CHOICES = ["auto", "native", "wasm"] as const;
export type KernelChoice = (typeof KERNEL_CHOICES)[number];

/**
 * Starts the build that is named, or with `auto` the faster one that runs here. A build that is
 * named never falls back.
 */
export async function chooseBuild<Started>(
  wanted: KernelChoice,
  start: (build: KernelBuild) => Promise<Started>,
): Promise<Started> {
  return wanted === "auto" ? start("native").catch(() => start("wasm")) : start(wanted);
}
