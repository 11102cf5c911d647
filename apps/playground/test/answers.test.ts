/** The tabs' figures, against the file's rows and the library. */
import { penguinsCsv } from "@tracta/testing";
import { load, readTable } from "tracta";
import { expect, test } from "vitest";
import { visit } from "./page.js";
import { csvOf, trips } from "./tables.js";

const numbersIn = async (locator) =>
  (await locator.textContent())
    .replaceAll(",", "")
    .match(/[\d.]+/g)
    .map(Number);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

test("the charts of a real table agree with its counts", async (context) => {
  const { page, button, card, fit, settled, type } = await visit(context);
  const birds = (await readTable(Buffer.from(penguinsCsv()))).toObjects();
  await button(/^Penguins/).click();
  await fit();
  for (const island of ["Biscoe", "Dream", "Torgersen"]) {
    await button(island).last().click();
    await settled();
    const own = birds.filter((bird) => bird.island === island);
    for (const species of ["Adelie", "Chinstrap", "Gentoo"]) {
      const bar = button(new RegExp(`^${species}`));
      const count = own.filter((bird) => bird.species === species).length;
      expect(await numbersIn(bar.locator(".count"))).toEqual([count, own.length]);
      const [share] = await numbersIn(bar.locator(".share"));
      expect(Math.abs(share - (100 * count) / own.length)).toBeLessThan(8);
      const [low, high] = await numbersIn(bar.locator(".interval:not(:empty)"));
      expect(low <= share && share <= high && high - low < 25).toBe(true);
    }
    const masses = own.map((bird) => bird.body_mass_g).filter(Boolean);
    expect(await numbersIn(card("body_mass_g").locator(".count"))).toEqual([
      Math.round(mean(masses)),
      masses.length,
    ]);
    const bins = await card("body_mass_g").locator(".bin").allTextContents();
    expect(bins.reduce((sum, text) => sum + Number(/and (\d+) row/.exec(text)[1]), 0)).toBe(
      masses.length,
    );
    expect(await page.locator(".caution").count()).toBe(0);
    await page.locator(".chip").click();
  }
  await type("body_mass_g from", "6,000");
  await page
    .getByText(`Only ${birds.filter((bird) => bird.body_mass_g >= 6000).length} rows like this`)
    .waitFor();
});

test("facts can be switched off before and after a fit", async (context) => {
  const { page, button, open, fit, download, reload } = await visit(context);
  const kinds = async () =>
    (await load(await download("Save model"))).facts.map(({ kind }) => kind);
  await open("trips.csv", csvOf(trips()));
  await page.getByRole("switch", { name: /total/ }).first().uncheck();
  await fit();
  expect(await kinds()).not.toContain("formula");
  expect(await kinds()).toContain("lookup");
  await button(/^Texas/).click();
  await expect
    .poll(
      () =>
        button(/^Chicago/)
          .locator(".share")
          .textContent(),
      { timeout: 60_000 },
    )
    .toMatch(/^(0|<0.1)%/);
  await button(/^Chicago/).click();
  await page.getByText("No row like this to learn from").waitFor();

  // The worker starts afresh, and has to find the facts' numbers again.
  await reload();
  await page.getByText("and 1 switched off").click();
  await page.getByRole("switch", { name: /town/ }).first().click();
  await page.getByText("and 2 switched off").waitFor();
  expect((await kinds()).filter((kind) => kind === "formula" || kind === "lookup")).toEqual([]);
});

