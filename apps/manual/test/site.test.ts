import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { launchChromium, needsChromium, repositoryRoot, serveFolder } from "@tracta/testing";
import { expect, test } from "vitest";

const app = join(repositoryRoot, "apps/manual");

test("below a host's root, the site is searched and leads to the playground", async (context) => {
  needsChromium(context);
  // The build fails on a dead link.
  const env = { ...process.env, NODE_ENV: "production", TRACTA_SITE_BASE: "/site/" };
  await promisify(execFile)("npm", ["run", "site"], { cwd: app, env });
  const host = await serveFolder(join(app, ".cache"));
  const browser = await launchChromium();
  context.onTestFinished(async () => {
    await browser.close();
    host.close();
  });
  const page = await browser.newPage();
  page.setDefaultTimeout(120_000);
  await page.goto(`${host.url}site/`, { waitUntil: "networkidle" });

  await page.getByRole("button", { name: "Search" }).click();
  await page.locator("#localsearch-input").fill("monthly file");
  await page.getByRole("link", { name: /Guard a monthly file/ }).click();
  await page.getByRole("heading", { name: /Checking data/, level: 1 }).waitFor();
  expect(page.url()).toContain("/site/docs/checking.html#guard-a-monthly-file");

  await page.getByRole("link", { name: "Playground", exact: true }).first().click();
  await page.getByText("Penguins").first().waitFor();
  expect(page.url()).toBe(`${host.url}site/playground/`);
});
