import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { penguinsCsv, repositoryRoot, temporaryFolder } from "@tracta/testing";
import { createRandom, load, loadPosterior, readTable, writeTable } from "tracta";
import { expect, test } from "vitest";
import { visit } from "./page.js";

const tracta = (cwd, ...words) =>
  execFileSync(
    process.execPath,
    [join(repositoryRoot, "packages/tracta/bin/tracta.js"), ...words],
    { cwd, encoding: "utf8", stdio: "pipe" },
  );

test("a sample is fitted, questioned, completed and saved, as the library would", async (context) => {
  const { page, button, fit, chance, download, tab } = await visit(context);
  using folder = temporaryFolder();
  await button(/^Penguins/).click();
  await page.getByLabel("Type of flipper_length_mm").selectOption("real");
  await page.getByRole("checkbox", { name: "bill_depth_mm" }).uncheck();
  await fit();
  writeFileSync(folder.file("penguins.tracta"), await download("Save model"));
  const model = await load(folder.file("penguins.tracta"));
  expect(model.columns.find(({ name }) => name === "flipper_length_mm").kind).toBe("real");
  expect(model.columns.map(({ name }) => name)).not.toContain("bill_depth_mm");
  expect(tracta(folder.path, "info", "penguins.tracta")).toContain("body_mass_g");

  await button(/^female/).click();
  const box = await page
    .getByRole("region", { name: "body_mass_g" })
    .getByRole("img")
    .boundingBox();
  await page.mouse.move(box.x + 0.4 * box.width, box.y + 40);
  await page.mouse.down();
  await page.mouse.move(box.x + 0.7 * box.width, box.y + 40, { steps: 5 });
  await page.mouse.up();
  await chance();
  const bound = async (side) => Number(await page.getByLabel(`body_mass_g ${side}`).inputValue());
  const given = {
    sex: "female",
    body_mass_g: { atLeast: await bound("from"), atMost: await bound("to") },
  };
  const probability = await model.probability(given);
  expect(probability).toBeGreaterThan(0.05);
  expect(await chance()).toBeCloseTo(probability, 2.9);
  const gentoo = await model.probability({ species: "Gentoo" }, { given });
  expect(
    Number.parseFloat(
      await button(/^Gentoo/)
        .locator(".share")
        .textContent(),
    ) / 100,
  ).toBeCloseTo(gentoo, 2.9);

  mkdirSync(folder.file("node_modules"));
  symlinkSync(
    join(repositoryRoot, "packages/tracta"),
    folder.file("node_modules/tracta"),
    "junction",
  );
  const runShownCode = async () => {
    writeFileSync(folder.file("shown.mjs"), await page.locator("code").textContent());
    return execFileSync(process.execPath, ["shown.mjs"], { cwd: folder.path, encoding: "utf8" });
  };
  await button("Show code").click();
  expect(Number.parseFloat(await runShownCode())).toBeCloseTo(probability, 6);

  await tab("Draw rows");
  const drawn = (await readTable(await download("Download CSV"))).toObjects();
  expect(drawn).toHaveLength(100);
  for (const { sex, body_mass_g } of drawn) {
    expect(sex).toBe("female");
    expect(body_mass_g).toBeGreaterThanOrEqual(given.body_mass_g.atLeast);
  }
  await runShownCode();
  expect((await readTable(folder.file("sample.csv"))).rowCount).toBe(100);

  await tab("Fill gaps");
  const filled = (await readTable(await download("Download CSV"))).toObjects();
  expect(filled).toHaveLength(344);
  expect(filled.filter((row) => row.sex === null || row.body_mass_g === null)).toEqual([]);
  await page.getByText("Filled 17 cells").waitFor();
  expect(await page.locator(".wraps").first().textContent()).toMatch(
    /^sex: \w+ · body_mass_g: \d+ · /,
  );
  expect(await page.locator("mark").count()).toBe(11 + 2 * 3);

  await tab("Explore");
  for (const title of ["WebGPU", "Float64 reference"]) {
    await page.getByLabel("Backend").selectOption({ label: title });
    await page.getByText(`Runs on ${title}`).waitFor();
    await button(/^Dream/).click();
    const island = title === "WebGPU" ? "Dream" : undefined;
    expect(await chance()).toBeCloseTo(await model.probability({ ...given, island }), 2.9);
  }
});

