import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import type { Skippable } from "./needs.js";
import { freePort } from "./redis.js";

export interface PostgresServer {
  /** The address of one of its databases, with the password. */
  url(database?: string): string;
  /** Runs statements, and gives what they print. */
  sql(statements: string, database?: string): string;
  stop(): Promise<void>;
}

export const POSTGRES_PASSWORD = "not-for-logs";

const DEBIAN = "/usr/lib/postgresql";
/** The server refuses to run as root. */
const NOBODY = 65_534;

function programsFolder(): string | undefined {
  const versions = existsSync(DEBIAN)
    ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, "bin"))
    : [];
  return [...versions, ...(process.env.PATH ?? "").split(delimiter)].find((folder) =>
    existsSync(join(folder, "initdb")),
  );
}

/** Needs `initdb` and `postgres`. With `TRACTA_REQUIRE_TOOLS=1` their absence fails the test. */
export function needsPostgres(context: Skippable): void {
  if (programsFolder()) return;
  const reason = "PostgreSQL is absent. Put initdb on PATH.";
  if (process.env.TRACTA_REQUIRE_TOOLS === "1") throw new Error(reason);
  context.skip(reason);
}

/** A server of its own on loopback, whose files go when it stops. */
export async function startPostgres(): Promise<PostgresServer> {
  const program = (name: string): string => join(programsFolder() ?? "", name);
  const folder = mkdtempSync(join(tmpdir(), "tracta-postgres-"));
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
  if (user) chownSync(folder, user.uid, user.gid);
  writeFileSync(join(folder, "password"), POSTGRES_PASSWORD);
  const options = { ...user, cwd: folder };
  const setup = "-D data -U tracta -A scram-sha-256 --pwfile password -E UTF8 --locale C --no-sync";
  execFileSync(program("initdb"), setup.split(" "), options);

  const port = await freePort();
  const settings = ["-D", "data", "-p", String(port), "-h", "127.0.0.1", "-k", "", "-F"];
  const child = spawn(program("postgres"), settings, options);
  await new Promise((resolve, reject) => {
    child.stderr.on(
      "data",
      (text) => String(text).includes("ready to accept") && resolve(undefined),
    );
    child.on("error", reject).on("exit", () => reject(new Error("postgres ended early.")));
  });
  const url = (database = "postgres"): string =>
    `postgres://tracta:${POSTGRES_PASSWORD}@127.0.0.1:${port}/${database}`;
  return {
    url,
    sql: (input, database) =>
      execFileSync(program("psql"), ["-XqAt", "-v", "ON_ERROR_STOP=1", url(database)], {
        input,
        encoding: "utf8",
      }).trim(),
    async stop() {
      if (child.kill("SIGQUIT")) await once(child, "exit");
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
