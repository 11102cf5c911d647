import { join } from "node:path";
import { launchFirefox, needsFirefox, repositoryRoot, serveFolder } from "@tracta/testing";
import { expect, test } from "vitest";

test("the main path works in Firefox, and outlives a reload", async (context) => {
  needsFirefox(context);
  const host = await serveFolder(join(repositoryRoot, "apps/playground/dist"));
  const browser = await launchFirefox();
  context.onTestFinished(async () => {
    await browser.close();
    host.close();
  });
  const page = await browser.newPage();
  const faults: unknown[] = [];
  page.on("pageerror", (error) => faults.push(error));
  const patience = { timeout: 120_000 };
  const see = (text) =>
    expect.poll(() => page.evaluate("document.body.innerText"), patience).toContain(text);
  async function press(text) {
    const button = `[...document.querySelectorAll("button:enabled")].find((own) => own.textContent.startsWith(${JSON.stringify(text)}))`;
    // `waitForFunction` would compile text in the page, which its policy forbids.
    await expect.poll(() => page.evaluate(`Boolean(${button})`), patience).toBe(true);
    await (await page.evaluateHandle(button)).click();
  }

  await page.goto(host.url);
  await press("Penguins");
  await press("Fit model");
  await press("Gentoo");
  await see("124 of 344 rows");
  expect(
    Number.parseFloat(await page.evaluate("document.querySelector('output').value")),
  ).toBeCloseTo(36, -0.7);
  await press("Fill gaps");
  await see("Filled 19 cells in 11 rows");
  await page.reload();
  await see("Filled 19 cells in 11 rows");
  await press("Explore");
  await see("124 of 344 rows");
  expect(faults).toEqual([]);
});
