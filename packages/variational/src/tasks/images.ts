/** Images as functions from a place to its colour. Places run from -1 to 1, and intensities from -0.5 to 0.5. */
import { invalidData } from "@tracta/core";
import type { Layout, Rows } from "../data/layout.js";
import { fitLayout } from "../data/scaling.js";
import { type ArraySource, type Data, sourceOf } from "../data/source.js";
import { drawDistinct, type Points, splitPoints, type TaskSource } from "./episodes.js";

export interface Images {
  readonly rows: Rows;
  readonly layout: Layout;
  readonly height: number;
  readonly width: number;
  readonly channels: number;
}

export async function readImages(data: Data): Promise<Images> {
  const source = (await sourceOf(data)) as ArraySource;
  if ("given" in source || source.shape.length < 2 || source.shape.length > 3)
    throw invalidData(
      "Images need the shape [images, height, width] or [images, height, width, channels]. Give { shape, values } or a tensor.",
    );
  const layout = fitLayout(
    { ...source, count: Math.max(2, source.count) },
    { support: "unit", notices: [] },
  );
  const [height, width, channels = 1] = source.shape;
  return { rows: layout.read(source), layout, height, width, channels };
}

export function placesOf(pixels: ArrayLike<number>, height: number, width: number): Float32Array {
  return new Float32Array(2 * pixels.length).map((_, at) => {
    const pixel = pixels[at >> 1];
    const [step, size] =
      at % 2 === 0 ? [Math.floor(pixel / width), height] : [pixel % width, width];
    return (2 * step + 1) / size - 1;
  });
}

/** Those of the pixels that are not empty. */
export function pixelPoints(
  { rows, height, width, channels }: Images,
  image: number,
  pixels: Int32Array,
): Points & Record<"x" | "y", Float32Array> {
  const values = rows.take([image]);
  const known = pixels.filter(
    (pixel) => !values.subarray(pixel * channels, (pixel + 1) * channels).some(Number.isNaN),
  );
  return {
    x: placesOf(known, height, width),
    y: new Float32Array(known.length * channels).map(
      (_, at) => values[known[Math.floor(at / channels)] * channels + (at % channels)] - 0.5,
    ),
  };
}

/** Each image is a task, and its pixels are the points. Intensities are bytes, or lie from 0 to 1. */
export async function imageTasks(data: Data): Promise<TaskSource> {
  const images = await readImages(data);
  const widths = { inputs: 2, outputs: images.channels };
  return {
    ...widths,
    episode(random, { support, query }) {
      const pixels = drawDistinct(images.height * images.width, support + query, random);
      const { x, y } = pixelPoints(images, random.integer(images.rows.count), pixels);
      return splitPoints(
        x,
        y,
        Math.max(0, Math.min(support, x.length / 2 - Math.min(1, query))),
        widths,
      );
    },
  };
}
