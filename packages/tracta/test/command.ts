import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { penguinsCsv, temporaryFolder } from "@tracta/testing";
import { afterAll, expect } from "vitest";

const PROGRAM = fileURLToPath(new URL("../bin/tracta.js", import.meta.url));
export const PLUGIN = fileURLToPath(new URL("fixtures/outside-plugin.mjs", import.meta.url));

/** A folder with penguins.csv, in which to run the built command. */
export function workplace() {
  const folder = temporaryFolder();
  afterAll(() => folder[Symbol.dispose]());
  const write = (name, content) => writeFileSync(folder.file(name), content);
  write("penguins.csv", penguinsCsv());

  /** @param line - Arguments, as a list or separated by spaces. */
  function start(line) {
    const args = Array.isArray(line) ? line : line.split(" ").filter(Boolean);
    const child = spawn(process.execPath, [PROGRAM, ...args], { cwd: folder.path });
    const pieces = { stdout: [], stderr: [] };
    for (const name of ["stdout", "stderr"])
      child[name].on("data", (piece) => pieces[name].push(piece));
    child.stdin.on("error", () => undefined);
    const text = (name) => Buffer.concat(pieces[name]).toString();
    const ended = new Promise((resolve) =>
      child.on("close", (status) =>
        resolve({ status, stdout: text("stdout"), stderr: text("stderr") }),
      ),
    );
    return { child, ended };
  }
  function run(line, input = undefined) {
    const { child, ended } = start(line);
    child.stdin.end(input);
    return ended;
  }
  async function output(line, input = undefined) {
    const { status, stdout, stderr } = await run(line, input);
    expect(status, stderr).toBe(0);
    return stdout;
  }
  const json = async (line) => JSON.parse(await output(`${line} --json`));
  return { file: folder.file, write, start, run, output, json };
}
