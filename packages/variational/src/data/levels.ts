import { invalidData } from "@tracta/core";

export type Level = readonly [height: number, width: number, channels: number];

/** The shape of an image, and what convolutions of stride 2 make of it. */
export function levelsOf(shape: readonly number[], channels: readonly number[]): Level[] {
  if (shape.length < 2 || shape.length > 3)
    throw invalidData(
      `Convolutions need images, and a row has the shape [${shape}]. Give [rows, height, width, channels], or take dense layers alone.`,
    );
  return [shape[2] ?? 1, ...channels].map((count, level) => [
    Math.ceil(shape[0] / 2 ** level),
    Math.ceil(shape[1] / 2 ** level),
    count,
  ]);
}
