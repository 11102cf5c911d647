import { existsSync } from "node:fs";
import type { Plugin } from "vitest/config";

/** The kernels are compiled from C, and a thread starts from a built file beside its starter. */
const NEEDS_BUILD = /\/packages\/kernels\/|\/threads\//;

/** Resolves Tracta's packages to their sources, so that a test sees an edit without a build. */
export const fromSources: Plugin = {
  name: "tracta-from-sources",
  enforce: "pre",
  async resolveId(specifier, importer) {
    if (!/^(@tracta\/|tracta(\/|$)|#|[./]+dist\/)/.test(specifier)) return null;
    const built = (await this.resolve(specifier, importer))?.id;
    if (built === undefined || NEEDS_BUILD.test(built)) return null;
    const source = built.replace(/(\/packages\/[^/]+)\/dist\/(.*)\.js$/, "$1/src/$2.ts");
    return existsSync(source) ? source : null;
  },
};