test("the command line's model opens, and bad files leave it in place", async (context) => {
  const { page, button, open, chance, tab } = await visit(context);
  using folder = temporaryFolder();
  writeFileSync(folder.file("birds.csv"), penguinsCsv());
  tracta(folder.path, "fit", "birds.csv", "-o", "birds.tracta", "--effort", "quick");
  const saved = readFileSync(folder.file("birds.tracta"));
  await open("birds.tracta", saved);
  await button(/^Gentoo/).click();
  expect(await chance()).toBeCloseTo(124 / 344, 1);

  const bad = {
    "cut.tracta": saved.subarray(0, 999),
    "empty.csv": "",
    "noise.xlsx": "PK\x03\x04\0\0",
    "quote.csv": 'a,b\n1,"2\n',
  };
  for (const [name, contents] of Object.entries(bad)) {
    await open(name, contents);
    await page.getByRole("alert").getByText(`${name} could not be opened`).waitFor();
  }
  await button(/^Adelie/).click();
  expect(await chance()).toBeCloseTo((124 + 152) / 344, 1);

  await page.getByLabel("body_mass_g from").fill("5000");
  await page.getByLabel("body_mass_g to").fill("4000");
  await page.keyboard.press("Enter");
  await page.getByRole("alert").getByText("above its upper bound").waitFor();
  expect(await page.locator(".card .no-answer").count()).toBe(7);
  expect(await page.locator(".card :is(.share, .means, svg)").count()).toBe(0);

  await tab("Fill gaps");
  await page
    .getByRole("tabpanel")
    .locator("input[type=file]")
    .setInputFiles(folder.file("birds.csv"));
  await page.getByText("Filled 19 cells in 11 rows").waitFor();
});

test("every format is read without a request, and an ambiguous file can be settled", async (context) => {
  const { page, button, open, fit, chance } = await visit(context);
  using folder = temporaryFolder();
  const table = await readTable(Buffer.from(penguinsCsv()));
  for (const name of ["a.parquet", "b.arrow", "c.jsonl", "d.csv.gz"]) {
    await writeTable(table, folder.file(name));
    await open(name, readFileSync(folder.file(name)));
    await page.getByRole("heading", { name }).waitFor();
    await page.getByText("344 rows, 7 columns").waitFor();
  }

  const days = Array.from(
    { length: 120 },
    (_, at) => `0${1 + (at % 9)}/0${1 + (at % 4)}/2020,${at % 7}`,
  );
  await page.evaluate(
    (text) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([text], "days.csv"));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    },
    ["day,sold", ...days].join("\n"),
  );
  await page.locator(".failure").getByLabel("Date order").selectOption("dmy");
  await button("Read again").first().click();
  await page.getByRole("heading", { name: "days.csv" }).waitFor();
  await fit();
  await page.getByLabel("day from").fill("20/02/2020");
  await page.keyboard.press("Enter");
  await page.getByText("≥ 2020-02-20").waitFor();
  expect(Math.abs((await chance()) - 0.5)).toBeLessThan(0.1);
});

