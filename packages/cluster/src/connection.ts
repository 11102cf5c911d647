import { isIP } from "node:net";
import { messageOf, TractaError } from "@tracta/core";
import { Cluster, Redis, type RedisOptions } from "ioredis";

export type Connection = Redis | Cluster;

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

/** A host that serves several names picks its certificate, and its Redis, by the one that it is sent. */
function tlsOf({ protocol, hostname }: URL): RedisOptions["tls"] {
  if (protocol !== "rediss:") return undefined;
  return isIP(hostname.replace(/^\[|\]$/g, "")) ? {} : { servername: hostname };
}

/** A connection that must work now, and that afterwards waits out any outage. */
export async function connect(url: string): Promise<Connection> {
  const address = addressOf(url);
  const tls = tlsOf(new URL(url));
  const patient = { lazyConnect: true, maxRetriesPerRequest: null, ...(tls && { tls }) };
  const redis = await contact(new Redis(url, { ...patient, retryStrategy: () => 250 }), address);
  // A user who may not ask is taken to have a single server.
  const mode = await redis.info("cluster").catch(() => "");
  if (!mode.includes("cluster_enabled:1")) return redis;
  const { host, port, username, password } = redis.options;
  redis.disconnect();
  const nodes = new Cluster([{ host, port }], {
    lazyConnect: true,
    clusterRetryStrategy: () => 250,
    redisOptions: { ...patient, username, password },
  });
  return contact(nodes, address);
}

async function contact<Client extends Connection>(redis: Client, address: string): Promise<Client> {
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
export const second = (redis: Connection): Connection =>
  (redis instanceof Cluster
    ? redis.duplicate([], { lazyConnect: false })
    : redis.duplicate({ lazyConnect: false })
  ).on("error", () => undefined);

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
