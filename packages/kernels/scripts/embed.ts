/** Puts every built addon into a module, which a bundler takes along where it would leave the files. */
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { brotliCompressSync } from "node:zlib";

const files = existsSync("dist/native") ? readdirSync("dist/native") : [];
const addons = files
  .filter((name) => name.endsWith(".node"))
  .map((name) => [
    name,
    brotliCompressSync(readFileSync(`dist/native/${name}`)).toString("base64"),
  ]);
writeFileSync(
  "dist/addon-binaries.js",
  `export default ${JSON.stringify(Object.fromEntries(addons))};\n`,
);
