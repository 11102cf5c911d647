import { createTask, invalidOption, is, limitExceeded, option, readOptions } from "@tracta/core";
import { type Column, createColumn, Table } from "@tracta/data";
import { sizeOf } from "@tracta/numerics";
import { openAlbum } from "#albums";
import type { Album, ImageOptions, Images, Picture } from "./contract.js";

const MOST_BYTES = 2 ** 30;

/** The pixels of the source that one pixel of the result covers, along one side. */
function cover(at: number, from: number, to: number): [first: number, end: number] {
  const first = Math.floor((at * from) / to);
  return [first, Math.max(first + 1, Math.floor(((at + 1) * from) / to))];
}

/** Averages over boxes, and over the colours if the result is grey. */
function resize({ shape: from, values }: Picture, shape: readonly number[]): Uint8Array {
  if (String(from) === String(shape)) return values;
  const [height, width, channels] = shape;
  const out = new Uint8Array(sizeOf(shape));
  for (let at = 0; at < out.length; at++) {
    const pixel = Math.floor(at / channels);
    const [top, bottom] = cover(Math.floor(pixel / width), from[0], height);
    const [left, right] = cover(pixel % width, from[1], width);
    const [first, end] = cover(at % channels, from[2], channels);
    let sum = 0;
    for (let y = top; y < bottom; y++)
      for (let x = left; x < right; x++)
        for (let channel = first; channel < end; channel++)
          sum += values[(y * from[1] + x) * from[2] + channel];
    out[at] = Math.round(sum / ((bottom - top) * (right - left) * (end - first)));
  }
  return out;
}

function shrunk([height, width, channels]: readonly number[], side: number): number[] {
  const scale = Math.min(1, side / Math.max(height, width));
  return [...[height, width].map((size) => Math.max(1, Math.round(size * scale))), channels];
}

function checkedShape(shape: readonly number[]): number[] {
  const [height, width, channels = 1] = shape;
  if (height >= 1 && width >= 1 && [1, 3].includes(channels)) return [height, width, channels];
  throw invalidOption(`Images cannot take the shape [${shape}]. Give rows like those of the fit.`);
}

/** Names are taken as they are, so that a folder "NA" is a label like any other. */
function tableOf(rows: Album["rows"]): Table {
  const names: Column = { name: "image", kind: "text", cells: rows.map(({ image }) => image) };
  const labels = [...new Set(rows.flatMap(({ label }) => label ?? []))].sort();
  if (labels.length === 0) return new Table([names]);
  const codes = rows.map(({ label }) => (label === undefined ? -1 : labels.indexOf(label)));
  return new Table([names, createColumn({ name: "label", kind: "category", labels }, codes)]);
}

/**
 * Reads a folder of PNG and JPEG files, or an IDX file as MNIST's. The table has the columns `image`
 * and, if there are subfolders or a file of labels, `label`. All images take the shape of the first.
 *
 * @example
 * ```ts
 * const { items, table } = await readImages("photos");
 * const model = await fitAutoencoder(items);
 * ```
 */
export async function readImages(path: string, options: ImageOptions = {}): Promise<Images> {
  const { side = 64 } = readOptions("readImages", options, { side: is.whole(1) }, ["shape"]);
  const task = createTask(options);
  const { rows, picture } = await openAlbum(path);
  const shape = checkedShape(options.shape ?? shrunk((await picture(0)).shape, side));
  const size = sizeOf(shape);
  if (rows.length * size > MOST_BYTES)
    throw limitExceeded(
      `${rows.length} images of ${shape[0]} by ${shape[1]} take more than 1 GiB. Take fewer, or fit with a smaller ${option("side")}.`,
    );
  let values = new Uint8Array(rows.length * size);
  for (let at = 0; at < rows.length; at++) {
    await task.pause();
    values.set(resize(await picture(at), shape), at * size);
    task.report("Reading images", (at + 1) / rows.length);
  }
  const isGrey = (all: Uint8Array): boolean =>
    all.every((value, at) => value === all[at - (at % 3)]);
  if (!options.shape && shape[2] === 3 && isGrey(values)) {
    const colours = values;
    values = new Uint8Array(colours.length / 3).map((_, at) => colours[3 * at]);
    shape[2] = 1;
  }
  return {
    of: "images",
    items: { shape: [rows.length, ...shape], values },
    table: tableOf(rows),
  };
}
