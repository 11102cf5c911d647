import { existsSync, mkdirSync, readdirSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { generate, loadLanguageModel } from "@tracta/mtp";
import { launchChromium, needsChromium, serveFolder, temporaryFolder } from "@tracta/testing";
import { build } from "esbuild";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { COMMIT, startHub } from "./support/hub.js";
import { tinyFiles } from "./support/models.js";

const files = tinyFiles();
const MODEL = "hub/models--org--tiny";
let hub: Awaited<ReturnType<typeof startHub>>;
let home: ReturnType<typeof temporaryFolder>;
beforeEach(async () => {
  [hub, home] = [await startHub(files), temporaryFolder()];
  for (const name of Object.keys(process.env)) {
    if (/^(HF|HUGGINGFACE|TRANSFORMERS)_/.test(name)) vi.stubEnv(name, undefined);
  }
  vi.stubEnv("HF_HOME", home.path);
  vi.stubEnv("HF_ENDPOINT", hub.url);
});
afterEach(() => {
  vi.unstubAllEnvs();
  hub.close();
  home[Symbol.dispose]();
});

const cachedSizes = () =>
  readdirSync(home.path, { recursive: true })
    .map((name) => statSync(home.file(name)))
    .flatMap((found) => (found.isFile() ? [found.size] : []));
const cutOff = (response, bytes) =>
  response.write(bytes.subarray(0, 90_000), () => response.destroy());

test("a download shows progress, is cached as Python's is, and then needs no network", async () => {
  vi.stubEnv("HF_TOKEN", "test-token");
  vi.stubEnv("HF_HUB_ETAG_TIMEOUT", "1500000000");
  const fractions = [];
  const onProgress = ({ stage, fraction }) =>
    stage === "downloading model.safetensors" && fractions.push(fraction);
  const { fingerprint } = await loadLanguageModel("org/tiny", { onProgress });
  expect([fractions[0] < 1, fractions.at(-1)]).toEqual([true, 1]);
  expect(readdirSync(home.file(`${MODEL}/snapshots/${COMMIT}`)).sort()).toEqual(
    Object.keys(files).sort(),
  );
  expect(hub.requests.map(({ token }) => token)).toEqual([
    ...new Array(3).fill("Bearer test-token"),
    undefined,
  ]);
  expect(hub.requests[2].path).toContain(COMMIT);

  vi.stubEnv("HF_HUB_OFFLINE", "1");
  vi.stubEnv("HF_HUB_CACHE", home.file("hub"));
  vi.stubEnv("HF_HOME", home.file("elsewhere"));
  expect((await loadLanguageModel("org/tiny")).fingerprint).toBe(fingerprint);
  await expect(loadLanguageModel("org/other")).rejects.toThrow(/not in the cache.*HF_HUB_OFFLINE/);
  expect(hub.requests).toHaveLength(4);
});

test.each([
  ["breaks off", cutOff, /Cannot download model.safetensors of "org\/tiny".*try again/],
  ["is garbled", (response, bytes) => response.end(bytes.toReversed()), /checksum/],
  ["stalls", (response, bytes) => response.write(bytes.subarray(0, 90_000)), /silent for 1 s/],
  [
    "is refused",
    (response) => response.writeHead(503, { "content-length": 0 }).end(),
    /answered 503/,
  ],
])("a download that %s leaves nothing behind, and can be tried again", async (_, send, message) => {
  vi.stubEnv("HF_HUB_DOWNLOAD_TIMEOUT", "1");
  const sound = hub.send;
  hub.send = send;
  await expect(loadLanguageModel("org/tiny")).rejects.toMatchObject({
    code: "download-failed",
    message: expect.stringMatching(message),
  });
  expect(Math.max(...cachedSizes())).toBe(files["tokenizer.json"].length);
  hub.send = sound;
  await loadLanguageModel("org/tiny");
});

test("a cancelled download leaves nothing behind, and a killed one is swept up", async () => {
  const abandoned = home.file(`${MODEL}/blobs/tracta-abc.tmp`);
  mkdirSync(home.file(`${MODEL}/blobs`), { recursive: true });
  writeFileSync(abandoned, "");
  utimesSync(abandoned, 0, 0);
  hub.send = (response, bytes) => response.write(bytes.subarray(0, 90_000));
  const stop = new AbortController();
  const onProgress = ({ stage }) => stage.endsWith("safetensors") && stop.abort();
  await expect(
    loadLanguageModel("org/tiny", { onProgress, signal: stop.signal }),
  ).rejects.toMatchObject({ code: "cancelled" });
  expect(Math.max(...cachedSizes())).toBe(files["tokenizer.json"].length);
  expect(existsSync(abandoned)).toBe(false);
});

test("two loads at once share the cache", async () => {
  const [one, other] = await Promise.all([0, 1].map(() => loadLanguageModel("org/tiny")));
  expect(one.fingerprint).toBe(other.fingerprint);
});

test("wrong names are explained", async () => {
  await expect(loadLanguageModel("org/absent")).rejects.toThrow(/answered 401.*name.*HF_TOKEN/);
  await expect(loadLanguageModel("./absent/folder")).rejects.toThrow(/neither a folder nor a name/);
  await expect(loadLanguageModel(fileURLToPath(import.meta.url))).rejects.toThrow(/is a file/);
  await expect(loadLanguageModel("org/tiny", { revision: "../x" })).rejects.toThrow(/no branch/);
  await expect(loadLanguageModel("org/tiny", { backend: "webgpu" })).rejects.toThrow(
    /"native" and "wasm"/,
  );
  expect(cachedSizes()).toContain(files["config.json"].length);
});

test("a browser downloads, caches only whole files, and generates what Node does", async (context) => {
  needsChromium(context);
  using site = temporaryFolder();
  const contents = `
    import { generate, loadLanguageModel } from "@tracta/mtp";
    globalThis.run = (source, endpoint) =>
      loadLanguageModel(source, { endpoint })
        .then((model) => generate(model, "Hello", { maxTokens: 20 }))
        .then(({ tokens }) => tokens, ({ code }) => code);`;
  const resolveDir = fileURLToPath(new URL("..", import.meta.url));
  await build({
    stdin: { contents, resolveDir },
    bundle: true,
    format: "esm",
    outfile: site.file("page.js"),
  });
  writeFileSync(site.file("index.html"), '<script type="module" src="page.js"></script>');
  for (const [name, bytes] of Object.entries(files)) writeFileSync(site.file(name), bytes);
  const { tokens } = await generate(await loadLanguageModel(files, { backend: "wasm" }), "Hello", {
    maxTokens: 20,
  });
  const [host, browser] = [await serveFolder(site.path), await launchChromium()];
  try {
    const page = await browser.newPage();
    await page.goto(host.url);
    const run = (source) => page.evaluate((given) => globalThis.run(...given), [source, hub.url]);
    const sound = hub.send;
    hub.send = cutOff;
    expect(await run("org/tiny")).toBe("download-failed");
    hub.send = sound;
    expect(await run("org/tiny")).toEqual(tokens);
    const requests = hub.requests.length;
    expect(await run("org/tiny")).toEqual(tokens);
    expect(await run("./")).toEqual(tokens);
    expect(hub.requests).toHaveLength(requests);
  } finally {
    await browser.close();
    host.close();
  }
});
