import { mkdirSync, readdirSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { fileURLToPath } from "node:url";
import { generate, loadLanguageModel } from "@tracta/mtp";
import { launchChromium, needsChromium, serveFolder, temporaryFolder } from "@tracta/testing";
import { build } from "esbuild";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { COMMIT, listen, startHub } from "./support/hub.js";
import { json, tinyFiles } from "./support/models.js";

const files = tinyFiles();
const MODEL = "hub/models--org--tiny";
let hub: Awaited<ReturnType<typeof startHub>>;
let home: ReturnType<typeof temporaryFolder>;
beforeEach(async () => {
  [hub, home] = [await startHub(files), temporaryFolder()];
  for (const name of Object.keys(process.env)) {
    if (/^(HF|HUGGINGFACE|TRANSFORMERS)_|_proxy$/i.test(name)) vi.stubEnv(name, undefined);
  }
  vi.stubEnv("HF_HOME", home.path);
  vi.stubEnv("HF_ENDPOINT", hub.url);
});
afterEach(() => {
  vi.unstubAllEnvs();
  hub.close();
  home[Symbol.dispose]();
});

const SNAPSHOT = `${MODEL}/snapshots/${COMMIT}`;
const cachedSizes = () =>
  readdirSync(home.path, { recursive: true })
    .map((name) => statSync(home.file(name)))
    .flatMap((found) => (found.isFile() ? [found.size] : []));
const parts = () => readdirSync(home.file(`${MODEL}/blobs`)).filter((name) => name.includes("."));
const ranges = () =>
  hub.requests.filter(({ path }) => path === "/weights").map(({ range }) => range);
const sendAll = (response, bytes) => response.end(bytes);
const stall = (response, bytes) => response.write(bytes.subarray(0, 90_000));
const cutOff = (response, bytes) =>
  response.write(bytes.subarray(0, 90_000), () => setTimeout(() => response.destroy(), 100));
const refuse = (status) => (response) => response.writeHead(status, { "content-length": 0 }).end();
/** The hub answers in these ways, one after the other, and then properly. */
const answerWith = (...ways) => {
  hub.send = (response, bytes) => (ways.shift() ?? sendAll)(response, bytes);
};
const { fingerprint: FINGERPRINT } = await loadLanguageModel(files);
const expectToLoad = async () =>
  expect((await loadLanguageModel("org/tiny")).fingerprint).toBe(FINGERPRINT);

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
  ["breaks off", cutOff, true, "bytes=90000-"],
  ["breaks off at a server without ranges", cutOff, false, "bytes=90000-"],
  ["stalls", stall, true, "bytes=90000-"],
  ["is put off", refuse(503), true, undefined],
])("a download that %s goes on by itself", async (_, way, hasRanges, range) => {
  vi.stubEnv("HF_HUB_DOWNLOAD_TIMEOUT", "1");
  hub.ranges = hasRanges;
  answerWith(way);
  await expectToLoad();
  expect([ranges(), parts()]).toEqual([[undefined, range], []]);
});

test.each([
  ["is garbled", (response, bytes) => response.end(bytes.toReversed()), /checksum/, 1],
  ["is refused", refuse(403), /answered 403/, 1],
  ["is always put off", refuse(503), /model.safetensors of "org\/tiny".*503.*try again/, 4],
])("a download that %s fails, and can be tried again", async (_, send, message, tries) => {
  hub.send = send;
  await expect(loadLanguageModel("org/tiny")).rejects.toMatchObject({
    code: "download-failed",
    message: expect.stringMatching(message),
  });
  expect(ranges()).toHaveLength(tries);
  expect(Math.max(...cachedSizes())).toBe(files["tokenizer.json"].length);
  hub.send = sendAll;
  await expectToLoad();
});

