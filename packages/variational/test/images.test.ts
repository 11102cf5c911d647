import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { temporaryFolder } from "@tracta/testing";
import jpeg from "jpeg-js";
import { PNG } from "pngjs";
import { expect, test } from "vitest";
import { readImages } from "../dist/index.js";

function rgba(width, height, pixel) {
  const cells = Array.from({ length: width * height }, (_, at) =>
    pixel(at % width, (at / width) | 0),
  );
  return { width, height, data: Buffer.from(cells.flat()) };
}
const png = (...given) => PNG.sync.write(rgba(...given));

async function read(files, options) {
  using folder = temporaryFolder();
  for (const [name, bytes] of Object.entries(files)) {
    mkdirSync(dirname(folder.file(name)), { recursive: true });
    writeFileSync(folder.file(name), bytes);
  }
  return await readImages(folder.path, options);
}

test("subfolders are labels, and all images take the first one's shape", async () => {
  const { items, table } = await read(
    {
      "NA/2.png": png(4, 2, (x) => [80 * x, 80 * x, 80 * x, 255]),
      "NA/10.png": png(1, 1, () => [0, 0, 0, 0]),
      "unknown.PNG": png(8, 8, () => [9, 9, 9, 255]),
      "._unknown.PNG": "no image",
    },
    { side: 2 },
  );
  expect(table.toObjects()).toEqual([
    { image: "NA/2.png", label: "NA" },
    { image: "NA/10.png", label: "NA" },
    { image: "unknown.PNG", label: null },
  ]);
  expect(items.shape).toEqual([3, 1, 2, 1]);
  expect([...items.values]).toEqual([40, 200, 255, 255, 9, 9]);
});

test("a photograph is turned upright, and keeps its colours", async () => {
  const picture = rgba(32, 16, (x) => (x < 16 ? [255, 0, 0, 255] : [0, 0, 255, 255]));
  // Orientation 6: the stored left side is the top.
  const exifBuffer = Buffer.from(
    "4578696600004d4d002a00000008000101120003000000010006000000000000",
    "hex",
  );
  const { items } = await read(
    { "a.jpg": jpeg.encode({ ...picture, exifBuffer }, 100).data },
    { side: 2 },
  );
  expect(items.shape).toEqual([1, 2, 1, 3]);
  expect([...items.values].map((value) => Math.round(value / 255))).toEqual([1, 0, 0, 0, 0, 1]);
});

test("what cannot be read is refused by name", async () => {
  await expect(read({ "a.png": "text" })).rejects.toThrow(/a\.png.* is no whole PNG/);
  await expect(read({ "a.webp": "" })).rejects.toThrow(/a\.webp.*Convert it/);
  await expect(read({ "a.txt": "" })).rejects.toThrow(/has no PNG or JPEG/);
});
