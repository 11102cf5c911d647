import { once } from "node:events";
import { startWorker } from "@tracta/cluster";
import { count, printable } from "../../wording/text.js";
import { REDIS_FLAGS, redisOf } from "../cluster.js";
import type { Command } from "../command.js";
import { writeError } from "../terminal/streams.js";

export default {
  operands: [],
  flags: {
    ...REDIS_FLAGS,
    cache: { value: "MIB", help: "the most rows and programs to keep (default 1024)" },
  },
  examples: ["tracta worker --redis redis://queue.example:6379 --cache 4096"],
  async run(_operands, { flags, registry, signal }) {
    const onMessage = (message: string): void => void writeError(`${printable(message)}\n`);
    const tell = flags.has("quiet") ? undefined : onMessage;
    const worker = await startWorker({
      ...redisOf(flags),
      registry,
      onMessage,
      threads: flags.number("threads", { min: 1, max: 1024 }),
      cache: flags.number("cache", { whole: false, min: 0 }),
    });
    tell?.(`Worker ${worker.id} is listening. Ctrl-C stops it.`);
    if (!signal.aborted) await once(signal, "abort");
    await worker.close();
    tell?.(`It did ${count(worker.status().jobs, "job")}.`);
  },
} satisfies Command;