test.each([false, true])(
  "a cancelled download resumes, or restarts if its part is spoiled: %s",
  async (spoiled) => {
    answerWith(stall);
    const stop = new AbortController();
    const onProgress = ({ metrics }) => metrics?.bytes === 90_000 && stop.abort();
    await expect(
      loadLanguageModel("org/tiny", { onProgress, signal: stop.signal }),
    ).rejects.toMatchObject({ code: "cancelled" });
    if (spoiled) writeFileSync(home.file(`${MODEL}/blobs/${parts()[0]}`), new Uint8Array(90_000));
    await expectToLoad();
    expect(ranges()).toEqual([undefined, "bytes=90000-", ...(spoiled ? [undefined] : [])]);
    expect(parts()).toEqual([]);
  },
);

test.each(["model.safetensors", "config.json"])(
  "a cached %s that was cut is fetched again, but kept while offline",
  async (name) => {
    await expectToLoad();
    truncateSync(home.file(`${SNAPSHOT}/${name}`), 50);
    vi.stubEnv("HF_HUB_OFFLINE", "1");
    await expect(loadLanguageModel("org/tiny")).rejects.toThrow(/cut short|not valid JSON/);
    vi.stubEnv("HF_HUB_OFFLINE", undefined);
    await expectToLoad();
  },
);

test.each(["offline", "unreachable"])(
  "a cache without markers of absent files serves when the hub is %s",
  async (state) => {
    const { vocab } = JSON.parse(new TextDecoder().decode(files["tokenizer.json"])).model;
    const cached = {
      "config.json": files["config.json"],
      "vocab.json": json(vocab),
      "merges.txt": "",
      "model.safetensors.index.json": json({ weight_map: { all: "one.safetensors" } }),
      "one.safetensors": files["model.safetensors"],
      "../../refs/main": COMMIT,
    };
    for (const folder of [SNAPSHOT, `${MODEL}/refs`])
      mkdirSync(home.file(folder), { recursive: true });
    for (const [name, bytes] of Object.entries(cached))
      writeFileSync(home.file(`${SNAPSHOT}/${name}`), bytes);
    const down = await listen((_, response) => refuse(503)(response));
    vi.stubEnv("HF_ENDPOINT", down.url);
    if (state === "offline") vi.stubEnv("HF_HUB_OFFLINE", "1");
    await expectToLoad().finally(down.close);
  },
);

test("downloads go through the environment's proxy, but for the hosts that are exempt", async () => {
  const tunnels = [];
  const proxy = await listen(() => {});
  proxy.server.on("connect", ({ url, headers }, client) => {
    const server = connect(Number(url.split(":")[1]), "127.0.0.1", () => {
      client.write("HTTP/1.1 200 OK\r\n\r\n");
      client.pipe(server).pipe(client);
    });
    for (const socket of [client, server]) socket.on("error", () => {});
    tunnels.push({ url, client, login: headers["proxy-authorization"] });
  });
  try {
    vi.stubEnv("HTTP_PROXY", proxy.url.replace("//", "//ann:secret@"));
    vi.stubEnv("no_proxy", "example.org, 127.0.0.1");
    await expectToLoad();
    expect(tunnels).toEqual([]);
    rmSync(home.file("hub"), { recursive: true });
    vi.stubEnv("no_proxy", "example.org");
    await expectToLoad();
    expect(new Set(tunnels.map(({ url }) => url)).size).toBe(2);
    expect(tunnels[0].login).toBe(`Basic ${btoa("ann:secret")}`);
    vi.stubEnv("HTTP_PROXY", proxy.url.replace("http", "socks5"));
    await expect(loadLanguageModel("org/other")).rejects.toThrow(/HTTP_PROXY is not the URL/);
  } finally {
    for (const { client } of tunnels) client.destroy();
    proxy.close();
  }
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
    answerWith(cutOff, refuse(403));
    expect(await run("org/tiny")).toBe("download-failed");
    answerWith(cutOff);
    expect(await run("org/tiny")).toEqual(tokens);
    expect(ranges().at(-1)).toBe("bytes=90000-");
    await page.evaluate(async (url) => {
      const cache = await caches.open("tracta-models");
      const whole = await (await cache.match(url)).blob();
      await cache.put(url, new Response(whole.slice(0, 5000)));
    }, `${hub.url}/org/tiny/resolve/main/model.safetensors`);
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