test("days, weekdays and hours are those of the column's clock", async (context) => {
  const { page, button, open, fit, settled, type, tab, download } = await visit(context);
  const rows = trips();
  await open("trips.csv", csvOf(rows));
  await fit();
  const selected = async () => {
    await settled();
    return (await numbersIn(page.locator(".chance .count")))[0];
  };
  expect(await page.getByLabel("start from").getAttribute("placeholder")).toMatch(
    /^\d{4}-\d\d-\d\d$/,
  );
  await type("start from", "2024-01-05");
  await type("start to", "2024-01-05");
  await button("start is 2024-01-05").waitFor();
  expect(await selected()).toBe(4);
  await type("start to", "soon");
  await page.getByRole("alert").getByText("Write it like 2024").waitFor();
  await page.locator(".chip").click();

  await page.getByText("Choose by weekday").click();
  await button("Sat").click();
  await page.getByRole("button", { name: "1", exact: true }).click();
  expect(await selected()).toBe(14);
  await button("Clear all").click();

  await tab("Groups");
  await page.getByLabel("Group by").selectOption({ label: "start.weekday" });
  const sundays = rows.filter((_, at) => Math.floor(at / 4) % 7 === 6).map(({ fare }) => fare);
  const cells = page.getByRole("row", { name: /^Sun/ }).getByRole("cell");
  expect((await numbersIn(cells.nth(2)))[0]).toBeCloseTo(mean(sundays), 0.9);
  expect(Math.abs((await numbersIn(cells.nth(0)))[0] - mean(sundays))).toBeLessThan(4);
  for (const by of ["total", "start.month", "start.hour", "start"]) {
    await page.getByLabel("Group by").selectOption({ label: by });
    await page.locator(".groups").waitFor();
    const counts = await page.locator(".groups td:last-child").allTextContents();
    expect(counts.reduce((sum, text) => sum + Number.parseInt(text, 10), 0)).toBe(400);
  }

  await tab("Forecast");
  await page.getByLabel("Period").selectOption("day");
  await page.getByText("The mean of fare in each day").waitFor();
  const ahead = (await readTable(await download("Download xlsx"))).toObjects();
  expect(ahead).toHaveLength(14);
  // The table ends on a Tuesday, so the fourth day is a Saturday.
  expect(ahead[3].predicted - ahead[0].predicted).toBeGreaterThan(8);
});

test("a prediction has the library's reasons and next question", async (context) => {
  const { page, button, card, fit, type, tab, download } = await visit(context);
  await button(/^Penguins/).click();
  await fit();
  const model = await load(await download("Save model"));
  await tab("Predict");
  await page.getByLabel("Column to predict").selectOption({ label: "species" });
  await type("island", "Drem");
  await page.getByRole("alert").getByText("Dream").waitFor();
  await type("island", "Dream");
  await type("body_mass_g", "3500");
  await card("Prediction").getByText("body_mass_g is 3500").waitFor();
  const given = { island: "Dream", body_mass_g: 3500 };
  const [{ predicted, reasons }] = await model.predict([given], "species", {
    explain: true,
    onWarning() {},
  });
  expect(await page.locator("output").textContent()).toBe(predicted);
  expect((await numbersIn(page.locator(".reason .share").first()))[0]).toBeCloseTo(
    100 * Math.abs(reasons[0].effect),
    0,
  );
  const [{ column }] = await model.ask("species", { given });
  await page.locator(".next button").first().click();
  expect(await page.evaluate(() => document.activeElement.ariaLabel)).toBe(column);
  expect((await readTable(await download("Download CSV"))).has("p_Gentoo")).toBe(true);
});

test("filling keeps the file's spelling, and says what it filled and what it could not", async (context) => {
  const { page, button, open, fit, tab, download } = await visit(context);
  const rows = trips({ rows: 450 }).map(({ town, fare }, at) => ({
    phone: at === 1 ? "" : `+44 20 7946 ${1000 + at}`,
    town,
    fare: at % 3 === 0 ? "" : `${fare},${at % 10}`,
  }));
  await open("calls.csv", `\ufeff${csvOf(rows, ";")}`);
  await fit();
  await tab("Fill gaps");
  await page.getByText('Column "phone" keeps 1 gap, as it holds').waitFor();
  expect(await page.locator(".listing th").allTextContents()).toEqual([
    "Row",
    "fare",
    "phone",
    "town",
  ]);
  await page.getByText("The first 100 of 150 rows").waitFor();
  await button("Show more").click();
  await page.locator("mark").nth(149).waitFor();
  const lines = String(await download("Download CSV")).split("\n");
  expect(lines[0]).toBe("\ufeffphone;town;fare");
  expect(lines[1]).toMatch(/^\+44 20 7946 1000;\w+;\d+(,\d)?$/);
  expect(lines[3]).toBe(Object.values(rows[2]).join(";"));
  expect((await readTable(await download("Download xlsx"))).toObjects()[2]).toEqual({
    ...rows[2],
    fare: Number(rows[2].fare.replace(",", ".")),
  });
  const list = (await readTable(await download("List of filled cells"))).toObjects();
  expect(list.map(({ row }) => row)).toEqual(Array.from({ length: 150 }, (_, at) => 3 * at + 1));
});