test("text that is not Unicode is opened in the encoding that its preview shows to be right", async (context) => {
  const { page, button, open } = await visit(context);
  await open("towns.csv", Buffer.from("town,n\n\xa3\xf3d\x9f,2\nPozna\xf1,3\n", "latin1"));
  await page.getByText("£ódŸ").waitFor();
  expect(await page.getByRole("alert").textContent()).not.toMatch(/--|`/);
  await page.locator(".failure").getByLabel("Encoding").selectOption("windows-1250");
  await page.getByText("Łódź,2").waitFor();
  await button("This looks right").click();
  await page.getByRole("cell", { name: /Łódź.*Poznań/ }).waitFor();
});

test("markup and formulas stay text, by keyboard on a phone", async (context) => {
  const phone = { viewport: { width: 360, height: 700 }, hasTouch: true, colorScheme: "dark" };
  const { page, button, open, fit, chance, download, tab } = await visit(context, phone);
  const labels = ["<img src=x onerror=alert(1)>", "=SUM(A1)", "__proto__", "constructor"];
  const rows = Array.from({ length: 80 }, (_, at) => `${labels[at % 4]},${at % 10}.5,7`);
  const fitsScreen = async () =>
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  await fitsScreen();
  await open("<b>.csv", ["<i>name</i>,__proto__,same", ...rows].join("\n"));
  await button("Fit model").waitFor();
  await fitsScreen();
  await fit();

  const focused = () => page.evaluate(() => document.activeElement.textContent);
  for (let presses = 0; !(await focused()).startsWith("=SUM"); presses++) {
    expect(presses).toBeLessThan(12);
    await page.keyboard.press("Tab");
  }
  await page.keyboard.press("Space");
  expect(await chance()).toBeCloseTo(0.25, 1);
  await page.getByRole("region", { name: "__proto__" }).getByRole("img").tap();
  await page.locator(".chip").nth(1).waitFor();
  expect(await chance()).toBeLessThan(0.1);
  await button(labels[0]).waitFor();
  await fitsScreen();

  await page.getByRole("tab", { name: "Explore" }).press("End");
  await page.getByRole("tab", { name: "Causes", selected: true }).waitFor();
  await tab("Draw rows");
  expect(String(await download("Download CSV"))).toContain("'=SUM(A1)");
  await page.getByText("A spreadsheet would run 100 cells").waitFor();
  expect(await page.locator("img, b, i").count()).toBe(0);
  await fitsScreen();
});

test("a click requires or forbids an edge, and the others follow", async (context) => {
  const { page, button, fit, download, tab } = await visit(context);
  await button(/^Penguins/).click();
  await fit();
  await tab("Causes");
  await page.getByLabel("Relations").selectOption("bge");
  const posterior = await loadPosterior(await download("Save posterior"));
  const [edge, other] = [
    { from: "body_mass_g", to: "flipper_length_mm" },
    { from: "flipper_length_mm", to: "bill_length_mm" },
  ];
  const cell = ({ from, to }) => button(`${from} → ${to}`);
  const shown = [];
  for (const knowledge of [{ require: [edge] }, { forbid: [edge] }, {}]) {
    await cell(edge).click();
    const { probability } = (await posterior.edges(knowledge)).find(
      ({ from, to }) => from === other.from && to === other.to,
    );
    shown.push(Math.round(100 * probability));
    await expect
      .poll(() => cell(other).textContent(), { timeout: 60_000 })
      .toBe(String(shown.at(-1)));
  }
  expect(new Set(shown).size).toBe(3);

  await page.getByLabel("Least probability").fill("5");
  await page.locator(".arrow", { hasText: `${edge.from} → ${edge.to}` }).dispatchEvent("click");
  await cell({ from: edge.to, to: edge.from }).click();
  await page.getByRole("alert").getByText("form a cycle").waitFor();
  await button("body_mass_g causes flipper_length_mm").click();
  await page.getByRole("alert").waitFor({ state: "hidden" });
  await page.getByLabel("Relations").selectOption("bdeu");
  await cell({ from: "species", to: "island" }).waitFor();
});

test("a long fit starts threads, shows progress, and can be cancelled", async (context) => {
  const { page, button, open, fit, chance } = await visit(context);
  await button(/^Penguins/).click();
  await fit();
  const random = createRandom(1);
  const rows = Array.from({ length: 30_000 }, () => {
    let state = 0;
    return Array.from({ length: 30 }, () => {
      state = (state + random.integer(3)) % 8;
      return `s${state}`;
    }).join();
  });
  await open("long.csv", [Array.from({ length: 30 }, (_, at) => `c${at}`), ...rows].join("\n"));
  await page.getByLabel("Effort").selectOption("best");
  const threaded = await page.evaluate(() => navigator.hardwareConcurrency > 1);
  const thread = threaded && page.waitForEvent("worker", { timeout: 90_000 });
  await button("Fit model").click();
  await Promise.all([thread, page.locator("progress[value]").waitFor()]);
  await page.getByText("The set-up is locked").waitFor();
  expect(await page.getByLabel("Type of c0").isDisabled()).toBe(true);
  expect(await page.getByRole("checkbox", { name: "c0" }).isDisabled()).toBe(true);
  await button("Cancel").click();
  await page.locator(".working").waitFor({ state: "detached" });
  expect(await page.getByRole("alert").count()).toBe(0);
  await button("Back to the model of penguins").click();
  await button(/^male/).click();
  expect(await chance()).toBeCloseTo(0.5, 1);
});

test("a Bayesian network is opened, questioned and drawn", async (context) => {
  const { page, button, open, chance, tab } = await visit(context);
  await open(
    "lawn.bif",
    `network lawn {}
variable rain { type discrete [2] { falls, stays }; }
variable grass { type discrete [2] { soaked, dry }; }
probability (rain) { table 0.2, 0.8; }
probability (grass | rain) { (falls) 0.9, 0.1; (stays) 0.25, 0.75; }`,
  );
  await button(/^soaked/).click();
  await expect.poll(chance).toBeCloseTo(0.38, 2);
  await tab("Network");
  expect(await page.locator(".network .given").textContent()).toContain("grass");
  expect(await page.locator(".network").textContent()).toContain(
    `falls: ${(0.18 / 0.38).toFixed(6)}`,
  );
});
