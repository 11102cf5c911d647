import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import {
  findChromium,
  launchChromium,
  needsChromium,
  SWIFTSHADER_ARGUMENTS,
  serveFolder,
  temporaryFolder,
} from "@tracta/testing";
import { build } from "esbuild";
import { beforeAll, beforeEach, expect, test } from "vitest";
import { exactChecks } from "../../circuits/test/support/exact-checks.js";
import { tileChecks } from "./support/tile-checks.js";

let evaluate: (code: string) => Promise<unknown>;

beforeEach((context) => needsChromium(context));
beforeAll(async () => {
  if (!findChromium()) return;
  using folder = temporaryFolder();
  const entry = fileURLToPath(new URL("support/page.ts", import.meta.url));
  await build({ entryPoints: [entry], bundle: true, outdir: folder.path });
  writeFileSync(folder.file("index.html"), '<script src="page.js"></script>');
  const host = await serveFolder(folder.path);
  const browser = await launchChromium(SWIFTSHADER_ARGUMENTS);
  const page = await browser.newPage();
  await page.goto(host.url);
  host.close();
  evaluate = (code) => page.evaluate(code);
  return () => browser.close();
});

test("auto passes over SwiftShader", async () => {
  expect(await evaluate("describeBackend()")).toMatchObject({
    available: true,
    chosen: false,
    reason: expect.stringContaining("is software"),
  });
});

test.each(Object.keys({ ...exactChecks, ...tileChecks }))("%s", async (name) => {
  await evaluate(`check(${JSON.stringify(name)})`);
});
