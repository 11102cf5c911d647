import type { Circuit, Evidence } from "@tracta/circuits";
import { runPeer } from "../peers.js";
import type { Timing } from "../timing.js";
import { cellBytes } from "./binary-sets.js";

type Pass = Timing & { logs: Float32Array };

/** Times a hidden tree in log-space numpy, both as the formulas read and as fast as we can make it. */
export function numpyPasses(
  tree: Circuit,
  rows: Evidence,
  repeats: number,
): Promise<Record<"plain" | "tuned", Pass>> {
  const input = { blocks: tree.blocks, cells: cellBytes(rows), rows: rows.rows, repeats };
  return runPeer("upward_pass.py", { requirements: ["numpy"], input });
}
