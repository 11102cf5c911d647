/** Behind `npm run bench` and `npm run repro`: main.ts FOLDER NAME [PART...] */
import { fileURLToPath } from "node:url";
import { runScript } from "./runner.js";

const [folder, ...names] = process.argv.slice(2);
process.exitCode = await runScript(fileURLToPath(new URL(folder, import.meta.url)), names);
