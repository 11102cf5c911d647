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
  ["penguins.csv --score bge", 1, "3 labels"],
  ["penguins.csv --interventions island", 1, "which is no column"],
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

test("effect answers in a sentence, in cases, or with what it lacks", async () => {
  const lines = Array.from({ length: 300 }, (_, at) => {
    const price = 10 + Math.sin(at);
    return `${price.toFixed(2)},${(50 - 2 * price + Math.sin(2.7 * at)).toFixed(2)}`;
  });
  write("short.csv", ["price,demand", ...lines].join("\n"));
  const text = await output("effect short.csv --of price --on demand");
  expect(text).toMatch(
    /If price comes first .*: -(2|1\.9).*--require price:demand.*If demand comes first .*: 0\./s,
  );
  expect(
    await json("effect short.csv --of price --on demand --require price:demand"),
  ).toMatchObject({
    effect: expect.closeTo(-2, 1),
    probabilityOfNone: 0,
    adjustedFor: [],
  });
  expect(await output("effect penguins.csv --of sex --on species=Gentoo --adjust island")).toMatch(
    /^Setting sex from female to male changes the probability that species is Gentoo by/,
  );
  for (const [line, status, message] of [
    ["--of species --on body_mass_g", 2, /--from.*--to/],
    ["--of sex --on species", 2, /--on species=Adelie/],
    ["--of species --from Adelie --to Gentoo --on body_mass_g --adjust island", 1, /"island" is/],
    ["--of sex", 2, /--on/],
  ])
    expect(await run(`effect penguins.csv ${line}`)).toMatchObject({
      status,
      stderr: expect.stringMatching(message),
    });
});
