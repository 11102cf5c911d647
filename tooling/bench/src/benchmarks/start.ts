/** How long the command takes to answer one question, beside a Node that does nothing. */
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { penguinsCsv, temporaryFolder } from "@tracta/testing";
import { PROGRAM, runCommand } from "../command.js";
import type { Parts } from "../runner.js";

const ROUNDS = 21;

function milliseconds(args: readonly string[]): number {
  const start = performance.now();
  // Node reads these certificates as it starts, which would pad both sides of the ratio.
  execFileSync(process.execPath, args, { env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined } });
  return performance.now() - start;
}

export const parts: Parts = {
  async query(marks) {
    using folder = temporaryFolder();
    const [data, model] = [folder.file("penguins.csv"), folder.file("model")];
    writeFileSync(data, penguinsCsv());
    await runCommand(["fit", data, "-o", model]);
    const query = [PROGRAM, "query", model];
    const calls = [
      ["-e", "0"],
      [...query, "--event", "species=Gentoo", "--given", "body_mass_g>=5000"],
      [...query, "--target", "body_mass_g", "--given", "sex=female"],
    ];
    // They take turns, so that a change in the machine's load affects all alike.
    const rounds = Array.from({ length: ROUNDS }, () => calls.map(milliseconds));
    const [bare, event, target] = calls.map(
      (_, call) => rounds.map((round) => round[call]).sort((a, b) => a - b)[ROUNDS >> 1],
    );
    marks.inform("node -e 0", bare, { unit: "ms", digits: 3 });
    marks.inform("tracta query --event", event, { unit: "ms", digits: 3 });
    marks.atMost("A probability, over node -e 0", event / bare, 3, { unit: "times", digits: 3 });
    marks.atMost("A chart, over node -e 0", target / bare, 3, { unit: "times", digits: 3 });
  },
};
