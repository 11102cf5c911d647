import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import {
  launchChromium,
  needsChromium,
  needsData,
  penguinsCsv,
  repositoryRoot,
  temporaryFolder,
} from "@tracta/testing";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { createRandom, fit, load, readTable } from "../dist/index.js";

const here = fileURLToPath(new URL(".", import.meta.url));
const penguins = await readTable(new TextEncoder().encode(penguinsCsv()));
const model = await fit(penguins, { seed: 1 });
const question = [{ species: "Gentoo" }, { given: { body_mass_g: { atLeast: 5000 } } }];

test("the default fit agrees with the data, on every backend", async () => {
  const probability = await model.probability(...question);
  expect(probability).toBeGreaterThan(0.9);
  for (const backend of ["wasm", "reference"]) {
    const other = await load(model.toBytes(), { backend });
    expect(await other.probability(...question)).toBeCloseTo(probability, 4);
  }
});

test("the default fit can be updated with a new label", async () => {
  const rows = penguins
    .toObjects()
    .slice(0, 40)
    .map((row) => ({ ...row, island: "Ross" }));
  const updated = await model.update(rows);
  expect(await updated.probability({ island: "Ross" })).toBeCloseTo(40 / 384, 2);
});

test("the states of NLTCS sum to 1", async (context) => {
  const train = await readTable(needsData(context, "twenty/nltcs.train.data.gz"));
  const nltcs = await fit(train, { effort: "quick" });
  const states = Array.from({ length: 2 ** 16 }, (_, state) =>
    Object.fromEntries(nltcs.columns.map(({ name }, bit) => [name, (state >> bit) & 1])),
  );
  const scores = await nltcs.logLikelihood(states);
  expect(scores.reduce((total, score) => total + Math.exp(score), 0)).toBeCloseTo(1, 4);
});

test("with typed rows, a wrong column name does not compile", () => {
  using folder = temporaryFolder();
  const config = {
    extends: join(repositoryRoot, "tooling/build/tsconfig.base.json"),
    compilerOptions: { noEmit: true, emitDeclarationOnly: false, rootDir: here, types: [] },
    include: [join(here, "fixtures/typed-rows.ts")],
  };
  writeFileSync(folder.file("tsconfig.json"), JSON.stringify(config));
  const compiler = join(repositoryRoot, "node_modules/.bin/tsc");
  const { status, stdout } = spawnSync(compiler, ["-p", folder.path], { encoding: "utf8" });
  expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
});

async function bundle(names, plugins = []) {
  const contents = `import { ${names} } from "../dist/index.js"; globalThis.tracta = { ${names} };`;
  const options = { bundle: true, minify: true, format: "esm", platform: "browser", write: false };
  const stdin = { contents, resolveDir: here };
  return (await build({ ...options, stdin, plugins, logLevel: "error" })).outputFiles[0];
}

test("a page that loads and queries fetches under 100 KB gzipped", async () => {
  // Of the parts that load on demand, a query needs only the CPU's kernels and the model's encodings.
  const onDemand = ({ kind, importer, path }) =>
    // An engine fetches one of the two builds of the kernels.
    path === "#wasm-binary" ||
    (kind === "dynamic-import" &&
      !/packages\/(kernels|cpu-backends)\//.test(importer) &&
      !/^\.\/(formula|lookup|implication|cycle)-/.test(path));
  const setup = (own) =>
    own.onResolve({ filter: /./ }, (request) =>
      onDemand(request) ? { external: true } : undefined,
    );
  const { text, contents } = await bundle("load", [{ name: "on-demand", setup }]);
  // The base 64 of a WebAssembly module's first bytes.
  expect(text).toContain("AGFzbQE");
  expect(gzipSync(contents).length).toBeLessThan(100_000);
});

test("a browser loads a model from Node, and fits its own", async (context) => {
  needsChromium(context);
  const browser = await launchChromium();
  try {
    const page = await browser.newPage();
    await page.addScriptTag({
      content: (await bundle("fit, load, readTable")).text,
      type: "module",
    });
    await page.waitForFunction("globalThis.tracta");
    const answers = await page.evaluate(
      async ({ bytes, csv, question }) => {
        const { fit, load, readTable } = globalThis.tracta;
        const loaded = await load(Uint8Array.from(atob(bytes), (byte) => byte.charCodeAt(0)));
        const own = await fit(await readTable(new Blob([csv])), { effort: "quick" });
        return [
          loaded.backend,
          await loaded.probability(...question),
          await own.probability(...question),
        ];
      },
      { bytes: Buffer.from(model.toBytes()).toString("base64"), csv: penguinsCsv(), question },
    );
    expect(answers[0]).toBe("wasm");
    expect(answers[1]).toBeCloseTo(await model.probability(...question), 4);
    expect(answers[2]).toBeGreaterThan(0.85);
  } finally {
    await browser.close();
  }
});

test("a mean follows an extreme row past the training range, but not past a cap", async () => {
  const random = createRandom(1);
  const rows = Array.from({ length: 300 }, () => {
    const x = Math.round(2000 + 8000 * random.uniform()) / 10;
    return { x, twice: Math.round(20 * x + 30 * random.normal()) / 10, capped: Math.min(x, 900) };
  });
  const model = await fit(rows, { learner: "gaussian-mixture", settings: { components: 1 } });
  const [high, low] = await model.impute([{ x: 1500 }, { x: -500 }]);
  expect(high.twice / 3000).toBeCloseTo(1, 1);
  expect(high.capped).toBe(900);
  expect(low.twice / -1000).toBeCloseTo(1, 1);
});
