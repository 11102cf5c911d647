import { TractaError } from "@tracta/core";
import { cannotWrite } from "./outputs.js";

const { readFileSync, rmSync, writeFileSync } = process.getBuiltinModule("node:fs");

/** Whether the lock was left by a process of this machine that has since been killed. */
function isAbandoned(lock: string, host: string): boolean {
  try {
    const [pid, holderHost] = readFileSync(lock, "utf8").split(" ");
    if (holderHost !== host) return false;
    // In a container each run has the same number.
    if (Number(pid) === process.pid) return true;
    process.kill(Number(pid), 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
}

/** Keeps other commands from rewriting a file in place, until the returned function is called. */
export function lockFile(path: string, target: string): () => void {
  const lock = `${target}.tracta-lock`;
  const host = process.getBuiltinModule("node:os").hostname();
  if (isAbandoned(lock, host)) rmSync(lock, { force: true });
  try {
    writeFileSync(lock, `${process.pid} ${host}`, { flag: "wx" });
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== "EEXIST") throw cannotWrite(path, cause);
    throw new TractaError(
      "file-error",
      `Another command is rewriting ${JSON.stringify(path)}. Run this one again once that has ended, or remove ${JSON.stringify(lock)} if none is running.`,
    );
  }
  const unlock = (): void => {
    process.off("exit", unlock);
    rmSync(lock, { force: true });
  };
  process.on("exit", unlock);
  return unlock;
}
