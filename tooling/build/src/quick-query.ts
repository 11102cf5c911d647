/**
 * Bundles all that `tracta query` usually needs into one file. Node pays about a millisecond for each
 * module that it finds and compiles, and the command's ninety took longer than its work.
 */
import { build, type Plugin } from "esbuild";

/** Of what is loaded on demand, the parts that a query on a fitted table may ask for. */
const NEEDED = [
  /^\.\/query-/,
  /^\.\/(?:formula|lookup|implication|cycle|steps|placeholder|empty|groups|gaussian|backends)-/,
];

/** Anything else fails to load, after which the whole program answers instead. */
const withoutRest: Plugin = {
  name: "without-rest",
  setup(builder) {
    builder.onResolve({ filter: /./ }, ({ kind, path, importer }) => {
      const isLearner = importer.includes("structure-learning");
      const isNeeded =
        path.startsWith("node:") || (!isLearner && NEEDED.some((name) => name.test(path)));
      return kind === "dynamic-import" && !isNeeded
        ? { path: "rest", namespace: "absent" }
        : undefined;
    });
    builder.onLoad({ filter: /./, namespace: "absent" }, () => ({
      contents: 'throw new Error("This part is not in the bundle.");',
    }));
  },
};

await build({
  entryPoints: ["dist/cli.js"],
  outfile: "dist/quick-query.js",
  bundle: true,
  minifyWhitespace: true,
  minifySyntax: true,
  format: "esm",
  platform: "node",
  target: "es2023",
  // The native addon lies beside its own package.
  external: ["@tracta/kernels"],
  plugins: [withoutRest],
  logLevel: "warning",
});
