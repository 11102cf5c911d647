import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import type { Skippable } from "./needs.js";

export interface RedisServer {
  /** With its password. */
  readonly url: string;
  readonly port: number;
  /** Kills it, with all its keys. */
  stop(): Promise<void>;
  /** Starts it again, on the same port. */
  start(): Promise<void>;
}

export const REDIS_PASSWORD = "not-for-logs";

/** Needs `redis-server`. With `TRACTA_REQUIRE_TOOLS=1` its absence fails the test. */
export function needsRedis(context: Skippable): void {
  if (!spawnSync("redis-server", ["--version"]).error) return;
  const reason = "Redis is absent. Put redis-server on PATH.";
  if (process.env.TRACTA_REQUIRE_TOOLS === "1") throw new Error(reason);
  context.skip(reason);
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}

/** A server of its own on loopback, which saves nothing. */
export async function startRedis(settings: readonly string[] = []): Promise<RedisServer> {
  const port = await freePort();
  let child: ChildProcess | undefined;
  const server: RedisServer = {
    port,
    url: `redis://:${REDIS_PASSWORD}@127.0.0.1:${port}`,
    start: () =>
      new Promise((resolve, reject) => {
        child = spawn(
          "redis-server",
          [
            "--port",
            String(port),
            "--bind",
            "127.0.0.1",
            "--save",
            "",
            "--requirepass",
            REDIS_PASSWORD,
            ...settings,
          ],
          { cwd: tmpdir() },
        );
        child.stdout?.on("data", (text) => String(text).includes("Ready to accept") && resolve());
        child.on("error", reject).on("exit", () => reject(new Error("redis-server ended early.")));
      }),
    async stop() {
      if (child?.kill("SIGKILL")) await once(child, "exit");
      child = undefined;
    },
  };
  await server.start();
  return server;
}
