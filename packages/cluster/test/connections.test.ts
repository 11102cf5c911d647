/** Against a real Redis, with workers in this process. */
import { execFileSync } from "node:child_process";
import { createServer } from "node:tls";
import { freePort, needsRedis, REDIS_PASSWORD, temporaryFolder } from "@tracta/testing";
import { expect, test, vi } from "vitest";
import { startWorker } from "../src/index.js";
import { KEYS } from "../src/protocol.js";
import { alone, learn, setUp } from "./runs.js";

test("what is absent or wrong is named, and the password is not", async (context) => {
  const { redis, client, server } = await setUp(context);
  const failure = (url) =>
    learn({ redis: url }).catch((error) => `${error.message} ${error.cause}`);
  const messages = [
    await failure(redis),
    await failure(redis.replace(String(server.port), await freePort())),
    await failure(redis.replace("@", "x@")),
    await failure(`http://:${REDIS_PASSWORD}@127.0.0.1`),
  ];
  await client
    .multi()
    .sadd(KEYS.roster, "old")
    .set(KEYS.worker("old"), JSON.stringify({ release: "0", threads: 1 }))
    .exec();
  messages.push(await failure(redis));
  expect(messages).toEqual(
    [
      /No worker.*tracta worker/,
      /Cannot use Redis.*ECONNREFUSED/,
      /WRONGPASS/,
      /must be a URL/,
      /another version/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect(messages.join()).not.toContain(REDIS_PASSWORD);
});

test("TLS comes through the URL, and an unknown certificate is refused", async (context) => {
  using folder = temporaryFolder();
  const [key, certificate, port] = [
    folder.file("key"),
    folder.file("certificate"),
    await freePort(),
  ];
  needsRedis(context);
  execFileSync(
    "openssl",
    [
      "req",
      "-x509",
      "-newkey",
      "rsa:2048",
      "-nodes",
      "-subj",
      "/CN=test",
      "-addext",
      "subjectAltName=IP:127.0.0.1",
      "-keyout",
      key,
      "-out",
      certificate,
    ],
    { stdio: "ignore" },
  );
  await setUp(context, [
    "--tls-port",
    String(port),
    "--tls-cert-file",
    certificate,
    "--tls-key-file",
    key,
    "--tls-auth-clients",
    "no",
  ]);
  const redis = `rediss://:${REDIS_PASSWORD}@127.0.0.1:${port}`;
  await expect(startWorker({ redis })).rejects.toThrow(/self.signed/);
  const script = `const { startWorker } = await import("@tracta/cluster"); await (await startWorker({ redis: process.argv[1] })).close(); console.log("served")`;
  const options = {
    cwd: new URL("..", import.meta.url),
    encoding: "utf8",
    env: { ...process.env, NODE_EXTRA_CA_CERTS: certificate },
  };
  expect(
    execFileSync(process.execPath, ["--input-type=module", "-e", script, redis], options),
  ).toBe("served\n");

  const names = [];
  const SNICallback = (name, reply) => reply(names.push(name) && new Error("Enough."));
  const named = createServer({ SNICallback }).on("tlsClientError", () => {});
  await new Promise((listening) => named.listen(0, "localhost", listening));
  await startWorker({ redis: `rediss://localhost:${named.address().port}` }).catch(() => {});
  named.close();
  expect(names[0]).toBe("localhost");
});

test("a Redis cluster serves, through a node that holds none of the keys", async (context) => {
  using folder = temporaryFolder();
  const start = async (name) =>
    setUp(context, [
      "--cluster-enabled",
      "yes",
      "--cluster-port",
      String(await freePort()),
      "--cluster-config-file",
      folder.file(name),
    ]);
  const [entry, holder] = [await start("entry"), await start("holder")];
  await holder.client.cluster("ADDSLOTSRANGE", 1, 16_383);
  await entry.client.cluster("ADDSLOTS", 0);
  const [, busPort] = await holder.client.config("GET", "cluster-port");
  await entry.client.cluster("MEET", "127.0.0.1", holder.server.port, busPort);
  for (const { client } of [entry, holder]) {
    await vi.waitFor(
      async () => expect(await client.cluster("INFO")).toContain("state:ok"),
      30_000,
    );
  }
  await holder.hire({ redis: entry.redis });
  expect((await learn({ redis: entry.redis })).stored).toEqual(alone.stored);
});
