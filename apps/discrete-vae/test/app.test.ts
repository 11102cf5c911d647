import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { temporaryFolder } from "@tracta/testing";
import { parseHTML } from "linkedom";
import { expect, test } from "vitest";
import { readMnist } from "../src/images.js";
import { readRequest } from "../src/request.js";

const MAIN = ["--import", "tsx", "src/main.ts"];
const cwd = new URL("..", import.meta.url);
const run = (flags, ...paths) =>
  spawnSync(process.execPath, [...MAIN, ...flags.split(" "), ...paths], { cwd, encoding: "utf8" });

function read(page) {
  const { document } = parseHTML(readFileSync(page, "utf8"));
  const tables = [...document.querySelectorAll("tbody")].map((body) =>
    [...body.children].map((row) => [...row.children].map((cell) => cell.textContent)),
  );
  return { document, tables };
}

/** Twenty images of 4 rows and 6 columns, lit on the left or on the right. */
function idx(sizes = [20, 4, 6]) {
  const head = Buffer.from([0, 0, 8, sizes.length, ...sizes.flatMap((size) => [0, 0, 0, size])]);
  const length = sizes.reduce((a, b) => a * b);
  const pixels = Array.from({ length }, (_, at) => (at % 6 < 3 === at % 48 < 24 ? 200 : 30));
  return Buffer.concat([head, Buffer.from(pixels)]);
}

test("it ranks the losses, and shows each bias with its error", () => {
  using folder = temporaryFolder();
  const page = join(folder.path, "page.html");
  const { status, stdout, stderr } = run("disarm st --steps 200 --variables 12 -o", page);
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch(/95% interval/);
  expect(stderr).toMatch(/Training st, 2 of 2: \d+%/);
  const { document, tables } = read(page);
  const losses = tables[0].map((row) => Number(row[1]));
  expect(losses).toEqual(losses.toSorted((a, b) => a - b));
  // Independent pixels would cost 88 nats.
  expect(losses[1]).toBeLessThan(85);
  expect(tables[1].map((row) => row[2])).toEqual([
    expect.stringMatching(/^[\d.]+%[\d.]+ to [\d.]+%$/),
    expect.stringMatching(/^none seen0 to [\d.]+%$/),
  ]);
  expect(document.querySelectorAll(".strip").length).toBe(3);
});

test("it learns the images of an IDX file", () => {
  using folder = temporaryFolder();
  writeFileSync(join(folder.path, "train-images-idx3-ubyte.gz"), gzipSync(idx()));
  const page = join(folder.path, "page.html");
  const flags = "rebar --steps 300 --variables 2 --categories 3 --hidden 16 --mnist";
  const { status, stderr } = run(flags, folder.path, "-o", page);
  expect(status, stderr).toBe(0);
  const { document, tables } = read(page);
  // Independent pixels would cost 16.6 nats.
  expect(Number(tables[0][0][1])).toBeLessThan(5);
  expect(document.querySelector(".strip rect").outerHTML).toMatch(/width="6" height="4"/);
});

test("an unpacked IDX file is read, and a wrong or cut one is refused", async () => {
  using folder = temporaryFolder();
  await expect(readMnist(folder.path)).rejects.toThrow(/no train-images-idx3-ubyte.gz in/);
  const file = join(folder.path, "train-images.idx3-ubyte");
  writeFileSync(file, idx());
  expect(await readMnist(folder.path)).toMatchObject({ count: 20, size: 24, width: 6 });
  writeFileSync(file, idx([20]));
  await expect(readMnist(folder.path)).rejects.toThrow(/holds no images/);
  writeFileSync(file, idx().subarray(0, 100));
  await expect(readMnist(folder.path)).rejects.toThrow(/not a whole IDX file/);
});

test.for([
  ["rloo disarm --categories 4", /"disarm" does not take categorical.*With --categories/],
  ["rloo disarm-iw", /does not take binary.*Without --categories/],
  ["rloo vimco", /multi-sample bound/],
  ["rloo exact", /at most 65536 states/],
  ["rloo dis-arm", /"dis-arm"/],
  ["rloo -o absent/page.html", /its folder does not exist/],
  ["rloo -o package.json", /does not end in .html/],
])("%s is refused before any training", async ([flags, message]) => {
  await expect(readRequest(flags.split(" "))).rejects.toThrow(message);
});

test("Ctrl-C keeps the runs that have finished", async () => {
  using folder = temporaryFolder();
  const page = join(folder.path, "page.html");
  const flags = ["zgr", "rodeo", "rloo", "--steps", "300", "-o", page];
  const child = spawn(process.execPath, [...MAIN, ...flags], { cwd });
  let said = "";
  child.stderr.on("data", (piece) => {
    said += piece;
    if (said.includes("Training rodeo") && !child.killed) child.kill("SIGINT");
  });
  expect((await once(child, "close"))[0]).toBe(130);
  expect(said).toMatch(/Stopped. .*page.html has zgr/);
  expect(readFileSync(page, "utf8")).toMatch(/Not finished: .*rloo/);
});
