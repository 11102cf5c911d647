/** The playground's response on the census table `adult`, and the size of a bundle that queries. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { dataFile, launchChromium, repositoryRoot, serveFolder } from "@tracta/testing";
import { build } from "esbuild";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";

const ADULT_HEADER =
  "age,workclass,fnlwgt,education,education_num,marital_status,occupation,relationship,race,sex,capital_gain,capital_loss,hours_per_week,native_country,income\n";

/** Runs in the page. Each time is from the input to the end of the frame that shows its answer. */
const TIME_UPDATES = `(async () => {
  const question = document.querySelector(".question");
  const time = (act) => new Promise((done) => {
    const start = performance.now();
    new MutationObserver((_, watcher) => {
      if (question.ariaBusy !== "false") return;
      watcher.disconnect();
      requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)));
    }).observe(question, { attributeFilter: ["aria-busy"] });
    act();
  });
  const times = [];
  for (let turn = 0; turn < 60; turn++) {
    const name = ["income", "age", "sex", "hours_per_week", "race"][turn % 5];
    const card = document.querySelector('[aria-label="' + name + '"]');
    const bound = card.querySelector("input");
    times.push(await time(() => {
      if (!bound) return card.querySelector("button").click();
      bound.value = 20 + (turn % 31);
      bound.dispatchEvent(new Event("change"));
    }));
    if (question.querySelector(".refusal")) throw new Error("A question was refused.");
  }
  return times.sort((a, b) => a - b);
})()`;

async function update(marks: Marks, effort: string): Promise<void> {
  const rows = gunzipSync(readFileSync(dataFile("tables/adult/adult.data.gz")));
  const buffer = Buffer.concat([Buffer.from(ADULT_HEADER), rows]);
  const browser = await launchChromium();
  const host = await serveFolder(join(repositoryRoot, "apps/playground/dist"));
  try {
    const page = await browser.newPage({ viewport: { width: 1400, height: 1200 } });
    await page.goto(host.url);
    await page.locator("header input").setInputFiles({ name: "adult.csv", mimeType: "", buffer });
    await page.getByLabel("Effort").selectOption(effort);
    const start = performance.now();
    await page.getByRole("button", { name: "Fit model" }).click();
    await page.locator('.question[aria-busy="false"]').waitFor({ timeout: 0 });
    const seconds = (performance.now() - start) / 1000;
    marks.atMost(`Fitting adult, effort ${effort}`, seconds, 10, { unit: "s", digits: 2 });
    const times: number[] = await page.evaluate(TIME_UPDATES);
    const format = { unit: "ms", digits: 3 };
    marks.atMost("An update of all 15 plots, median of 60", times[30], 50, format);
    marks.atMost("An update, 95th percentile", times[56], 50, format);
    marks.inform("An update, slowest", times[59], format);
  } finally {
    await browser.close();
    host.close();
  }
}

const QUERYING = `
import { load } from "tracta";
const model = await load("model.tracta");
console.log(await model.probability({ species: "Gentoo" }, { given: { sex: "female" } }));`;

async function bundle(marks: Marks): Promise<void> {
  const { outputFiles } = await build({
    stdin: { contents: QUERYING, resolveDir: join(repositoryRoot, "apps/playground") },
    ...{ bundle: true, minify: true, format: "esm", write: false },
  });
  const [{ contents, text }] = outputFiles ?? [];
  // The base 64 of a WebAssembly module's first bytes.
  if (!text.includes("AGFzbQE")) throw new Error("The bundle lacks the kernels.");
  const format = { unit: "KB", digits: 3 };
  marks.inform("Loading and querying, minified", contents.length / 1000, format);
  marks.atMost("Loading and querying, gzipped", gzipSync(contents).length / 1000, 100, format);
}

export const parts: Parts = {
  bundle,
  quick: (marks) => update(marks, "quick"),
  thorough: (marks) => update(marks, "default"),
};
