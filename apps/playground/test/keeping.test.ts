/** Whatever the user does next, their work stays. */
import { load, loadPosterior } from "tracta";
import { expect, test } from "vitest";
import { visit } from "./page.js";
import { csvOf, trips } from "./tables.js";

test("corrections, models and settings outlive other files, a reload and the Back button", async (context) => {
  const { page, button, open, fit, chance, tab, reload, download } = await visit(context);
  await button(/^Penguins/).click();
  await page.getByLabel("Type of sex").waitFor();
  // Both in one turn, so that the worker cannot have answered the first.
  await page.evaluate(() => {
    for (const name of ["body_mass_g", "flipper_length_mm"]) {
      const select = document.querySelector(`[aria-label="Type of ${name}"]`);
      select.value = "real";
      select.dispatchEvent(new Event("change"));
    }
  });
  await page.getByRole("checkbox", { name: "island", exact: true }).uncheck();
  await fit();
  const { columns } = await load(await download("Save model"));
  expect(columns.map(({ kind }) => kind)).toEqual([
    "category",
    "category",
    "real",
    "real",
    "real",
    "real",
  ]);
  await button(/^Gentoo/).click();
  const before = await chance();
  await tab("Fill gaps");
  await page.getByLabel("Fill with").selectOption("mode");

  await open("trips.csv", csvOf(trips()));
  await button("Back to the model of penguins").click();
  await button("Columns").click();
  await reload();
  await page.getByRole("heading", { name: "penguins.csv" }).waitFor();
  expect(await page.getByLabel("Type of body_mass_g").inputValue()).toBe("real");
  expect(await page.getByRole("checkbox", { name: "island", exact: true }).isChecked()).toBe(false);
  await page.goBack();
  expect(await page.getByLabel("Fill with").inputValue()).toBe("mode");
  await tab("Explore");
  expect(await chance()).toBe(before);

  await button("Tracta playground: start").click();
  await button("Remove trips.csv").click();
  await reload();
  await button("Remove penguins.csv").waitFor();
  expect(await button("Remove trips.csv").count()).toBe(0);
  page.once("dialog", (dialog) => dialog.accept());
  await button("Clear all saved work").click();
  await reload();
  await button(/^Penguins/).waitFor();
  expect(await page.getByRole("region", { name: "Your work" }).count()).toBe(0);
});

/** Cancels work of this name in the turn in which it shows, whatever the worker makes of that. */
const cancelAtOnce = (page, stage) =>
  page.evaluate((text) => {
    new MutationObserver((_, watcher) => {
      if (!document.querySelector(".stage")?.textContent.includes(text)) return;
      watcher.disconnect();
      document.querySelector(".working button").click();
    }).observe(document.body, { childList: true, subtree: true, characterData: true });
  }, stage);

test("cancelled work changes nothing, and can be started again", async (context) => {
  const { page, button, open, fit, chance, tab, download } = await visit(context);
  await button(/^Penguins/).click();
  await fit();
  await cancelAtOnce(page, "Reading coin.bif");
  await open(
    "coin.bif",
    "network coin {}\nvariable side { type discrete [2] { heads, tails }; }\nprobability (side) { table 0.5, 0.5; }",
  );
  await button(/^Gentoo/).click();
  expect(await chance()).toBeCloseTo(124 / 344, 1);

  await cancelAtOnce(page, "Drawing rows");
  await tab("Draw rows");
  await button("Start again").click();
  await page.getByText("holds 100 new rows").waitFor();
  await page.getByLabel("Rows", { exact: true }).fill("700");
  expect(
    String(await download("Download CSV"))
      .trim()
      .split("\n"),
  ).toHaveLength(701);
  await page.getByText("The first 100 of 700 rows").waitFor();
  expect(await page.getByRole("heading", { level: 1 }).textContent()).toBe("penguins");
});

test("a required edge stays, is saved with the posterior, and opens with it", async (context) => {
  const { page, button, open, fit, tab, download } = await visit(context);
  await button(/^Penguins/).click();
  await fit();
  await tab("Causes");
  await button("island → sex").click();
  await tab("Explore");
  await tab("Causes");
  await button("island causes sex").waitFor();
  const saved = await download("Save posterior");
  expect((await loadPosterior(saved)).summary.knowledge.require).toEqual([
    { from: "island", to: "sex" },
  ]);

  await open("causes.tracta", saved);
  await page.getByText("Saved with the posterior: island causes sex").waitFor();
  await button("island → sex: required").waitFor();
  await page.locator('.question[aria-busy="false"]').waitFor();
  const arrows = () => page.locator(".arrow").count();
  const cells = await page.locator(".edge-matrix button").allTextContents();
  for (const least of [60, 5]) {
    await page.getByLabel("Least probability").fill(String(least));
    await expect
      .poll(arrows, { timeout: 60_000 })
      .toBe(cells.filter((text) => text === "✓" || Number(text) >= least).length);
  }
});

test("what is no table is called so, until the user moves on", async (context) => {
  const { page, button, open, fit, tab } = await visit(context);
  await button(/^Penguins/).click();
  await fit();
  const files = {
    "photo.png": Buffer.from("89504e470d0a1a0a0000000d49484452", "hex"),
    "paper.pdf": "%PDF-1.4\n1 0 obj\n2 0 obj\n3 0 obj\n",
    "letter.txt":
      "Dear Sir, I write about the bill.\nIt was paid in May, as you know, and in full.\n\nPlease look at it again.\n",
    "story.md": "It was a dark night.\nNobody came to the door.\nThe dog slept by the fire.\n",
    "blob.bin": Buffer.from([7, 0, 200, 1, 0, 0, 255, 3]),
  };
  for (const [name, contents] of Object.entries(files)) {
    await open(name, contents);
    await page.getByRole("alert").getByText(name).waitFor();
    expect(await page.getByRole("alert").textContent()).toMatch(/^This is not a table/);
    expect(await page.locator(".failure select").count()).toBe(0);
  }
  // A dropped folder is a file that cannot be read.
  await page.evaluate(() => {
    File.prototype.arrayBuffer = () => Promise.reject(new DOMException("", "NotFoundError"));
  });
  await open("holiday", "");
  await page.getByRole("alert").getByText("holiday is a folder").waitFor();
  await tab("Groups");
  await page.getByRole("alert").waitFor({ state: "detached" });
});
