import { join } from "node:path";
import { launchChromium, needsChromium, repositoryRoot, serveFolder } from "@tracta/testing";
import { expect, test } from "vitest";

test("a declined applicant keeps what they must, follows the advice and is approved", async (context) => {
  needsChromium(context);
  const [host, browser] = [
    await serveFolder(join(repositoryRoot, "apps/loan/dist")),
    await launchChromium(),
  ];
  context.onTestFinished(() => browser.close().finally(() => host.close()));
  const page = await browser.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  await page.goto(host.url);
  await page.getByRole("heading", { name: "Declined" }).waitFor();

  await page.getByLabel("Keep income").check();
  const plans = () => page.locator("article").allTextContents();
  await expect.poll(async () => (await plans()).join()).toMatch(/^(?!.*Yearly income).+/);
  await page.getByRole("button", { name: "Try this" }).first().click();
  await page.getByRole("heading", { name: "Approved", exact: true }).waitFor();
  expect(await page.getByLabel("Yearly income").inputValue()).toBe("36000");
  expect(faults).toEqual([]);
});
