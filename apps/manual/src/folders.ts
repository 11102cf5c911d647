import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
/** The copies of the pages. They lie within this app, where their imports of Vue resolve. */
export const PAGES = join(ROOT, "apps/manual/.cache/pages");
export const SITE = join(ROOT, "apps/manual/.cache/site");
