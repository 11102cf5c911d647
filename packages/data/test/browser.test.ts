import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { launchChromium, needsChromium } from "@tracta/testing";
import { build } from "esbuild";
import { expect, test } from "vitest";

test("reads and writes every format in a browser", async (context) => {
  needsChromium(context);
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL("../src/index.ts", import.meta.url))],
    bundle: true,
    write: false,
    platform: "browser",
    globalName: "tables",
  });
  const files = ["visits.xlsx", "zstd.parquet", "lz4.arrow"].map((name) => [
    ...readFileSync(new URL(`fixtures/${name}`, import.meta.url)),
  ]);
  files.push([...gzipSync(Buffer.from("\ufeffcity;n\nZürich;1,5\n", "utf16le"))]);

  const browser = await launchChromium();
  try {
    const page = await browser.newPage();
    await page.addScriptTag({ content: outputFiles[0].text });
    const cities = await page.evaluate(`(async () => {
      const found = [];
      for (const [index, bytes] of ${JSON.stringify(files)}.entries()) {
        const table = await tables.readTable(new Blob([Uint8Array.from(bytes)]));
        const format = ["parquet", "arrow", "json", "csv"][index];
        const pieces = await Array.fromAsync(tables.encodeTable(table, { format, gzip: true }));
        found.push((await tables.readTable(new Blob(pieces))).value("city", 0));
      }
      return found;
    })()`);
    expect(cities).toEqual(["Zürich", "Zürich", "Zürich", "Zürich"]);
  } finally {
    await browser.close();
  }
});
