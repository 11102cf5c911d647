import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { launchChromium, needsChromium } from "@tracta/testing";
import { expect, test } from "vitest";
import { workplace } from "./command.js";

const { file, write, run, output, json } = workplace();
const ROWS = "1,2,0\n2,3,1\n0,-1,1\n-1,-2,0\n3,5,2\n";
write("small.csv", `a,b:c,d\n${ROWS}`);

test("discover gives every ordered pair, and a saved posterior takes knowledge", async () => {
  const { method, edges } = await json("discover small.csv --no-standardize --save small.tracta");
  expect([method, edges.length]).toEqual(["exact", 6]);
  expect(edges[0]).toEqual({
    from: "a",
    to: "b:c",
    probability: expect.closeTo(0.446067, 5),
    effect: expect.closeTo(1.718, 2),
  });
  const knowledge = String.raw`--require b\:c:a --forbid a:d`;
  const saved = await json(`discover small.tracta ${knowledge}`);
  const afresh = await json(`discover small.csv --no-standardize --method trust ${knowledge}`);
  expect(saved.edges.slice(0, 3).map(({ probability }) => probability)).toEqual([0, 0, 1]);
  for (const [at, { probability, effect }] of saved.edges.entries()) {
    expect(afresh.edges[at]).toMatchObject({
      probability: expect.closeTo(probability, 9),
      effect: expect.closeTo(effect, 9),
    });
  }
  const piped = await output("discover - --dot small.dot", `a,b,c\n${ROWS}`);
  expect(piped).toContain("Method exact");
  expect(readFileSync(file("small.dot"), "utf8")).toMatch(/"a" -> "b" \[label="0\.\d\d"/);
});

test.for([
  ["small.csv --require a:d --require d:a", 1, 'cycle: "a" -> "d" -> "a"'],
  ["small.csv --forbid a:z", 1, 'no column "z"'],
  ["small.csv --require a", 2, "CAUSE:EFFECT"],
  ["small.csv --method best", 2, "auto, exact"],
  ["small.csv --dot small.csv", 1, "would replace"],
  ["penguins.csv", 1, "--drop-incomplete"],
  ["penguins.csv --drop-incomplete", 1, "mixes categories"],
])("discover %s is refused", async ([line, status, message]) => {
  expect(await run(`discover ${line}`)).toEqual({
    status,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
});

test("the page has a graph and a heat map, on which names stay text", async (context) => {
  needsChromium(context);
  const name = "</text><img src=x>";
  write("odd.csv", `${name},__proto__,constructor\n${ROWS}`);
  await output("discover odd.csv --html odd.html");
  const browser = await launchChromium();
  try {
    const page = await browser.newPage({ viewport: { width: 380, height: 800 } });
    await page.goto(pathToFileURL(file("odd.html")).href);
    expect(await page.locator("#graph .node text").allTextContents()).toEqual([
      name,
      "__proto__",
      "constructor",
    ]);
    expect(await page.locator("#graph .edge").count()).toBe(await page.locator("tbody tr").count());
    expect(await page.locator("#heat-map rect").count()).toBe(6);
    expect(await page.locator("script, img").count()).toBe(0);
    expect(await page.content()).not.toMatch(/NaN|undefined/);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(
      380,
    );
  } finally {
    await browser.close();
  }
});
