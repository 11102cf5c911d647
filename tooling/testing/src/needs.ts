/** Each of these ends a test as skipped, with the reason, where what it needs is absent. */
import { existsSync } from "node:fs";
import { findChromium, NO_CHROMIUM } from "./chromium.js";
import { findFirefox, NO_FIREFOX } from "./firefox.js";
import { dataFile } from "./folders.js";
import { absentRequirements, preparePython } from "./python.js";
import { NO_WEBGPU } from "./swiftshader.js";

/** The context that vitest hands to a test. */
export interface Skippable {
  skip(reason: string): void;
}

const toolsRequired = (): boolean => process.env.TRACTA_REQUIRE_TOOLS === "1";

/** A run on the sources does nothing that needs more than the workspace. */
function skipOnSources(context: Skippable): void {
  if (process.env.TRACTA_FROM_SOURCES === "1")
    context.skip("Left to npm test: it needs data or a tool.");
}

/** Needs the folder of data sets, and gives the path of a file in it. */
export function needsData(context: Skippable, relativePath = "."): string {
  skipOnSources(context);
  if (!existsSync(dataFile("."))) {
    context.skip("The data sets are absent. Set TRACTA_DATA to their folder.");
  }
  return dataFile(relativePath);
}

/** Needs Chromium. With `TRACTA_REQUIRE_TOOLS=1` its absence fails the test. */
export function needsChromium(context: Skippable): void {
  skipOnSources(context);
  if (findChromium()) return;
  if (toolsRequired()) throw new Error(NO_CHROMIUM);
  context.skip(NO_CHROMIUM);
}

/** Needs Firefox. With `TRACTA_REQUIRE_TOOLS=1` its absence fails the test. */
export function needsFirefox(context: Skippable): void {
  skipOnSources(context);
  if (findFirefox()) return;
  if (toolsRequired()) throw new Error(NO_FIREFOX);
  context.skip(NO_FIREFOX);
}

/** Needs Python packages. With `TRACTA_REQUIRE_TOOLS=1` they are installed, or the test fails. */
export async function needsPeer(
  context: Skippable,
  requirements: readonly string[],
): Promise<void> {
  skipOnSources(context);
  if (toolsRequired()) {
    await preparePython(requirements);
    return;
  }
  const absent = absentRequirements(requirements);
  if (absent.length > 0) {
    context.skip(
      `Absent: ${absent.join(", ")}. Set TRACTA_REQUIRE_TOOLS=1 to install peers, or TRACTA_PYTHON to a Python that has them.`,
    );
  }
}

/** Needs the adapter that the test asked for. With `TRACTA_REQUIRE_TOOLS=1` its absence fails. */
export function needsWebGpu(context: Skippable, adapter: unknown): void {
  if (adapter) return;
  if (toolsRequired()) throw new Error(NO_WEBGPU);
  context.skip(NO_WEBGPU);
}

/** Needs a model of the Hugging Face hub. With `TRACTA_REQUIRE_TOOLS=1` the test goes on regardless. */
export async function needsHub(context: Skippable, model: string): Promise<void> {
  skipOnSources(context);
  if (toolsRequired()) return;
  const { HF_ENDPOINT, HF_HUB_OFFLINE } = process.env;
  const url = `${HF_ENDPOINT || "https://huggingface.co"}/${model}/resolve/main/config.json`;
  const request = { method: "HEAD", signal: AbortSignal.timeout(10_000) };
  const answer =
    HF_HUB_OFFLINE === "1" ? undefined : await fetch(url, request).catch(() => undefined);
  if (!answer?.ok) context.skip(`The hub does not give ${model} here.`);
}
