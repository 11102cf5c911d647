/** Inputs that are no tables. */
import { stat } from "node:fs/promises";
import type { ModelDescription } from "@tracta/core";
import type { Collection } from "@tracta/data";
import { graphFilesIn } from "../files/graph-folder.js";
import type { Session } from "../session.js";

interface CollectionReader {
  recognises(path: string, isFolder: boolean): boolean | Promise<boolean>;
  /** @param model - The one that will be asked, unless they are read for a fit. */
  read(path: string, session: Session, model?: ModelDescription): Promise<Collection>;
}

/** The first that recognises a path reads it. */
const READERS: readonly CollectionReader[] = [
  {
    recognises: (path) => graphFilesIn(path).length > 0,
    read: async (path, session) => (await import("./graph-input.js")).readGraphs(path, session),
  },
  {
    recognises: (path, isFolder) => isFolder || /idx\d?(-ubyte)?(\.gz)?$/i.test(path),
    async read(path, { flags, taskOptions }, model) {
      const { readImages } = await import("@tracta/variational");
      const shape = model?.details.shape?.toString().split("x").map(Number);
      return readImages(path, { ...taskOptions, shape, side: flags.number("side", { min: 1 }) });
    },
  },
];

/** Gives undefined for what may be a table. */
export async function readCollection(
  path: string,
  session: Session,
  model?: ModelDescription,
): Promise<Collection | undefined> {
  const status = await stat(path).catch(() => undefined);
  for (const reader of status ? READERS : []) {
    if (await reader.recognises(path, status?.isDirectory() ?? false))
      return reader.read(path, session, model);
  }
  return undefined;
}
