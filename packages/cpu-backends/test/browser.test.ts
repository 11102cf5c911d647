import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { launchChromium, needsChromium, serveFolder, temporaryFolder } from "@tracta/testing";
import { build } from "esbuild";
import { expect, test } from "vitest";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

const PAGE = `
import { CircuitBuilder, circuitBasics, createEngine } from "@tracta/circuits";
import { createRandom, createRegistry } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { loadWasmKernels } from "@tracta/kernels";
import { exactChecks } from "../../circuits/test/support/exact-checks.js";

let replies = 0;
globalThis.Worker = class extends Worker {
  constructor(...given) {
    super(...given);
    this.addEventListener("message", () => replies++);
  }
};

globalThis.check = async (variant) => {
  const registry = createRegistry([circuitBasics(), cpuBackends({ variant })]);
  const engine = await createEngine({ registry, threads: 1 });
  for (const check of Object.values(exactChecks)) await check(engine, 1e-4);
  return (await loadWasmKernels(variant)).variant;
};

globalThis.train = async (threads) => {
  const random = createRandom(1);
  const draw = (length) => Array.from({ length }, () => 0.01 + 0.98 * random.uniform());
  const variables = Array(12).fill({ kind: "category", states: 2 });
  const builder = new CircuitBuilder(variables);
  const chain = variables
    .map((_, variable) => builder.bernoulli(variable, draw(64)))
    .reduce((below, leaf) => builder.product([builder.sum([below], draw(64 * 64)), leaf]));
  const columns = variables.map(() => Int8Array.from({ length: 10000 }, () => random.integer(2)));
  const registry = createRegistry([circuitBasics(), cpuBackends()]);
  const engine = await createEngine({ registry, threads });
  replies = 0;
  const start = builder.build(builder.sum([chain], draw(64)));
  const { circuit } = await engine.train(start, { rows: 10000, columns }, { epochs: 3 });
  await engine.close();
  const numbers = circuit.blocks.flatMap((block) => [...(block.weights ?? block.parameters ?? [])]);
  return { backend: engine.backend, replies, isolated: crossOriginIsolated, numbers: numbers.join() };
};`;

test("a page has exact kernels with relaxed SIMD, and on a plain host two threads give the bits of one", async (context) => {
  needsChromium(context);
  using folder = temporaryFolder();
  const options = { bundle: true, format: "esm", logLevel: "error" } as const;
  await build({
    ...options,
    stdin: { contents: PAGE, resolveDir: here(".") },
    outfile: folder.file("page.js"),
  });
  await build({
    ...options,
    entryPoints: [here("../dist/threads/browser-worker.js")],
    outdir: folder.path,
  });
  writeFileSync(folder.file("index.html"), '<script type="module" src="page.js"></script>');
  const [host, browser] = [await serveFolder(folder.path), await launchChromium()];
  context.onTestFinished(() => browser.close().finally(host.close));
  const page = await browser.newPage();
  await page.goto(host.url);
  let workers = 0;
  page.on("worker", () => workers++);

  const one = await page.evaluate("train(1)");
  expect({ ...one, workers }).toMatchObject({
    backend: "wasm",
    isolated: false,
    replies: 0,
    workers: 0,
  });
  const two = await page.evaluate("train(2)");
  expect(workers).toBe(2);
  expect(two.replies).toBeGreaterThanOrEqual(2);
  expect(one.numbers.length).toBeGreaterThan(500_000);
  expect(two.numbers === one.numbers).toBe(true);
  expect(await page.evaluate("check()")).toBe("relaxed-simd");
});
