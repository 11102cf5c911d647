import { cpSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { loadLanguageModel } from "@tracta/mtp";
import { trainByteModel, trainHead } from "@tracta/mtp/train";
import { launchChromium, needsChromium, serveFolder, temporaryFolder } from "@tracta/testing";
import { expect, test } from "vitest";

test("the page races a head against plain decoding, and explains what goes wrong", async (context) => {
  needsChromium(context);
  using site = temporaryFolder();
  cpSync(fileURLToPath(new URL("../dist", import.meta.url)), site.path, { recursive: true });
  const text = "<b>one</b> two three ".repeat(40);
  const toy = await trainByteModel(text, {
    layers: 1,
    width: 16,
    context: 64,
    steps: 60,
    rate: 0.02,
  });
  await toy.save(site.file("model"));
  const head = await trainHead(await loadLanguageModel(toy.files), text, {
    tokens: 600,
    steps: 40,
    rate: 0.02,
  });
  await head.save(site.file("head.tracta"));

  const [host, browser] = [await serveFolder(site.path), await launchChromium()];
  try {
    const page = await browser.newPage();
    await page.goto(host.url);
    async function race(model) {
      await page.fill("[name=model]", model);
      await page.click("#start");
      await page.waitForSelector("#start:enabled");
    }
    await page.fill("[name=prompt]", "<b>one</b>");
    await page.fill("[name=maxTokens]", "50");
    await race("./absent");
    expect(await page.textContent("#error")).toMatch(/has no config.json/);

    for (const files of [[], site.file("head.tracta")]) {
      await page.setInputFiles("[name=head]", files);
      await race("./model");
      expect(await page.textContent("#status")).toMatch(/identical/);
      expect(await page.textContent("#plain .text")).toHaveLength(60);
      expect(await page.textContent("#drafted .text")).toBe(await page.textContent("#plain .text"));
      expect(await page.locator("#drafted .text mark").count()).toBeGreaterThan(0);
      expect(await page.locator("#plain mark, .text b, #error:visible").count()).toBe(0);
    }
  } finally {
    await browser.close();
    host.close();
  }
});
