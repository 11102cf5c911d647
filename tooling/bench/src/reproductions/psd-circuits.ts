/** Sladek, Trapp and Solin, "Encoding Negative Dependencies in Probabilistic Circuits", 2023. */
import { evidenceFromRows } from "@tracta/circuits";
import { createRandom, type Random } from "@tracta/core";
import { fitPsd, type PsdOptions } from "@tracta/neural-circuits/psd";
import { fit, type ReadOptions } from "tracta";
import { mean, readBinarySet } from "../circuits/binary-sets.js";
import type { Marks } from "../marks.js";
import { readRows, timed } from "../processes/tables.js";
import type { Parts } from "../runner.js";

const THREE = { digits: 3 };
const FOUR = { digits: 4 };
const SEEDS = [1, 2, 3, 4, 5];

/** Uniform on the unit disc and the ring of radii 2 to 3. */
function wave(random: Random): number[] {
  const area = 6 * random.uniform();
  const [radius, angle] = [Math.sqrt(area < 1 ? area : area + 3), 2 * Math.PI * random.uniform()];
  return [radius * Math.cos(angle), radius * Math.sin(angle)];
}

/** Two interleaved half circles, with a noise of 0.1. */
function moon(random: Random): number[] {
  const angle = Math.PI * random.uniform();
  const [x, y] = [Math.cos(angle), Math.sin(angle)];
  return (random.integer(2) ? [x, y] : [1 - x, 0.5 - y]).map(
    (cell) => cell + 0.1 * random.normal(),
  );
}

/** Points of one seed: 1,000, in random order. */
type Source = (random: Random) => number[][];

const drawn =
  (draw: (random: Random) => number[]): Source =>
  (random) =>
    Array.from({ length: 1000 }, () => draw(random));

async function sampled(file: string, columns: string[], options?: ReadOptions): Promise<Source> {
  const rows = await readRows(file, options);
  return (random) =>
    Array.from(random.permutation(rows.length).subarray(0, 1000), (row) =>
      columns.map((column) => Number(rows[row][column])),
    );
}

/** The mean test loss over the seeds, each with 640, 160 and 200 points. */
async function testLoss(source: Source, options: PsdOptions): Promise<number> {
  const losses: number[] = [];
  for (const seed of SEEDS) {
    const points = source(createRandom(seed));
    const validation = points.slice(640, 800);
    const model = await fitPsd(points.slice(0, 640), { validation, seed, ...options });
    losses.push(-mean(await model.logLikelihood(evidenceFromRows(points.slice(800)))));
  }
  return mean(losses);
}

const MODELS = {
  mixture: { architecture: "mixture" },
  shallow: { architecture: "shallow" },
  "two sums": { architecture: "monotone", rank: 2 },
  paired: { architecture: "paired" },
  local: { architecture: "local" },
  monotone: { architecture: "monotone" },
  global: { architecture: "global" },
} as const;
type Losses = Record<keyof typeof MODELS, number>;

/**
 * All have the same kernels and training. "Two sums" is the paper's rival. `paired` is `local` with
 * subtraction off, and `monotone` is `global` with it off.
 */
async function compare(marks: Marks, source: Source, units: number): Promise<Losses> {
  const found: Record<string, number> = {};
  for (const [name, options] of Object.entries(MODELS)) {
    found[name] = await testLoss(source, { ...options, units });
    marks.inform(`K = ${units}, ${name}`, found[name], FOUR);
  }
  const losses = found as Losses;
  const best = Math.min(losses.local, losses.global);
  marks.atLeast("The better PSD circuit ahead of two sums", losses["two sums"] - best, 0, THREE);
  marks.atLeast("Local ahead of two sums", losses["two sums"] - losses.local, 0, THREE);
  marks.atLeast("Local ahead of paired", losses.paired - losses.local, 0, THREE);
  marks.atLeast("Local ahead of monotone", losses.monotone - losses.local, 0, THREE);
  marks.atLeast("Global ahead of monotone", losses.monotone - losses.global, 0, THREE);
  return losses;
}

export const parts: Parts = {
  async waves(marks) {
    const { shallow, mixture } = await compare(marks, drawn(wave), 4);
    marks.between("Shallow, K = 4: above the entropy", shallow, 2.936, 3.45, FOUR);
    marks.atLeast("Its gain over the mixture", mixture - shallow, 0.07, FOUR);
  },

  async moons(marks) {
    await compare(marks, drawn(moon), 8);
    const narrow = await testLoss(drawn(moon), {
      architecture: "shallow",
      units: 8,
      start: "narrow",
      restarts: 1,
    });
    marks.atMost("Shallow, K = 8, one narrow start", narrow, 1.26, FOUR);
    marks.atMost("Local, K = 16", (await compare(marks, drawn(moon), 16)).local, 1.27, FOUR);
  },

  async california(marks) {
    const places = await sampled("tables/california-housing/housing.csv.gz", [
      "longitude",
      "latitude",
    ]);
    await compare(marks, places, 8);
  },

  async powerPlant(marks) {
    // The temperature and the vacuum. The paper's models have two variables.
    const readings = await sampled("tables/power-plant/data.txt", ["c1", "c2"], { header: false });
    await compare(marks, readings, 8);
  },

  async nltcs(marks) {
    const [rows, validation, test] = await Promise.all(
      (["train", "valid", "test"] as const).map((part) => readBinarySet("nltcs", part)),
    );
    for (const rank of [8, 1]) {
      const [model, seconds] = await timed(() =>
        fit(rows, { learner: "psd", validation, settings: { units: 8, rank }, threads: 1 }),
      );
      const loss = -mean(await model.logLikelihood(test));
      if (rank === 8) marks.atMost("Deep, K = 8, rank 8", loss, 6.08, FOUR);
      else marks.inform("Deep, K = 8, rank 1", loss, FOUR);
      marks.inform("Time to fit", seconds, { unit: "s", digits: 3 });
    }
  },
};
