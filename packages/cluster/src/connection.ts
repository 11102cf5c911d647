import { messageOf, TractaError } from "@tracta/core";
import { Redis } from "ioredis";

const FIRST_CONTACT_MILLISECONDS = 4000;

/** The part of a URL that may be shown. */
export function addressOf(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed?.hostname && /^rediss?:$/.test(parsed.protocol))
    return `${parsed.hostname}:${parsed.port || 6379}`;
  throw new TractaError(
    "invalid-option",
    "The address of Redis must be a URL such as redis://:PASSWORD@HOST:6379, or rediss:// for TLS. Escape any special character of the password.",
  );
}

/** A connection that must work now, and that afterwards waits out any outage. */
export async function connect(url: string): Promise<Redis> {
  const address = addressOf(url);
  const redis = new Redis(url, {
    lazyConnect: true,
    maxRetriesPerRequest: null,
    retryStrategy: () => 250,
  });
  let timer: NodeJS.Timeout | undefined;
  try {
    await new Promise((resolve, reject) => {
      timer = setTimeout(reject, FIRST_CONTACT_MILLISECONDS, new Error("it did not answer"));
      redis.on("error", reject);
      redis
        .connect()
        .then(() => redis.ping())
        .then(resolve, reject);
    });
    return redis;
  } catch (error) {
    redis.disconnect();
    // The error is not kept as a cause, since it may hold the command with the password.
    const reason = messageOf(error) || (error as NodeJS.ErrnoException).code;
    throw new TractaError(
      "unavailable",
      `Cannot use Redis at ${address} (${reason}). Check that it runs, and the URL with its password.`,
    );
  } finally {
    clearTimeout(timer);
  }
}

/** Another connection to the same server, for commands that block. */
export const second = (redis: Redis): Redis =>
  redis.duplicate({ lazyConnect: false }).on("error", () => undefined);

/** Waits for some tidying, but not for a server that is gone. */
export async function briefly(work: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([
    work.catch(() => undefined),
    new Promise((resolve) => {
      timer = setTimeout(resolve, 800);
    }),
  ]);
  clearTimeout(timer);
}
