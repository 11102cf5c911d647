// Slow: it starts TensorFlow.js.
import { existsSync, readFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { workplace } from "./command.js";

const { file, write, run, output, json } = workplace();
const random = createRandom(3);
const lines = Array.from({ length: 300 }, (_, at) => {
  const side = at % 2 ? "left" : "right";
  const x = (at % 2 ? -2 : 2) + 0.5 * random.normal();
  return [side, x.toFixed(2), (100 + 10 * x + 3 * random.normal()).toFixed(1), `u${at}@mail.org`];
});
const csv = (rows) => `side,x,y,email\n${rows.join("\n")}\n`;
write("all.csv", csv(lines));
write("few.csv", csv(lines.map((cells, at) => (at < 6 ? cells : cells.with(0, "")))));
const share = (rows, holds) => rows.filter(holds).length / rows.length;

test("an autoencoder embeds rows, and draws them in the file's own form", async () => {
  await output("fit all.csv -o codes --learner autoencoder --set latents=2 --set steps=200");
  expect(readFileSync(file("codes"), "latin1")).not.toContain("@mail.org");
  const embedded = (await output("predict codes all.csv --embed")).split("\n");
  expect(embedded[0]).toBe("side,x,y,email,code_1,code_2");
  expect(embedded[1].startsWith(`${lines[0]},`)).toBe(true);
  const drawn = (await output("sample codes -n 5000")).trim().split("\n");
  expect(drawn[0]).toBe("side,x,y");
  expect(drawn[1]).toMatch(/^(left|right),-?\d\.\d\d,\d+\.\d$/);
  expect(drawn.length).toBe(5001);
  expect(drawn.slice(4097, 4100)).not.toEqual(drawn.slice(1, 4));
  expect(await run("impute codes all.csv")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("Give it to tracta predict --embed or tracta sample"),
  });
});

test("six labels are enough to classify", async () => {
  await output("fit few.csv -o few --learner semi-supervised --target side --set steps=100");
  const rows = await json("predict few all.csv");
  expect(share(rows, (row) => row.predicted === row.side)).toBeGreaterThan(0.97);
  expect(rows[0].p_left + rows[0].p_right).toBeCloseTo(1, 5);
});

test("a predictor's intervals hold their level", async () => {
  await output("fit all.csv -o y --learner bayesian-predictor --target y --set steps=1000");
  const rows = await json("predict y all.csv --level 0.8");
  const covered = share(rows, ({ low, y, high }) => low < y && y < high);
  expect(covered).toBeGreaterThan(0.72);
  write("renamed.csv", csv(lines).replace(",x,", ",width,"));
  expect(await run("predict y renamed.csv")).toMatchObject({ status: 1, stdout: "" });
});

test("images are classified, by the labels beside them", async () => {
  const idx = (sizes, cells) =>
    Uint8Array.from([0, 0, 8, sizes.length, ...sizes.flatMap((size) => [0, 0, 0, size]), ...cells]);
  const labels = Array.from({ length: 40 }, (_, at) => at % 2);
  const pixels = labels.flatMap((label) => (label ? [255, 255, 0, 0] : [0, 0, 255, 255]));
  write("a-images-idx3-ubyte", idx([40, 2, 2], pixels));
  write("a-labels-idx1-ubyte", idx([40], labels));
  await output(
    "fit a-images-idx3-ubyte -o bars --learner bayesian-predictor --target label --set steps=100",
  );
  const rows = await json("predict bars a-images-idx3-ubyte");
  expect(rows.map(({ predicted }) => Number(predicted))).toEqual(labels);
});

test("a model from a program fills cells, and leaves the others' text", async () => {
  const fixture = new URL(
    "../../graphical-models/test/fixtures/gaussian-graph-1.tracta",
    import.meta.url,
  );
  write("graph", readFileSync(fixture));
  const { columns } = await json("info graph");
  const known = columns.slice(1).map(() => "1.50");
  write("gaps.csv", `${columns}\n${columns.map(() => "0.5")}\n,${known}\n`);
  const [first, ...rest] = (await output("impute graph gaps.csv")).split("\n")[2].split(",");
  expect(first).toMatch(/\d/);
  expect(rest).toEqual(known);
});

test.each([
  ["--learner nothing", /"hidden-tree".*"autoencoder"/],
  ["--learner autoencoder --effort best", /does not take --effort/],
  ["--learner autoencoder --target side", /predicts no column/],
  ["--learner autoencoder --set latent=2", /"latents"/],
  ["--learner semi-supervised", /Name it with --target/],
])("fit refuses %s before any work", async (flags, message) => {
  const { status, stderr } = await run(`fit all.csv -o refused ${flags}`);
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(existsSync(file("refused"))).toBe(false);
});

test("a flow graph fills a file's empty cells", async () => {
  await output("fit all.csv -o flow --learner flow-graph --set steps=200 --set width=16");
  write("gaps.csv", csv(lines.map((cells, at) => cells.with(at % 3, ""))));
  const rows = await json("impute flow gaps.csv");
  const isClose = (row, at) => row.side === lines[at][0] && Math.abs(row.y - lines[at][2]) < 10;
  expect(share(rows, isClose)).toBeGreaterThan(0.97);
  expect(rows[7].email).toBe("u7@mail.org");
});
