import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { launchChromium, needsChromium } from "@tracta/testing";
import { expect, test } from "vitest";
import { load, readTable } from "../dist/index.js";
import { modelReport } from "../dist/report.js";
import { workplace } from "./command.js";

const { file, write, output } = workplace();

test("the report is one page of plots, light and dark, on which labels stay text", async (context) => {
  needsChromium(context);
  const [name, label] = ["</title><b>&amp;", "</svg><img src=x>"];
  const rows = Array.from(
    { length: 60 },
    (_, at) => `${at % 2 ? label : "a"},${at % 7},2026-01-${10 + (at % 9)}`,
  );
  write("odd.csv", [`${name},n,day`, ...rows].join("\n"));
  await output("fit odd.csv -o odd --effort quick");
  await output("report odd odd.csv -o data.html");
  await output("report odd -o alone.html");

  const browser = await launchChromium();
  try {
    const page = await browser.newPage({ viewport: { width: 380, height: 800 } });
    const requests = [];
    page.on("request", (request) => requests.push(request.url()));
    page.on("console", (message) => requests.push(message.text()));
    for (const [report, oddRows] of [
      ["data.html", 10],
      ["alone.html", 0],
    ]) {
      const url = pathToFileURL(file(report)).href;
      await page.goto(url);
      expect(requests.splice(0)).toEqual([url]);
      expect(await page.locator("#columns svg").count()).toBe(3);
      expect(await page.locator("#dependencies svg, #fit svg").count()).toBe(2);
      expect(await page.locator("#odd-rows tbody").count()).toBe(oddRows);
      expect(await page.locator("script, img, b").count()).toBe(0);
      expect(await page.locator("h3").first().textContent()).toContain(name);
      expect(await page.locator("svg text").allTextContents()).toContain(label);
      expect(await page.content()).not.toMatch(/NaN|undefined/);
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(
        380,
      );
    }
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    const light = await background();
    await page.emulateMedia({ colorScheme: "dark" });
    expect(await background()).not.toBe(light);
  } finally {
    await browser.close();
  }
});

test("a program gets the page that the command writes", async () => {
  write(
    "pairs.csv",
    ["a,b", ...Array.from({ length: 40 }, (_, at) => `${at % 2},${at % 5}`)].join("\n"),
  );
  await output("fit pairs.csv -o pairs --effort quick");
  await output("report pairs pairs.csv -o pairs.html");
  const model = await load(file("pairs"));
  const data = await readTable(file("pairs.csv"), { schema: model.schema });
  const page = await modelReport(model, { name: "pairs", data, dataName: "pairs.csv" });
  expect(page).toBe(readFileSync(file("pairs.html"), "utf8"));
});
