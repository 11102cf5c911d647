import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { Browser } from "puppeteer-core";

export const NO_FIREFOX = "Firefox is absent. Put firefox-esr or firefox on PATH.";

export function findFirefox(): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return ["firefox-esr", "firefox", "firefox.exe"]
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((path) => existsSync(path));
}

/** Starts a headless stock Firefox, which is driven over WebDriver BiDi. The caller closes it. */
export async function launchFirefox(): Promise<Browser> {
  const executablePath = findFirefox();
  if (!executablePath) throw new Error(NO_FIREFOX);
  // Playwright needs its own build, or a later Firefox than Debian has.
  const { launch } = await import("puppeteer-core");
  return launch({ browser: "firefox", executablePath });
}
