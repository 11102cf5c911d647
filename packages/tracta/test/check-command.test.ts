import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { launchChromium, needsChromium } from "@tracta/testing";
import { expect, test } from "vitest";
import { bookings, spoil, toCsv } from "./bookings.js";
import { workplace } from "./command.js";

const { file, write, run, output } = workplace();
write("earlier.csv", toCsv(bookings(800)));
await output("fit earlier.csv -o m --effort quick");
const later = bookings(300, { seed: 2, month: 3, days: 30, first: 3000 });
const changes = {
  4: ({ room }) => ({ room: room.replace(/0$/, "O") }),
  8: () => ({ paid: "<img src=x>" }),
};

test("a sound file passes, from a path or a pipe", async () => {
  write("later.csv", toCsv(later));
  expect(await output("check m later.csv")).toMatch(/^Passed: 300 rows/m);
  expect(await output("check - --json", toCsv(later))).toBe(await output("check later.csv --json"));
  expect(await run("check m")).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/needs DATA/),
  });
});

test("one total that is ten times its sum fails the table, and is repaired", async () => {
  const at = later.findIndex(({ total }) => total > 100 && total < 130);
  write(
    "tenfold.csv",
    toCsv(spoil(later, { [at]: ({ total }) => ({ total: (10 * total).toFixed(2) }) })),
  );
  expect((await run("check m tenfold.csv --repair onefold.csv")).status).toBe(3);
  expect(readFileSync(file("onefold.csv"), "utf8")).toBe(toCsv(later));
});

test("groups hold no month that the rows do not reach", async () => {
  write("spring.csv", toCsv(bookings(800, { days: 91 })));
  await output("fit spring.csv -o spring --effort quick");
  const { groups } = JSON.parse(await output("query spring --target age --by arrive.month --json"));
  expect(groups.map(({ group }) => group["arrive.month"])).toEqual([1, 2, 3]);
});

test("the repaired copy differs only in confident repairs, and keeps its dialect", async () => {
  const european = (rows) => toCsv(rows, ";").replaceAll(".", ",").replaceAll("\n", "\r\n");
  write("dirty.csv", european(spoil(later, changes)));
  const { status, stdout } = await run("check m dirty.csv --repair repaired.csv");
  expect([status, stdout]).toEqual([3, expect.stringMatching(/5 +room +\d+,\dO +\d+,\d0/)]);
  expect(readFileSync(file("repaired.csv"), "utf8")).toBe(
    european(spoil(later, { 8: changes[8] })),
  );
  expect((await run("check m dirty.csv --repair dirty.csv")).status).toBe(1);
});

test("the page shows cells in their rows as text, and plots what has drifted", async (context) => {
  needsChromium(context);
  write("drifted.csv", toCsv(spoil(later, changes).map((row) => ({ ...row, age: 12 * row.age }))));
  expect((await run("check m drifted.csv --html page.html")).status).toBe(3);
  const browser = await launchChromium();
  try {
    const page = await browser.newPage({ viewport: { width: 380, height: 800 } });
    await page.goto(pathToFileURL(file("page.html")).href);
    expect(await page.locator("mark").allTextContents()).toContain("<img src=x>");
    expect(await page.locator("img").count()).toBe(0);
    expect(await page.locator("#drift svg").count()).toBe(1);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(380);
  } finally {
    await browser.close();
  }
});
