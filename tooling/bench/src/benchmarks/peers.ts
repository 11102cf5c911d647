/** The same three circuits in Tracta, cirkit, SPFlow and numpy, on one thread. */
import { setFlagsFromString } from "node:v8";
import { circuitBasics, createEngine, type Engine, type TrainOptions } from "@tracta/circuits";
import { createRegistry } from "@tracta/core";
import { cpuBackends } from "@tracta/cpu-backends";
import { cellBytes, largestGap, mean } from "../circuits/binary-sets.js";
import { engineOn, timeScoring } from "../circuits/learning.js";
import { numpyPasses } from "../circuits/numpy-pass.js";
import { SUBJECTS, type Subject } from "../circuits/subjects.js";
import type { Marks } from "../marks.js";
import { runPeer } from "../peers.js";
import type { Parts } from "../runner.js";
import { leastProcessorTime, type Timing } from "../timing.js";

// Node 20 has relaxed SIMD only behind this flag. Later releases, Chromium and Firefox have it on.
if (process.versions.node.startsWith("20.")) setFlagsFromString("--experimental-wasm-relaxed-simd");

const TIMES = { unit: "times", digits: 3 };
const SECONDS = { unit: "s", digits: 3 };
/** As a share of the likelihood. The last of it costs a peer most of its time, and is not held against it. */
const ALLOWANCE = 5e-4;
/** The seconds that `torch.compile` may take. A result says so if it was compiled. */
const PATIENCE = Number(process.env.TRACTA_PATIENCE ?? 1800);
const MOST_EPOCHS = 16;

/** cirkit gives no log-likelihood below that of the smallest double, which some images have. */
const floored = (log: number): number => Math.max(log, -708.39);

interface Point {
  readonly seconds: number;
  readonly score: number;
  readonly settings: string;
}

function askPeer<Output>(
  library: string,
  { rows, validation }: Subject,
  job: object,
): Promise<Output> {
  const input = {
    library,
    patience: PATIENCE,
    columns: rows.columns.length,
    train: cellBytes(rows),
    validation: cellBytes(validation),
    ...job,
  };
  const requirements = ["torch", library === "cirkit" ? "libcirkit" : library];
  return runPeer("circuit_libraries.py", { requirements, input });
}

async function scoring(marks: Marks, subject: Subject, library: string): Promise<void> {
  const { rows, trained } = subject;
  const inform = (name: string, seconds: number): void =>
    marks.inform(name, rows.rows / seconds, { unit: "rows/s", digits: 3 });
  const registry = createRegistry([circuitBasics(), cpuBackends({ variant: "simd128" })]);
  const native = await timeScoring(await engineOn("native"), trained, rows);
  const relaxed = await timeScoring(await engineOn("wasm"), trained, rows);
  const plain = await timeScoring(
    await createEngine({ registry, backend: "wasm", threads: 1 }),
    trained,
    rows,
  );
  inform("native", native.seconds);
  inform("wasm, with relaxed SIMD", relaxed.seconds);
  inform("wasm, without", plain.seconds);
  const { tuned } = await numpyPasses(trained, rows, 3);
  inform("Tuned numpy", tuned.best);

  let fastest = Infinity;
  const ways = await askPeer<Record<string, Timing & { logs: Float32Array }>>(library, subject, {
    blocks: trained.blocks,
  });
  for (const [way, { best, logs }] of Object.entries(ways)) {
    inform(`${library}, ${way}`, best);
    marks.atMost(
      "  its largest relative gap",
      largestGap(native.logs.map(floored), logs.map(floored)),
      1e-4,
      {
        digits: 2,
      },
    );
    fastest = Math.min(fastest, best);
  }
  marks.atLeast("native over its faster way", fastest / native.seconds, 10, TIMES);
  marks.atLeast("wasm with relaxed SIMD over it", fastest / relaxed.seconds, 16, TIMES);
  marks.atLeast("wasm without over it", fastest / plain.seconds, 3, TIMES);
  marks.inform("native over tuned numpy", tuned.best / native.seconds, TIMES);
}

/** The quickest run that reaches the goal, over a grid of our own settings. */
async function searchOwn(
  engine: Engine,
  { start, rows, validation }: Subject,
  goal: number,
): Promise<Point> {
  let best = { seconds: Infinity, score: NaN, settings: "none" };
  for (const smoothing of [0.5, 0.05, 5]) {
    for (const batchSize of [960, 480, 240, 1920]) {
      for (let epochs = 1; epochs <= MOST_EPOCHS; epochs += Math.ceil(epochs / 4)) {
        const options: TrainOptions = { epochs, batchSize, smoothing, stepSize: 1 };
        const began = process.cpuUsage();
        const { circuit } = await engine.train(start, rows, options);
        if (process.cpuUsage(began).user / 1e6 > 1.2 * best.seconds) break;
        const score = mean(await (await engine.compile(circuit)).logLikelihood(validation));
        if (score < goal) continue;
        const seconds = await leastProcessorTime(() => engine.train(start, rows, options), 2);
        if (seconds < best.seconds) best = { seconds, score, settings: JSON.stringify(options) };
        break;
      }
    }
  }
  return best;
}

async function training(marks: Marks, subject: Subject): Promise<void> {
  const job = { blocks: subject.start.blocks, allowance: ALLOWANCE };
  const { points, runs, goal } = await askPeer<{ points: Point[]; runs: number; goal: number }>(
    "cirkit",
    subject,
    job,
  );
  marks.inform(`The goal, from ${runs} runs of cirkit`, goal);
  const [peer] = points.filter(({ score }) => score >= goal).sort((a, b) => a.seconds - b.seconds);
  marks.inform(`cirkit, ${peer.settings}`, peer.seconds, SECONDS);
  if (!points.some(({ settings }) => settings.includes("compiled")))
    marks.inform("torch.compile", "did not finish");
  const own = await searchOwn(await engineOn("native"), subject, goal);
  marks.inform(`native, ${own.settings}`, own.seconds, SECONDS);
  marks.atLeast("Less time to the same likelihood", peer.seconds / own.seconds, 40, TIMES);
}

/** There is no training on MNIST, as cirkit's floor would take the gradient of many rows, and flatter its score. */
export const parts: Parts = {
  "binary-scoring": async (marks) => scoring(marks, await SUBJECTS.binary(), "cirkit"),
  "mixed-scoring": async (marks) => scoring(marks, await SUBJECTS.mixed(), "cirkit"),
  "mnist-scoring": async (marks) => scoring(marks, await SUBJECTS.mnist(), "cirkit"),
  "binary-training": async (marks) => training(marks, await SUBJECTS.binary()),
  "mixed-training": async (marks) => training(marks, await SUBJECTS.mixed()),
  spflow: async (marks) => scoring(marks, await SUBJECTS.binary(), "spflow"),
};
