import { join } from "node:path";
import { type PeerOptions, repositoryRoot, runPython } from "@tracta/testing";

/** Runs a script of `tooling/bench/peers`, such as `upward_pass.py`, and gives its output. */
export function runPeer<Output>(script: string, options?: PeerOptions): Promise<Output> {
  return runPython(join(repositoryRoot, "tooling/bench/peers", script), options);
}
