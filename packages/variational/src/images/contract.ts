import type { TaskOptions } from "@tracta/core";
import type { Collection } from "@tracta/data";
import type { Grid } from "../data/source.js";

export interface ImageOptions extends TaskOptions {
  /** The most pixels along the longer side. The default is 64. */
  readonly side?: number;
  /** The height, width and channels that a fitted model takes. It overrules `side`. */
  readonly shape?: readonly number[];
}

/** The items are bytes of the shape [images, height, width, channels]. */
export type Images = Collection<Grid & { readonly values: Uint8Array }>;

/** One image, with its channels last. */
export interface Picture {
  readonly shape: readonly number[];
  readonly values: Uint8Array;
}

/** Images that are decoded one at a time. */
export interface Album {
  readonly rows: readonly { readonly image: string; readonly label?: string }[];
  picture(index: number): Picture | Promise<Picture>;
}
