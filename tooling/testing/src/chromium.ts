import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { Browser } from "playwright-core";

export const NO_CHROMIUM =
  "Chromium is absent. Put it on PATH, or set TRACTA_CHROMIUM to its path.";

/** The browser that `TRACTA_CHROMIUM` names, or else the first on PATH. */
export function findChromium(): string | undefined {
  const { TRACTA_CHROMIUM, PATH = "" } = process.env;
  const onPath = ["chromium", "chromium-browser", "google-chrome", "chrome.exe"].flatMap((name) =>
    PATH.split(delimiter).map((folder) => join(folder, name)),
  );
  return (TRACTA_CHROMIUM ? [TRACTA_CHROMIUM] : onPath).find((path) => existsSync(path));
}

/** Starts a headless Chromium that makes no requests of its own. The caller closes it. */
export async function launchChromium(extraArguments: readonly string[] = []): Promise<Browser> {
  const executablePath = findChromium();
  if (!executablePath) throw new Error(NO_CHROMIUM);
  const { chromium } = await import("playwright-core");
  const quiet = ["background-networking", "component-update", "sync", "quic"];
  return chromium.launch({
    executablePath,
    args: [...quiet.map((feature) => `--disable-${feature}`), ...extraArguments],
  });
}
