import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  findChromium,
  launchChromium,
  needsChromium,
  repositoryRoot,
  SWIFTSHADER_ARGUMENTS,
  serveFolder,
} from "@tracta/testing";
import { beforeAll, expect } from "vitest";

let browser: Awaited<ReturnType<typeof launchChromium>>;
let host: Awaited<ReturnType<typeof serveFolder>>;

beforeAll(async () => {
  if (!findChromium()) return;
  // A folder below the host's root, as on most static hosts.
  host = await serveFolder(join(repositoryRoot, "apps/playground"));
  browser = await launchChromium(SWIFTSHADER_ARGUMENTS);
  return async () => {
    await browser.close();
    host.close();
  };
});

/** Opens the page. The test fails if the page later makes a request or logs an error. */
export async function visit(context, options = {}) {
  needsChromium(context);
  const page = await browser.newPage(options);
  page.setDefaultTimeout(120_000);
  const faults: string[] = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  await page.goto(`${host.url}dist/`);
  let served = host.requests.length;
  const requests: string[] = [];
  page.on(
    "request",
    (request) => request.url().startsWith("blob:") || requests.push(request.url()),
  );
  /** Gives the requests so far, which are then no faults. */
  function takeRequests() {
    const made = [...requests.splice(0), ...host.requests.slice(served)];
    served = host.requests.length;
    return made;
  }
  context.onTestFinished(async () => {
    await page.close();
    expect([...faults, ...takeRequests()]).toEqual([]);
  });

  const button = (name) => page.getByRole("button", { name });
  const settled = () => page.locator('.question[aria-busy="false"]').waitFor();
  return {
    page,
    button,
    settled,
    takeRequests,
    card: (name) => page.getByRole("region", { name, exact: true }),
    async reload() {
      await page.reload();
      takeRequests();
    },
    async type(label, text) {
      await page.getByLabel(label, { exact: true }).fill(text);
      await page.keyboard.press("Enter");
    },
    open: (name, contents) =>
      page
        .locator("header input[type=file]")
        .setInputFiles({ name, mimeType: "", buffer: Buffer.from(contents) }),
    async fit() {
      await button("Fit model").click();
      await button("Fit model").waitFor({ state: "hidden" });
      await settled();
    },
    async chance() {
      await settled();
      return Number.parseFloat(await page.locator("output").textContent()) / 100;
    },
    async download(name) {
      const [file] = await Promise.all([page.waitForEvent("download"), button(name).click()]);
      return readFileSync(await file.path());
    },
    tab: (name) => page.getByRole("tab", { name }).click(),
  };
}
