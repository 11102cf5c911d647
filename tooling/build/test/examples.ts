import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";

/** The fenced blocks of one language in a Markdown file. */
export const blocksOf = (file, language) =>
  Array.from(
    readFileSync(file, "utf8").matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms")),
    ([, code]) => code,
  );

/** What a program prints, outside the settings of the npm script that runs the tests. */
export async function output(cwd, program, ...given) {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(package|lifecycle|config_local)|TRACTA_REQUIRE|NODE_PATH)/.test(name),
    ),
  );
  try {
    return (
      await promisify(execFile)(program, given, { cwd, env, timeout: 590_000, maxBuffer: 2 ** 26 })
    ).stdout;
  } catch (cause) {
    throw new Error(`${cause.message}\n${cause.stdout}`, { cause });
  }
}