test("repairs are accepted or refused, and a later file's drift is found", async (context) => {
  const { page, open, fit, tab, download } = await visit(context);
  const clean = trips();
  const dirty = trips();
  dirty[20].state = `${clean[20].state}s`;
  dirty[70].fare *= 100;
  await open("trips.csv", csvOf(dirty));
  await fit();
  await tab("Check");
  await page.getByLabel(`Repair state in row 21 to ${clean[20].state}`).uncheck();
  await page.getByLabel(`Repair fare in row 71 to ${clean[70].fare}`).check();
  await tab("Explore");
  await tab("Check");
  expect(String(await download("Download CSV"))).toBe(csvOf(clean.with(20, dirty[20])));
  expect((await readTable(await download("Download xlsx"))).value("fare", 70)).toBe(clean[70].fare);
  expect(String(await download("List of wrong cells"))).toMatch(/^21,state,.*,no$/m);

  const later = trips({ surcharge: 12 });
  later[5].tip = "2.O";
  await page
    .getByRole("tabpanel")
    .locator("input[type=file]")
    .setInputFiles({ name: "later.csv", mimeType: "", buffer: Buffer.from(csvOf(later)) });
  await page.getByRole("region", { name: "Drift of fare" }).waitFor();
  await page.locator("mark", { hasText: "2.O" }).waitFor();
});

test("on a phone, long labels are whole and can be searched", async (context) => {
  const { page, card, open, fit } = await visit(context, { viewport: { width: 360, height: 700 } });
  const name = (at) => `Department of Agriculture and Rural Affairs district ${at}`;
  await open(
    "offices.csv",
    csvOf(Array.from({ length: 1200 }, (_, at) => ({ office: name(at % 80), desks: at % 7 }))),
  );
  await fit();
  await page.getByLabel("Find a label of office").fill("DISTRICT 77");
  const labels = card("office").locator(".label");
  await expect.poll(() => labels.allTextContents(), { timeout: 60_000 }).toEqual([name(77)]);
  expect(await labels.evaluate((label) => label.scrollWidth <= label.clientWidth)).toBe(true);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
});

test("a synthetic copy is audited, holds no real person, and alone fetches a script", async (context) => {
  const { page, open, fit, tab, download, takeRequests } = await visit(context);
  const rows = trips().map((trip, at) => ({ email: `rider${at}@firm.example`, ...trip }));
  await open("trips.csv", csvOf(rows, ";"));
  await page.getByRole("checkbox", { name: "start", exact: true }).uncheck();
  await fit();
  expect(takeRequests()).toEqual([]);
  await tab("Synthetic copy");
  await page.getByText("The copy passes its audit").waitFor();
  await page.getByLabel("Rows", { exact: true }).fill("700");
  const text = await download("Download CSV");
  expect(String(text)).toMatch(/^email;town;state;fare;tip;total\n/);
  const copy = (await readTable(text)).toObjects();
  expect(copy).toHaveLength(700);
  const real = new Set(rows.map(({ email }) => email));
  expect(
    copy.filter(({ email, fare, tip, total }) => real.has(email) || fare + tip !== total),
  ).toEqual([]);
  for (const request of takeRequests())
    expect(JSON.stringify(request)).toMatch(/assets\/copy-main-[\w-]+\.js/);
});
