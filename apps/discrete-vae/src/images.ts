import { existsSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { createRandom, invalidData, quotePath, readBytes, TractaError } from "@tracta/core";

export interface Images {
  readonly count: number;
  /** The pixels of one image, and of one of its rows. */
  readonly size: number;
  readonly width: number;
  /** From 0 to 255, one image after the other. */
  readonly pixels: Uint8Array;
}

/** The cells of an IDX file of bytes, with its sizes. A name that ends in `.gz` is gzipped. */
export async function readIdx(path: string): Promise<{ sizes: number[]; cells: Uint8Array }> {
  const stored = await readBytes(path);
  try {
    const bytes = path.endsWith(".gz")
      ? gunzipSync(stored, { maxOutputLength: 2 ** 30 })
      : Buffer.from(stored);
    const sizes = Array.from({ length: bytes[3] }, (_, axis) => bytes.readUInt32BE(4 + 4 * axis));
    const cells = bytes.subarray(4 + 4 * sizes.length);
    if (bytes[2] === 8 && cells.length > 0 && cells.length === sizes.reduce((a, b) => a * b, 1))
      return { sizes, cells };
  } catch {
    // Reported below, like a file whose sizes disagree.
  }
  throw new TractaError(
    "invalid-data",
    `${path} is not a whole IDX file of bytes. Download it again.`,
  );
}

export async function readMnist(folder: string, part: "train" | "t10k" = "train"): Promise<Images> {
  const names = ["-idx3-ubyte.gz", "-idx3-ubyte", ".idx3-ubyte"].map(
    (end) => `${part}-images${end}`,
  );
  const path = names.map((name) => join(folder, name)).find((file) => existsSync(file));
  if (!path)
    throw new TractaError(
      "file-error",
      `There is no ${names[0]} in ${quotePath(folder)}, gzipped or not. Give the folder of MNIST's files.`,
    );
  const { sizes, cells } = await readIdx(path);
  if (sizes.length !== 3)
    throw invalidData(
      `${path} has the shape [${sizes}], so it holds no images. Download it again.`,
    );
  const [count, height, width] = sizes;
  return { count, size: height * width, width, pixels: cells };
}

/** Some images in black and white, one after the other. */
export function bitsOf({ size, pixels }: Images, rows: Int32Array): Float32Array {
  const bits = new Float32Array(rows.length * size);
  for (const [at, row] of rows.entries())
    for (let pixel = 0; pixel < size; pixel++)
      bits[at * size + pixel] = pixels[row * size + pixel] >> 7;
  return bits;
}

/** Squares in which each row and each column is lit with a chance of one in six. */
export function drawBars(count = 5000, side = 12): Images {
  const random = createRandom(1);
  const size = side * side;
  const pixels = new Uint8Array(count * size);
  for (let image = 0; image < count; image++) {
    const lit = Array.from({ length: 2 * side }, () => random.integer(6) === 0);
    for (let at = 0; at < size; at++)
      if (lit[at % side] || lit[side + Math.floor(at / side)]) pixels[image * size + at] = 255;
  }
  return { count, size, width: side, pixels };
}
