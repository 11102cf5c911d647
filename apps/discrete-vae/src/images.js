import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { createRandom, readBytes, TractaError } from "@tracta/core";
/** The cells of a gzipped IDX file of bytes, with its sizes. */
export async function readIdx(path) {
  const packed = await readBytes(path);
  try {
    const bytes = gunzipSync(packed, { maxOutputLength: 2 ** 30 });
    const sizes = Array.from({ length: bytes[3] }, (_, axis) => bytes.readUInt32BE(4 + 4 * axis));
    const cells = bytes.subarray(4 + 4 * sizes.length);
    if (bytes[2] === 8 && cells.length > 0 && cells.length === sizes.reduce((a, b) => a * b, 1))
      return { sizes, cells };
  } catch {
    // Reported below, like a file whose sizes disagree.
  }
  throw new TractaError(
    "invalid-data",
    `${path} is not a whole, gzipped IDX file of bytes. Download it again.`,
  );
}
export async function readMnist(folder, part = "train") {
  const {
    sizes: [count],
    cells,
  } = await readIdx(join(folder, `${part}-images-idx3-ubyte.gz`));
  return { count, size: cells.length / count, pixels: cells };
}
/** Squares in which each row and each column is lit with a chance of one in six. */
export function drawBars(count = 5000, side = 12) {
  const random = createRandom(1);
  const size = side * side;
  const pixels = new Uint8Array(count * size);
  for (let image = 0; image < count; image++) {
    const lit = Array.from({ length: 2 * side }, () => random.integer(6) === 0);
    for (let at = 0; at < size; at++)
      if (lit[at % side] || lit[side + Math.floor(at / side)]) pixels[image * size + at] = 255;
  }
  return { count, size, pixels };
}
