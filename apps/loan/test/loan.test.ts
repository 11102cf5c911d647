import { join } from "node:path";
import { launchChromium, needsChromium, repositoryRoot, serveFolder } from "@tracta/testing";
import { expect, test } from "vitest";

async function openForm(context) {
  needsChromium(context);
  const host = await serveFolder(join(repositoryRoot, "apps/loan/dist"));
  const browser = await launchChromium();
  context.onTestFinished(() => browser.close().finally(() => host.close()));
  const page = await browser.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  await page.goto(host.url);
  await page.getByRole("heading", { name: "Declined" }).waitFor();
  const box = (name) => page.getByRole("textbox", { name });
  async function type(name, text) {
    await box(name).press("ControlOrMeta+a");
    await box(name).press("Backspace");
    await box(name).pressSequentially(text);
  }
  return { page, faults, box, type, verdict: () => page.locator("section").textContent() };
}

test("a declined applicant keeps what they must, follows the advice and is approved", async (context) => {
  const { page, faults, box } = await openForm(context);
  await page.getByLabel("Keep income").check();
  const plans = () => page.locator("article").allTextContents();
  await expect.poll(async () => (await plans()).join()).toMatch(/^(?!.*Yearly income).+/);
  await page.getByRole("button", { name: "Try this" }).first().click();
  await page.getByRole("heading", { name: "Approved", exact: true }).waitFor();
  expect(await box("Yearly income").inputValue()).toBe("36000");
  expect(faults).toEqual([]);
});

test("what is typed key by key stays as it was typed, and nonsense gets no decision", async (context) => {
  const { page, faults, box, type, verdict } = await openForm(context);
  for (const text of ["3000.50", "3,000.50"]) {
    await type("Loan amount", text);
    expect(await box("Loan amount").inputValue()).toBe(text);
    await expect.poll(verdict).toMatch(/^Approved/);
  }
  for (const [text, fault] of [
    ["", "Fill this in."],
    ["-5000", "The least is 1,000."],
    ["1000000", "The most is 50,000."],
    ["3.000", "Write a number"],
  ]) {
    await type("Loan amount", text);
    await page.getByText(fault).waitFor();
    expect(await verdict()).toBe("Correct the marked fields to see a decision.");
  }
  await type("Loan amount", "20000");
  await type("Other debt", "900000");
  await expect.poll(verdict).toMatch(/^No decision.*far outside/);
  await type("Years in job", "30");
  await page.getByText("too many for this age").waitFor();
  expect(faults).toEqual([]);
});
