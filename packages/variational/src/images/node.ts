/** Where images lie: in a folder of PNG and JPEG files, or in one IDX file. */
import { existsSync } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join, sep } from "node:path";
import { gunzipSync } from "node:zlib";
import { invalidData, messageOf, quotePath, readBytes } from "@tracta/core";
import { sizeOf } from "@tracta/numerics";
import type { Album } from "./contract.js";

const IMAGE_FILE = /\.(png|jpe?g)$/i;
const OTHER_IMAGE_FILE = /\.(gif|bmp|tiff?|webp|avif|heic)$/i;

async function openFolder(folder: string): Promise<Album> {
  const all = await readdir(folder, { recursive: true });
  const visible = all
    .map((path) => path.split(sep).join("/"))
    .filter((path) => !/(^|\/)(\.|__MACOSX\/)/.test(path));
  const other = visible.find((path) => OTHER_IMAGE_FILE.test(path));
  if (other)
    throw invalidData(
      `${quotePath(join(folder, other))} is no PNG or JPEG file. Convert it, or move it away.`,
    );
  const paths = visible
    .filter((path) => IMAGE_FILE.test(path))
    .sort(new Intl.Collator("en", { numeric: true }).compare);
  if (paths.length === 0)
    throw invalidData(
      `The folder ${quotePath(folder)} has no PNG or JPEG file. Name one that has.`,
    );
  const { decodePicture } = await import("./decode.js");
  return {
    rows: paths.map((image) => ({ image, label: /^([^/]+)\//.exec(image)?.[1] })),
    async picture(index) {
      const path = join(folder, paths[index]);
      const bytes = await readBytes(path);
      try {
        return decodePicture(bytes);
      } catch (cause) {
        throw invalidData(
          `${quotePath(path)} is no whole PNG or JPEG image (${messageOf(cause)}). Replace it, or move it away.`,
        );
      }
    },
  };
}

async function readIdx(path: string): Promise<{ sizes: number[]; cells: Uint8Array }> {
  const stored = await readBytes(path);
  try {
    const bytes =
      stored[0] === 0x1f ? gunzipSync(stored, { maxOutputLength: 2 ** 30 }) : Buffer.from(stored);
    const sizes = Array.from({ length: bytes[3] }, (_, axis) => bytes.readUInt32BE(4 + 4 * axis));
    const cells = bytes.subarray(4 + 4 * sizes.length);
    if (bytes[2] === 8 && cells.length > 0 && cells.length === sizeOf(sizes))
      return { sizes, cells };
  } catch {
    // Reported below, like a file whose sizes disagree.
  }
  throw invalidData(
    `${quotePath(path)} is no whole IDX file of bytes. Give one, or a folder of images.`,
  );
}

/** The labels of `x-images-idx3-ubyte` lie in `x-labels-idx1-ubyte`. */
async function openIdx(path: string): Promise<Album> {
  const { sizes, cells } = await readIdx(path);
  const [count, height, width, channels = 1] = sizes;
  if (sizes.length < 3 || sizes.length > 4 || ![1, 3].includes(channels))
    throw invalidData(
      `${quotePath(path)} has the sizes [${sizes}], which are not of images. Name the images' file.`,
    );
  const beside = path.replace(/images([-.])idx3(?=[^/\\]*$)/, "labels$1idx1");
  const labels = beside !== path && existsSync(beside) ? (await readIdx(beside)).cells : undefined;
  if (labels && labels.length !== count)
    throw invalidData(
      `${quotePath(beside)} has ${labels.length} labels for ${count} images. Give one for each.`,
    );
  const size = cells.length / count;
  return {
    rows: Array.from({ length: count }, (_, at) => ({
      image: String(at + 1),
      label: labels && String(labels[at]),
    })),
    picture: (index) => ({
      shape: [height, width, channels],
      values: cells.subarray(index * size, (index + 1) * size),
    }),
  };
}

export async function openAlbum(path: string): Promise<Album> {
  const status = await stat(path).catch(() => undefined);
  return status?.isDirectory() ? openFolder(path) : openIdx(path);
}
