/** Whole epochs of EM on one thread, on one worker and on two. Redis and the coordinator share the machine. */
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { circuitBasics, createEngine, selectRows } from "@tracta/circuits";
import { cluster, type Traffic } from "@tracta/cluster";
import { createRandom, createRegistry } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { startRedis } from "@tracta/testing";
import { engineOn, learn } from "../circuits/learning.js";
import { PROGRAM } from "../command.js";
import type { Parts } from "../runner.js";

const [ROWS, COLUMNS, STATES, LEAST_SECONDS] = [96_000, 100, 128, 60];
const [SECONDS, TIMES] = [
  { unit: "s", digits: 3 },
  { unit: "times", digits: 3 },
];

export const parts: Parts = {
  async workers(marks) {
    const random = createRandom(1);
    const causes = new Int8Array(ROWS).map(() => random.integer(2));
    const rows = {
      rows: ROWS,
      columns: Array.from({ length: COLUMNS }, () =>
        causes.map((cause) => (random.integer(4) ? cause : 1 - cause)),
      ),
    };
    const variables = rows.columns.map(() => ({ kind: "category", states: 2 }) as const);
    const local = await engineOn("auto", 1);
    const circuit = await learn(
      local,
      "hidden-tree",
      { variables, rows: selectRows(rows, [...new Array(1000).keys()]) },
      { states: STATES, trees: 1, epochs: 1 },
    );
    async function time(engine: typeof local, epochs: number): Promise<[number, number]> {
      const start = performance.now();
      const { logLikelihood } = await engine.train(circuit, rows, { epochs });
      return [(performance.now() - start) / 1000, logLikelihood];
    }
    const epochs = Math.ceil((1.03 * LEAST_SECONDS) / (await time(local, 1))[0]);
    const [alone, likelihood] = await time(local, epochs);
    marks.inform(`One local thread, ${epochs} epochs`, alone, SECONDS);

    const [server, workers, seconds] = [await startRedis(), [] as ChildProcess[], [] as number[]];
    try {
      for (const count of [1, 2]) {
        const worker = spawn(process.execPath, [
          PROGRAM,
          "worker",
          "--redis",
          server.url,
          "--threads",
          "1",
        ]);
        workers.push(worker);
        await once(worker.stderr, "data");
        let traffic = {} as Traffic;
        const registry = createRegistry([
          circuitBasics(),
          cpuBackends(),
          cluster({
            redis: server.url,
            onTraffic: (own) => {
              traffic = own;
            },
          }),
        ]);
        const [engine, before] = [
          await createEngine({ registry, executor: "bullmq" }),
          process.cpuUsage(),
        ];
        const [own, found] = await time(engine, epochs);
        await engine.close();
        const { user, system } = process.cpuUsage(before);
        seconds.push(own);
        marks.inform(`${count} of one thread`, own, SECONDS);
        marks.atMost("Its gap in likelihood", Math.abs(found - likelihood), 0);
        marks.inform("Jobs in an epoch", traffic.jobs / epochs);
        marks.inform("Rows sent, in all", traffic.rowBytes / 1e6, { unit: "MB", digits: 3 });
        marks.inform("Parameters in an epoch", traffic.parameterBytes / epochs / 1e6, {
          unit: "MB",
          digits: 3,
        });
        marks.inform("A reply", traffic.replyBytes / traffic.jobs / 1e6, { unit: "MB", digits: 3 });
        marks.inform("The coordinator's work for a job", (user + system) / 1000 / traffic.jobs, {
          unit: "ms",
          digits: 3,
        });
      }
    } finally {
      for (const worker of workers) worker.kill("SIGKILL");
      await server.stop();
    }
    marks.atMost("One worker over a local thread", seconds[0] / alone, 1.25, TIMES);
    marks.atLeast("Two workers over one", seconds[0] / seconds[1], 1.6, TIMES);
  },
};
