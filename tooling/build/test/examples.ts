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

/** The lines that an example's comments `// => text` say that it prints. */
export const promisedBy = (code) => Array.from(code.matchAll(/\/\/ => (.*)/g), ([, line]) => line);

/** The commands of a transcript, each with the lines that are shown under it. */
export const commandsOf = (transcript) =>
  transcript
    .split(/^\$ /m)
    .slice(1)
    .map((part) => part.trimEnd().split("\n"))
    .map(([command, ...lines]) => ({ command, lines }));

const squeezed = (line) => line.trim().replace(/\s+/g, " ");

/** The first of these lines that is not printed, in their order. `…` stands for any text. */
export function firstAbsent(lines, printed) {
  let rest = printed.split("\n").map(squeezed);
  return lines.find((line) => {
    const parts = squeezed(line)
      .split("…")
      .map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
    const at = rest.findIndex((candidate) => new RegExp(`^${parts.join(".*")}$`).test(candidate));
    rest = rest.slice(at + 1);
    return at < 0;
  });
}
