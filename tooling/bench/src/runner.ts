import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Marks } from "./marks.js";
import { hardwareLine } from "./timing.js";

/** What a benchmark or a reproduction exports as `parts`. They run in order, or as named. */
export type Parts = Readonly<Record<string, (marks: Marks) => void | Promise<void>>>;

/**
 * Runs the script `NAME.ts` of a folder, given `[NAME, ...parts]`.
 *
 * @returns The exit status: 1 if a mark was missed or a part failed, and 2 for a wrong name.
 */
export async function runScript(folder: string, [name, ...chosen]: string[]): Promise<number> {
  const known = (existsSync(folder) ? readdirSync(folder) : [])
    .filter((file) => file.endsWith(".ts"))
    .map((file) => file.slice(0, -".ts".length));
  if (!known.includes(name)) {
    const problem = name === undefined ? "Name what to run." : `There is no "${name}".`;
    console.error(`${problem} Known: ${known.join(", ") || "none"}.`);
    return 2;
  }
  const { parts }: { parts?: Parts } = await import(pathToFileURL(join(folder, `${name}.ts`)).href);
  if (!parts) throw new Error(`${name}.ts must export "parts".`);
  const unknown = chosen.find((part) => !Object.hasOwn(parts, part));
  if (unknown !== undefined) {
    console.error(`${name} has no part "${unknown}". Known: ${Object.keys(parts).join(", ")}.`);
    return 2;
  }

  console.log(hardwareLine());
  const marks = new Marks();
  const failed: string[] = [];
  for (const part of chosen.length > 0 ? chosen : Object.keys(parts)) {
    console.log(`\n${name}: ${part}`);
    try {
      await parts[part](marks);
    } catch (error) {
      // The other parts may have taken long, or may yet succeed.
      console.error(error);
      failed.push(part);
    }
  }
  console.log(`\nMarks: ${marks.met} met, ${marks.missed.length} missed.`);
  if (failed.length > 0) console.log(`Parts that did not finish: ${failed.join(", ")}.`);
  return marks.missed.length + failed.length > 0 ? 1 : 0;
}
