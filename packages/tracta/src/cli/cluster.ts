/** The flags that move work to other machines. */
import type { Plugin } from "@tracta/core";
import { type Flags, type FlagTable, grouped, usageError } from "./flags.js";

export const REDIS_FLAGS: FlagTable = {
  redis: {
    value: "URL",
    help: "redis://:PASSWORD@HOST:PORT, or rediss:// (default: TRACTA_REDIS_URL)",
  },
  "shard-folder": {
    value: "FOLDER",
    help: "a folder that all machines share, for the rows to go through",
  },
};

export const EXECUTOR_FLAGS: FlagTable = grouped("On many machines:", {
  executor: { value: "NAME", help: "threads (default), bullmq or a plugin's" },
  ...REDIS_FLAGS,
});

export function redisOf(flags: Flags): { redis: string; folder?: string } {
  const redis = flags.text("redis") ?? process.env.TRACTA_REDIS_URL;
  if (!redis)
    throw usageError("Give the URL of a Redis server, with --redis or in TRACTA_REDIS_URL.");
  return { redis, folder: flags.text("shard-folder") };
}

/** The plugin of `--executor bullmq`, if that is asked for. */
export async function executorPlugins(
  flags: Flags,
  signal: AbortSignal,
  onWarning: (warning: { code: string; message: string }) => void,
): Promise<Plugin[]> {
  if (flags.text("executor") === "bullmq")
    return [(await import("@tracta/cluster")).cluster({ ...redisOf(flags), signal, onWarning })];
  const idle = Object.keys(REDIS_FLAGS).find((name) => flags.has(name));
  if (idle) throw usageError(`--${idle} is for --executor bullmq. Give both, or neither.`);
  return [];
}
