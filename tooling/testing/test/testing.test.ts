import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import {
  goodnessOfFit,
  launchChromium,
  needsChromium,
  needsData,
  needsPeer,
  penguinsCsv,
  runPython,
  temporaryFolder,
} from "@tracta/testing";
import { afterEach, expect, test, vi } from "vitest";

afterEach(() => vi.unstubAllEnvs());

test("goodness of fit pools rare cells and notices a wrong distribution", () => {
  const pooled = goodnessOfFit([50, 40, 4, 6], [0.5, 0.44, 0.03, 0.03]);
  expect(pooled.degrees).toBe(2);
  expect(pooled.pValue).toBeCloseTo(Math.exp(-(16 / 44 + 16 / 6) / 2), 12);
  expect(goodnessOfFit([600, 400], [0.5, 0.5]).pValue).toBeLessThan(1e-9);
  expect(goodnessOfFit([500, 499, 1], [0.5, 0.5, 0]).pValue).toBe(0);
  expect(() => goodnessOfFit([1, 1], [0.5, 0.5])).toThrow("Draw more");
});

test("what is absent skips a test, and required tools fail it", async () => {
  using folder = temporaryFolder();
  for (const name of ["DATA", "CHROMIUM", "PYTHON"])
    vi.stubEnv(`TRACTA_${name}`, folder.file("no"));
  const context = { skip: vi.fn() };
  vi.stubEnv("TRACTA_REQUIRE_TOOLS", "");
  needsChromium(context);
  await needsPeer(context, ["numpy"]);
  vi.stubEnv("TRACTA_REQUIRE_TOOLS", "1");
  needsData(context);
  expect(() => needsChromium(context)).toThrow("Chromium is absent");
  await expect(needsPeer(context, ["numpy"])).rejects.toThrow("numpy");
  expect(context.skip).toHaveBeenCalledTimes(3);
});

test("a temporary folder ends with its block", () => {
  const paths = [];
  {
    using folder = temporaryFolder();
    paths.push(folder.path);
    expect(paths.map(existsSync)).toEqual([true]);
  }
  expect(paths.map(existsSync)).toEqual([false]);
});

test("the penguins have plain labels and empty cells", () => {
  const rows = penguinsCsv().trim().split("\n").slice(1);
  expect(rows).toHaveLength(344);
  expect(rows[3]).toBe("Adelie,Torgersen,,,,,");
  expect(new Set(rows.map((row) => row.split(",")[6]))).toEqual(new Set(["female", "male", ""]));
});

test("Chromium runs a script", async (context) => {
  needsChromium(context);
  const browser = await launchChromium();
  context.onTestFinished(() => browser.close());
  expect(await (await browser.newPage()).evaluate("navigator.userAgent")).toContain("Chrome");
});

test("a peer takes and returns JSON and arrays", async (context) => {
  await needsPeer(context, ["numpy"]);
  const output = await runPython(fileURLToPath(new URL("fixtures/double.py", import.meta.url)), {
    requirements: ["numpy"],
    input: { name: "é", values: Float32Array.of(9, 1, -Infinity).subarray(1) },
    threads: 2,
  });
  expect(output).toEqual({ name: "é", doubled: Float32Array.of(2, -Infinity), threads: "2" });
});
