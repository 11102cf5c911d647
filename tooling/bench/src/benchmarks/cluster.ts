/** Whole epochs of EM, and the choice of a model, on one thread and on workers. Redis and the coordinator share the machine. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { createEngine, type Engine, selectRows } from "@tracta/circuits";
import { cluster, type Traffic } from "@tracta/cluster";
import { createRandom } from "@tracta/core";
import { startRedis } from "@tracta/testing";
import { defaultRegistry } from "tracta";
import { binaryEvidence } from "../circuits/binary-sets.js";
import { engineOn, learn } from "../circuits/learning.js";
import { PROGRAM } from "../command.js";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";

const ROWS = 96_000;
const COLUMNS = 100;
const STATES = 128;
const EPOCHS = 6;
const SECONDS = { unit: "s", digits: 3 };
const TIMES = { unit: "times", digits: 3 };

interface Run {
  readonly seconds: number;
  /** The processor time of this process. */
  readonly ownSeconds: number;
  readonly outcome: string;
}

async function time(engine: Engine, work: (engine: Engine) => Promise<unknown>): Promise<Run> {
  const start = performance.now();
  const before = process.cpuUsage();
  const outcome = await work(engine);
  const seconds = (performance.now() - start) / 1000;
  const { user, system } = process.cpuUsage(before);
  await engine.close();
  return { seconds, ownSeconds: (user + system) / 1e6, outcome: JSON.stringify(outcome) };
}

/** Times the work on each number of workers, and returns their speed over one local thread. */
async function race(
  marks: Marks,
  counts: readonly number[],
  work: (engine: Engine) => Promise<unknown>,
): Promise<number[]> {
  const alone = await time(await engineOn("native"), work);
  marks.inform("One local thread", alone.seconds, SECONDS);
  const server = await startRedis();
  const workers = [];
  const speeds: number[] = [];
  try {
    for (const count of counts) {
      while (workers.length < count) {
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
      }
      let traffic = {} as Traffic;
      const onTraffic = (own: Traffic): void => {
        traffic = own;
      };
      const registry = defaultRegistry([cluster({ redis: server.url, onTraffic })]);
      const run = await time(
        await createEngine({ registry, backend: "native", executor: "bullmq" }),
        work,
      );
      marks.inform(`${count} of one thread`, run.seconds, SECONDS);
      marks.atMost("  results that differ", Number(run.outcome !== alone.outcome), 0);
      marks.inform("  jobs", traffic.jobs);
      marks.inform("  a reply", traffic.replyBytes / traffic.jobs / 1e6, { unit: "MB", digits: 3 });
      marks.inform("  the coordinator's work for a job", (1000 * run.ownSeconds) / traffic.jobs, {
        unit: "ms",
        digits: 3,
      });
      // This needs no idle cores: it is the work over the coordinator's share of it.
      if (count === 8)
        marks.atLeast(
          "  workers that the coordinator could feed",
          alone.ownSeconds / run.ownSeconds,
          8,
          { digits: 3 },
        );
      speeds.push(alone.seconds / run.seconds);
    }
  } finally {
    for (const worker of workers) worker.kill("SIGKILL");
    await server.stop();
  }
  return speeds;
}

const hasCoresForEight = availableParallelism() >= 10;

export const parts: Parts = {
  async epochs(marks) {
    const random = createRandom(1);
    const causes = new Int8Array(ROWS).map(() => random.integer(2));
    const columns = Array.from({ length: COLUMNS }, () =>
      causes.map((cause) => (random.integer(4) ? cause : 1 - cause)),
    );
    const rows = { rows: ROWS, columns };
    const variables = columns.map(() => ({ kind: "category", states: 2 }) as const);
    const few = { variables, rows: selectRows(rows, [...new Array(1000).keys()]) };
    const circuit = await learn(await engineOn("native"), "hidden-tree", few, {
      states: STATES,
      trees: 1,
      epochs: 1,
    });
    const [one, two, eight] = await race(
      marks,
      [1, 2, 8],
      async (engine) => (await engine.train(circuit, rows, { epochs: EPOCHS })).logLikelihood,
    );
    marks.atMost("One worker's time over a local thread's", 1 / one, 1.25, TIMES);
    marks.atLeast("Two workers over one", two / one, 1.6, TIMES);
    if (hasCoresForEight) marks.atLeast("Eight workers over one", eight / one, 6.4, TIMES);
  },

  async choice(marks) {
    const { variables, ...rows } = await binaryEvidence("baudio", "train");
    const [two, eight] = await race(marks, [2, 8], async (engine) =>
      (await learn(engine, "hidden-tree", { variables, rows }, {})).blocks.at(-2),
    );
    marks.inform("Two workers over a local thread", two, TIMES);
    if (hasCoresForEight) marks.inform("Eight workers over a local thread", eight, TIMES);
  },
};
