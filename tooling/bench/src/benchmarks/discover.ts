/** Causal discovery on random linear models with 100 rows. */
import { createRandom } from "@tracta/core";
import { temporaryFolder } from "@tracta/testing";
import { discover, type Knowledge, toTable, writeTable } from "tracta";
import { randomLinearModel, someEdges } from "../causes/linear-model.js";
import { runCommand } from "../command.js";
import type { Parts } from "../runner.js";

const SECONDS = { unit: "s", digits: 3 };
const MEGABYTES = { unit: "MB", digits: 3 };

export const parts: Parts = {
  async command(marks) {
    using folder = temporaryFolder();
    for (const [size, method, mostSeconds] of [
      [16, "exact", 10],
      [16, "trust", 10],
      [20, "exact"],
      [32, "trust", 120],
      [64, "trust"],
    ] as const) {
      await writeTable(
        toTable(randomLinearModel(size, createRandom(1)).draw(100)),
        folder.file("rows.csv"),
      );
      const { seconds, megabytes } = await runCommand([
        "discover",
        folder.file("rows.csv"),
        "--method",
        method,
        "--json",
        "-o",
        folder.file("edges.json"),
      ]);
      const name = `${size} columns, ${method}`;
      if (mostSeconds) marks.atMost(name, seconds, mostSeconds, SECONDS);
      else marks.inform(name, seconds, SECONDS);
      if (size === 16) marks.atMost(`${name}, memory`, megabytes, 1000, MEGABYTES);
      else marks.inform(`${name}, memory`, megabytes, MEGABYTES);
    }
  },

  /** Each question has knowledge of its own, so that nothing is left from the one before. */
  async questions(marks) {
    const random = createRandom(1);
    const truth = randomLinearModel(16, random);
    const rows = truth.draw(100);
    for (const method of ["exact", "trust"] as const) {
      const posterior = await discover(rows, { method });
      const questions = {
        edges: (knowledge: Knowledge) => posterior.edges(knowledge),
        effects: (knowledge: Knowledge) => posterior.effects(knowledge),
        "the best graph": (knowledge: Knowledge) => posterior.bestGraph(knowledge),
        "10 graphs": (knowledge: Knowledge) => posterior.sample(10, knowledge),
      };
      for (const [name, ask] of Object.entries(questions)) {
        const times: number[] = [];
        while (times.length < 21) {
          const [reversed, ...require] = someEdges(truth.edges, 2 + (times.length % 4), random);
          const knowledge = { require, forbid: [{ from: reversed.to, to: reversed.from }] };
          if ((await posterior.probability(knowledge)) === 0) continue;
          // That left its tables behind; other knowledge about the same columns replaces them.
          const others = [...require, ...knowledge.forbid].map(({ to }) => ({
            from: posterior.columns[to === "x0" ? 1 : 0],
            to,
          }));
          await posterior.probability({ forbid: others });
          const start = performance.now();
          await ask(knowledge);
          times.push(performance.now() - start);
        }
        marks.atMost(`${method}: ${name}, median of 21`, times.sort((a, b) => a - b)[10], 100, {
          unit: "ms",
          digits: 3,
        });
      }
    }
  },
};
