/** Sladek, Trapp and Solin, "Encoding Negative Dependencies in Probabilistic Circuits", 2023. */
import { evidenceFromRows } from "@tracta/circuits";
import { createRandom, type Random } from "@tracta/core";
import { fitPsd, type PsdOptions } from "@tracta/neural-circuits/psd";
import { fit } from "tracta";
import { mean, readBinarySet } from "../circuits/binary-sets.js";
import type { Marks } from "../marks.js";
import { timed } from "../processes/tables.js";
import type { Parts } from "../runner.js";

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

/** The mean test loss over the seeds, each with 640, 160 and 200 points. */
async function testLoss(draw: (random: Random) => number[], options: PsdOptions): Promise<number> {
  const losses: number[] = [];
  for (const seed of SEEDS) {
    const random = createRandom(seed);
    const [rows, validation, test] = [640, 160, 200].map((length) =>
      Array.from({ length }, () => draw(random)),
    );
    const model = await fitPsd(rows, { validation, seed, ...options });
    losses.push(-mean(await model.logLikelihood(evidenceFromRows(test))));
  }
  return mean(losses);
}

async function compare(
  marks: Marks,
  draw: (random: Random) => number[],
  units: number,
): Promise<Record<string, number>> {
  const losses: Record<string, number> = {};
  for (const architecture of ["mixture", "shallow", "monotone", "local", "global"] as const) {
    losses[architecture] = await testLoss(draw, { architecture, units });
    marks.inform(`K = ${units}, ${architecture}`, losses[architecture], FOUR);
  }
  return losses;
}

export const parts: Parts = {
  async waves(marks) {
    const { shallow, mixture } = await compare(marks, wave, 4);
    marks.between("Shallow, K = 4: above the entropy", shallow, 2.936, 3.45, FOUR);
    marks.atLeast("Its gain over the mixture", mixture - shallow, 0.07, FOUR);
  },

  async moons(marks) {
    await compare(marks, moon, 8);
    const narrow = await testLoss(moon, {
      architecture: "shallow",
      units: 8,
      start: "narrow",
      restarts: 1,
    });
    marks.atMost("Shallow, K = 8, one narrow start", narrow, 1.26, FOUR);
    marks.atMost("Local, K = 16", (await compare(marks, moon, 16)).local, 1.27, FOUR);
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
