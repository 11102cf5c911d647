/** Influence diagrams beside pyAgrum, a wide noisy-or, and `ask`. Times are of the processor. */
import {
  compileNetwork,
  decide,
  formatNetwork,
  type Network,
  NetworkBuilder,
} from "@tracta/graphical-models";
import { fit, readTable } from "tracta";
import { businessFile } from "../checks/spoil.js";
import type { Marks } from "../marks.js";
import { randomDiagram, rollBack } from "../networks/diagrams.js";
import { runPeer } from "../peers.js";
import type { Parts } from "../runner.js";
import { leastProcessorTime } from "../timing.js";

const MS = { unit: "ms", digits: 2 };
const TIMES = { unit: "times", digits: 2 };
const GAP = { digits: 2 };

const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b);

async function race(marks: Marks, label: string, diagrams: readonly Network[]): Promise<void> {
  const input = await Promise.all(
    diagrams.map(async (diagram) => ({
      text: await formatNetwork(diagram, { format: "xmlbif" }),
      order: diagram.decisions.map(({ variable }) => diagram.variables[variable].name),
    })),
  );
  const theirs = await runPeer<{ expectedUtility: number; seconds: number }[]>("decisions.py", {
    requirements: ["numpy", "pyagrum"],
    input,
  });
  const gaps: number[] = [];
  for (const [at, diagram] of diagrams.entries()) {
    gaps.push(Math.abs((await decide(diagram)).expectedUtility - theirs[at].expectedUtility));
  }
  const own: number[] = [];
  for (const diagram of diagrams) own.push(await leastProcessorTime(() => decide(diagram), 3));
  const other = theirs.map(({ seconds }) => seconds);
  marks.inform(`${label}: all take`, 1000 * sum(own), MS);
  marks.inform("  In pyAgrum", 1000 * sum(other), MS);
  marks.atLeast("  Speed over pyAgrum", sum(other) / sum(own), 1, TIMES);
  marks.inform(
    "  On the least favourable diagram",
    Math.min(...own.map((time, at) => other[at] / time)),
    TIMES,
  );
  marks.inform("  Largest difference from pyAgrum", Math.max(...gaps), GAP);
}

export const parts: Parts = {
  async diagrams(marks) {
    const small = Array.from({ length: 100 }, (_, seed) =>
      randomDiagram(seed, 8 + (seed % 6), 1 + (seed % 4)),
    );
    let gap = 0;
    for (const diagram of small) {
      gap = Math.max(gap, Math.abs((await decide(diagram)).expectedUtility - rollBack(diagram)));
    }
    marks.atMost("Largest difference from enumeration", gap, 1e-9, GAP);
    await race(marks, "100 diagrams of 8 to 13 variables", small);
    const large = Array.from({ length: 20 }, (_, seed) => randomDiagram(seed, 30, 5));
    await race(marks, "20 diagrams of 30 variables", large);
  },

  async "noisy-or"(marks) {
    const builder = new NetworkBuilder<Record<string, string>>();
    const strengths = Array.from({ length: 200 }, (_, at) => (at + 1) / 250);
    for (const at of strengths.keys())
      builder.node(`c${at}`, ["on", "off"], { table: [0.01, 0.99] });
    const causes = Object.fromEntries(strengths.map((on, at) => [`c${at}`, { on }]));
    builder.noisyOr("effect", { absent: "no", present: "yes" }, { causes, leak: 0.01 });
    const compiled = await compileNetwork(builder.build());
    const given = { effect: "yes" };
    const { marginals } = await compiled.marginals({ given });
    const quiet = strengths.reduce((product, on) => product * (1 - 0.01 * on), 0.99);
    const gaps = strengths.map((on, at) => {
      const posterior = (0.01 * (1 - (quiet * (1 - on)) / (1 - 0.01 * on))) / (1 - quiet);
      return Math.abs(marginals[`c${at}`].on - posterior);
    });
    marks.atMost("200 causes: difference from the closed form", Math.max(...gaps), 1e-12, GAP);
    const again = await leastProcessorTime(() => compiled.marginals({ given }), 20);
    marks.atMost("All marginals", 1000 * again, 10, MS);
    let next = 0;
    const fresh = await leastProcessorTime(
      () => compiled.marginals({ given: { ...given, [`c${next++}`]: "off" } }),
      20,
    );
    marks.atMost("The same, each time with another cause observed", 1000 * fresh, 10, MS);
  },

  async ask(marks) {
    const model = await fit(await readTable(businessFile("telco")), { threads: 1, onWarning() {} });
    const situations = {
      "nothing known": {},
      "contract and tenure known": { Contract: "Month-to-month", tenure: 5 },
      "monthly charges known": { MonthlyCharges: 70 },
      "total charges about 1,500": { TotalCharges: "about 1,500" },
    };
    for (const [label, given] of Object.entries(situations)) {
      const seconds = await leastProcessorTime(() => model.ask("Churn", { given }), 20);
      marks.atMost(`telco's churn, ${label}`, 1000 * seconds, 20, MS);
    }
  },
};
