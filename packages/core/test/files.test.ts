import {
  chmodSync,
  lstatSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { temporaryFolder } from "@tracta/testing";
import { expect, test } from "vitest";
import { readBytes, readPieces, writeAtomically } from "../src/files/node.js";

test("a write that fails halfway keeps the old file and leaves nothing behind", async () => {
  using folder = temporaryFolder();
  const path = folder.file("model");
  await writeAtomically(path, "old");
  async function* failing() {
    yield "new";
    expect(readFileSync(path, "utf8")).toBe("old");
    throw Object.assign(new Error("full"), { code: "ENOSPC" });
  }
  await expect(writeAtomically(path, failing())).rejects.toThrow("the disk is full");
  expect(readFileSync(path, "utf8")).toBe("old");
  expect(readdirSync(folder.path)).toEqual(["model"]);
});

test.skipIf(process.platform === "win32")(
  "a write keeps a link and its target's mode",
  async () => {
    using folder = temporaryFolder();
    writeFileSync(folder.file("target"), "old");
    chmodSync(folder.file("target"), 0o660);
    symlinkSync("target", folder.file("link"));
    await writeAtomically(folder.file("link"), "new");
    expect(lstatSync(folder.file("link")).isSymbolicLink()).toBe(true);
    expect(readFileSync(folder.file("target"), "utf8")).toBe("new");
    expect(statSync(folder.file("target")).mode & 0o777).toBe(0o660);
  },
);

test("the pieces of a file with the longest name make up the whole", async () => {
  using folder = temporaryFolder();
  const path = folder.file("n".repeat(255));
  const bytes = Buffer.alloc(2 ** 21 + 5, "abcdefg");
  await writeAtomically(path, bytes);
  const pieces = [];
  for await (const piece of readPieces(path)) pieces.push(piece);
  expect(Buffer.concat(pieces).equals(bytes)).toBe(true);
});

test("a missing file or a folder is explained", async () => {
  using folder = temporaryFolder();
  await expect(readBytes(folder.file("none"))).rejects.toThrow("no such file");
  await expect(readPieces(folder.path).next()).rejects.toThrow("it is a folder");
  await expect(writeAtomically(folder.path, "")).rejects.toThrow("it is a folder");
  await expect(writeAtomically(folder.file("no/file"), "")).rejects.toThrow("no such file");
});
