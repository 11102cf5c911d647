import { unsupported } from "@tracta/core";
import type * as node from "./node.js";

export const openAlbum: typeof node.openAlbum = async () => {
  throw unsupported("Image files are read in Node. Give the pixels as { shape, values }.");
};
