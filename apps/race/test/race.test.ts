import { cpSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { loadLanguageModel } from "@tracta/mtp";
import { trainByteModel, trainHead } from "@tracta/mtp/train";
import { launchChromium, needsChromium, serveFolder, temporaryFolder } from "@tracta/testing";
import { expect, test } from "vitest";

test("on a phone, the page races a head against plain decoding, and explains what goes wrong", async (context) => {
  needsChromium(context);
  using site = temporaryFolder();
  cpSync(fileURLToPath(new URL("../dist", import.meta.url)), site.path, { recursive: true });
  const text = "<b>one</b> two three ".repeat(40);
  const shape = { layers: 1, width: 16, context: 64, rate: 0.02 };
  const toy = await trainByteModel(text, { ...shape, steps: 60 });
  await toy.save(site.file("model"));
  await (await trainByteModel(text, { ...shape, steps: 1 })).save(site.file("other"));
  await toy.save(site.file("chat"));
  const template = "{{ messages[0].content }} two";
  writeFileSync(site.file("chat/chat_template.jinja"), template);
  const end = (await loadLanguageModel(toy.files)).tokenizer.encode("<");
  writeFileSync(site.file("chat/generation_config.json"), JSON.stringify({ eos_token_id: end }));
  const head = await trainHead(await loadLanguageModel(toy.files), text, {
    tokens: 600,
    steps: 40,
    rate: 0.02,
  });
  await head.save(site.file("head.tracta"));

  const host = await serveFolder(site.path);
  const browser = await launchChromium();
  try {
    const page = await browser.newPage({ viewport: { width: 375, height: 667 } });
    await page.goto(host.url);
    async function race(model) {
      await page.fill("[name=model]", model);
      await page.press("#start", "Enter");
      await page.waitForSelector("#start[aria-disabled=false]");
      expect(await page.evaluate(() => document.activeElement.id)).toBe("start");
    }
    async function expectOnScreen(selector) {
      const { x, y, width, height } = await page.locator(selector).boundingBox();
      expect([x >= 0, x + width <= 375, y > -1, y + height < 668], selector).not.toContain(false);
    }
    await page.fill("[name=prompt]", "<b>one</b>");
    await page.fill("[name=maxTokens]", "999999999");
    expect(await page.locator("[name=maxTokens]:invalid").count()).toBe(1);
    await page.fill("[name=maxTokens]", "50");

    for (const files of [[], site.file("head.tracta")]) {
      await page.setInputFiles("[name=head]", files);
      await race("./model");
      expect(await page.textContent("#verdict")).toMatch(/identical/);
      expect(await page.textContent("#plain .text")).toHaveLength(60);
      expect(await page.textContent("#drafted .text")).toBe(await page.textContent("#plain .text"));
      expect(await page.locator("#drafted .text mark").count()).toBeGreaterThan(0);
      expect(await page.locator("#plain mark, .text b, #error:visible").count()).toBe(0);
      for (const selector of ["#verdict", "#plain", "#drafted"]) await expectOnScreen(selector);
    }

    const result = () => page.locator("#verdict, .lanes").allTextContents();
    const last = await result();
    async function expectFailure(model, message) {
      await race(model);
      expect(await page.textContent("#error")).toMatch(message);
      await expectOnScreen("#error");
      expect(await result()).toEqual(last);
    }
    await expectFailure("./absent", /has no config.json/);
    await expectFailure("./other", /head was trained for another model/);
    writeFileSync(site.file("head.tracta"), "replaced");
    await expectFailure("./model", /head "head.tracta" was changed.*Choose it again/);
    await page.setInputFiles("[name=head]", site.file("index.html"));
    await expectFailure("./model", /"index.html" is not a draft head/);

    await page.click("#remove");
    await page.fill("[name=maxTokens]", "100");
    await page.selectOption("[name=precision]", "int8");
    await race("./model");
    expect(await page.textContent("#plain .finish")).toMatch(/context is full/);
    await race("./chat");
    expect(await page.textContent("#drafted .text")).toBe(" three ");
    expect(await page.textContent("#drafted .finish")).toMatch(/ended its text/);
  } finally {
    await browser.close();
    host.close();
  }
});
