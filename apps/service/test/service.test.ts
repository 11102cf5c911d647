import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { penguinsCsv, temporaryFolder } from "@tracta/testing";
import { fit, readTable } from "tracta";
import { expect, test, vi } from "vitest";
import { createService } from "../src/service.js";

const model = await fit(await readTable(new TextEncoder().encode(penguinsCsv())), {
  effort: "quick",
});
const service = createService(model);
async function post(url, payload, headers = {}, to = service) {
  const response = await to.inject({
    method: "POST",
    url,
    payload,
    headers: { "content-type": "application/json", ...headers },
  });
  return { status: response.statusCode, ...response.json() };
}
const upTo = (length) => Array.from({ length }, (_, at) => at);
const given = { body_mass_g: { atLeast: 5000 } };

test("it gives the library's answers, also to many at once", async () => {
  const rows = [{ species: "Adelie", sex: "male" }];
  const answers = await Promise.all([
    post("/probability", { event: { species: "Gentoo" }, given }),
    post("/distribution", { column: "species", given }),
    post("/distribution", { column: "body_mass_g" }),
    post("/score", { rows }),
    post("/predict", { rows, target: "island" }),
    post("/impute", { rows }),
    post("/sample", { count: 3, given, seed: 4 }),
  ]);
  const quiet = { onWarning() {} };
  expect(answers).toMatchObject([
    await model.query({ species: "Gentoo" }, { given }),
    { mode: "Gentoo", support: expect.any(Number) },
    { mean: (await model.distribution("body_mass_g")).mean },
    { logLikelihoods: [...(await model.logLikelihood(rows, quiet))] },
    { predictions: await model.predict(rows, "island", quiet) },
    { rows: await model.impute(rows, quiet) },
    { rows: await model.sample(3, { given, seed: 4 }) },
  ]);
  expect((await service.inject("/model")).json().columns).toContainEqual({
    name: "body_mass_g",
    kind: "integer",
  });
  expect((await post("/score", { rows: [{ species: "Emperor" }] })).warnings).toContainEqual(
    expect.objectContaining({ code: "unseen-label" }),
  );
});

test("a cell that does not parse is a finding of /check, and no refusal", async () => {
  const [sound] = await model.sample(1, { given: { species: "Adelie", body_mass_g: 3700 } });
  expect(await post("/check", { rows: [sound] })).toMatchObject({ status: 200, passed: true });
  const rows = [sound, { ...sound, body_mass_g: "37O0" }];
  const cell = { row: 2, column: "body_mass_g", suggestion: "3700" };
  expect(await post("/check", { rows })).toMatchObject({
    status: 200,
    passed: false,
    cells: [cell],
  });
  expect((await post("/check", { rows, allowedErrors: 1 })).passed).toBe(true);
});

test.for([
  ["/probability", { event: { specie: "Gentoo" } }, 422],
  ["/probability", { event: { species: "Gentoo" }, givn: given }, 400],
  ["/probability", { event: { body_mass_g: { atLeast: [{}] } } }, 422],
  ["/probability", { event: [null, 3] }, 422],
  ["/probability", "{", 400],
  ["/sample", { count: 1001 }, 400],
  ["/score", { rows: [{ species: {} }] }, 400],
  ["/score", { rows: [{ body_mass_g: "heavy" }] }, 422],
  ["/score", { rows: new Array(1001).fill({}) }, 400],
  ["/score", { rows: [{ species: "x".repeat(2 ** 20) }] }, 413],
  ["/sample", { count: 1, given: { body_mass_g: upTo(10_001) } }, 400],
  ["/impute", { rows: upTo(101).map((at) => ({ sex: "male", [`key${at}`]: 1 })) }, 400],
  ["/probability", `{"event": {"sex": ${"[".repeat(20_000)}${"]".repeat(20_000)}}}`, 400],
])("%s refuses bad request %#", async ([url, payload, status]) => {
  expect(await post(url, payload)).toMatchObject({ status, message: expect.any(String) });
});

// One empty cell a row keeps the whole queue far from the deadline, even on a busy machine.
const [drawn] = await model.sample(1);
const HEAVY = { rows: upTo(1000).map(() => ({ ...drawn, sex: null })) };

test("a small request does not wait behind large ones, of which too many are turned away", async () => {
  const order = [];
  const send = (name, url, payload) =>
    post(url, payload).then(({ status }) => order.push(`${name} ${status}`));
  await Promise.all([
    ...upTo(10).map(() => send("large", "/impute", HEAVY)),
    send("small", "/probability", { event: { species: "Gentoo" } }),
  ]);
  expect(order.filter((entry) => entry === "large 503")).toHaveLength(1);
  expect(order.indexOf("small 200")).toBeLessThan(order.lastIndexOf("large 200"));
});

test("work past the deadline is stopped, and the next request is answered", async () => {
  const own = createService(model);
  await own.ready();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  const late = post("/impute", HEAVY, {}, own);
  while (vi.getTimerCount() === 0) await new Promise(setImmediate);
  vi.advanceTimersByTime(10_000);
  vi.useRealTimers();
  expect(await late).toMatchObject({ status: 503, code: "deadline" });
  expect((await post("/impute", HEAVY, {}, own)).status).toBe(200);
  await own.close();
});

test("it serves the OpenAPI description that is published", async () => {
  const published = JSON.parse(readFileSync(new URL("../openapi.json", import.meta.url), "utf8"));
  expect((await service.inject("/openapi.json")).json()).toEqual(published);
});

test("it refuses another host's name", async () => {
  expect((await post("/sample", { count: 1 }, { host: "elsewhere.example" })).status).toBe(403);
});

test("the program listens on loopback, and stops when asked", async () => {
  using folder = temporaryFolder();
  await model.save(folder.file("model.tracta"));
  const child = spawn(
    process.execPath,
    ["--import", "tsx", "src/main.ts", folder.file("model.tracta"), "--port", "0"],
    { cwd: new URL("..", import.meta.url) },
  );
  try {
    const [address] = /http:\/\/127\.0\.0\.1:\d+/.exec(String(await once(child.stdout, "data")));
    expect((await (await fetch(`${address}/model`)).json()).rows).toBe(344);
  } finally {
    child.kill();
  }
  expect(await once(child, "exit")).toEqual([0, null]);
});
