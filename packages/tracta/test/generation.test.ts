import { existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { trainByteModel } from "@tracta/mtp/train";
import { repositoryRoot } from "@tracta/testing";
import { beforeAll, expect, test } from "vitest";
import { workplace } from "./command.js";

const { file, write, start, run, output, json } = workplace();
const TEXT = "un café, deux thés\n".repeat(60);
const GENERATE = "generate --model toy --prompt un --max-tokens 38";

beforeAll(async () => {
  const options = { layers: 1, width: 16, context: 48, rate: 0.02 };
  await (await trainByteModel(TEXT, { ...options, steps: 80 })).save(file("toy"));
  await (await trainByteModel(TEXT, { ...options, steps: 1 })).save(file("other"));
  write("text.gz", gzipSync(TEXT.replaceAll("\n", "\r\n")));
  write("empty.txt", "");
  const summary = await output(
    "train-head --model toy --text text.gz -o head --kind hmm --tokens 800 --steps 60",
  );
  expect(summary).toMatch(/Head hmm for toy.*Tokens a pass.*greedy.*Saved to head/s);
});

test("generate streams the same text with and without a head", async () => {
  const plain = await json(GENERATE);
  expect(plain).toMatchObject({ text: " café, deux thés\nun café, deux thé", acceptedPerStep: 1 });
  expect(plain.tokensPerSecond).toBeGreaterThan(0);
  const drafted = await json(`${GENERATE} --head head --window 4`);
  expect(drafted.tokens).toEqual(plain.tokens);
  expect(drafted.acceptedPerStep).toBeGreaterThan(1.5);
  expect(await output(`${GENERATE} --head head --no-copy --backend wasm --precision int8`)).toBe(
    `${plain.text}\n`,
  );
  await output("generate --model toy --prompt-file - --max-tokens 38 --copy -o out.txt", "un");
  expect(readFileSync(file("out.txt"), "utf8")).toBe(`${plain.text}\n`);
  expect(existsSync(file("head.checkpoint"))).toBe(false);
});

test("an empty prompt works, and the end of the context is told", async () => {
  const { status, stdout, stderr } = await run([
    "generate",
    "--model",
    "toy",
    "--prompt",
    "",
    "--json",
  ]);
  expect([status, JSON.parse(stdout).tokens.length]).toEqual([0, 48]);
  expect(stderr).toMatch(/context of 48 tokens/);
});

test("an interrupted training leaves its best head, and resumes", async () => {
  const line = "train-head --model toy -o late --tokens 300 --steps 600";
  const { child, ended } = start(line);
  while (!existsSync(file("late.checkpoint")) && child.exitCode === null) await sleep(20);
  child.kill("SIGINT");
  expect(await ended).toMatchObject({
    status: 130,
    stderr: expect.stringContaining("late.checkpoint"),
  });
  await output(`${GENERATE} --head late.checkpoint`);
  expect(await run(line)).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/Going on from/),
  });
  const left = ["late", "late.checkpoint", "late.training"].filter((name) =>
    existsSync(file(name)),
  );
  expect(left).toEqual(["late"]);
});

test("the manual's plugin supplies a verifier and a head kind", async () => {
  const manual = readFileSync(join(repositoryRoot, "docs/generation.md"), "utf8");
  write("counting.mjs", /^\/\/ counting.js$.*?(?=^```)/ms.exec(manual)[0]);
  write("digits.txt", "0123456789");
  mkdirSync(file("node_modules/@tracta"), { recursive: true });
  symlinkSync(join(repositoryRoot, "packages/mtp"), file("node_modules/@tracta/mtp"), "junction");
  const model = "--plugin ./counting.mjs --runtime counting --model .";
  await output(
    `train-head ${model} --kind star --text digits.txt -o star --tokens 600 --steps 150`,
  );
  const made = await json(`generate ${model} --head star --prompt 3 --max-tokens 12 --window 3`);
  expect(made.text).toBe("456789012345");
  expect(made.acceptedPerStep).toBeGreaterThan(1.5);
});

test.each([
  ["generate --model other --head head", 1, /trained for another model: "toy", not "other"/],
  ["generate --model toy --head text.gz", 1, /text.gz/],
  [`generate --model toy --prompt ${"un".repeat(30)}`, 1, /60 tokens.*holds 48/],
  ["generate --model toy --chat", 1, /no chat template/],
  ["generate --model toy --precision int4", 2, /int8/],
  ["generate --model ./absent", 1, /neither a folder/],
  ["generate --model toy --temperature warm", 2, /--temperature takes a number/],
  ["train-head --model toy --text empty.txt -o x", 1, /empty/],
  ["train-head --model toy --text text.gz -o text.gz", 1, /would replace/],
  ["train-head --model toy --text text.gz -o x --kind tree", 2, /"btree"/],
])("%s fails clearly", async (line, status, message) => {
  expect(await run(line)).toEqual({ status, stdout: "", stderr: expect.stringMatching(message) });
});
