/** npm run fuzz -- [TARGET...] [--seed N] [--runs N] */
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { repositoryRoot } from "@tracta/testing";
import { fuzz } from "./fuzz.js";
import { TARGETS } from "./targets.js";

const { values, positionals } = parseArgs({
  options: { seed: { type: "string", default: "1" }, runs: { type: "string", default: "2000" } },
  allowPositionals: true,
});
const seed = Number(values.seed);
const runs = Number(values.runs);
const known = Object.keys(TARGETS);
if (!positionals.every((name) => known.includes(name)) || !Number.isInteger(seed) || !(runs > 0)) {
  console.error(`Usage: npm run fuzz -- [${known.join("|")}]... [--seed N] [--runs N]`);
  process.exit(2);
}

const folder = join(repositoryRoot, ".cache/fuzz");
for (const name of positionals.length > 0 ? positionals : known) {
  const { accepted, refused, faults } = await fuzz(name, { seed, runs });
  console.log(`${name}: ${accepted} accepted, ${refused} refused, ${faults.length} failed`);
  for (const { run, input, cause } of faults) {
    const path = join(folder, `${name}-${seed}-${run}`);
    mkdirSync(folder, { recursive: true });
    writeFileSync(path, input);
    console.log(`${path}\n${cause}\n`);
    process.exitCode = 1;
  }
}
