/** Models of tables beside the baseline release: their questions, their files, and their leaves. Times are processor time. */
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import * as circuits from "@tracta/circuits";
import { dataFile } from "@tracta/testing";
import * as tracta from "tracta";
import { importBaseline } from "../baseline.js";
import type { Parts } from "../runner.js";
import { leastProcessorTime, measure } from "../timing.js";

const TIMES = { unit: "times", digits: 3 };
const RATE = { unit: "rows/s", digits: 3 };
const QUIET = { threads: 1, onWarning() {} };
const MOST_ROWS = 8000;
const HOUSING = dataFile("tables/california-housing/housing.csv.gz");

const { TRACTA_TABLES } = process.env;
const files = TRACTA_TABLES
  ? readdirSync(TRACTA_TABLES)
      .filter((name) => /\.csv(\.gz)?$/.test(name))
      .map((name) => join(TRACTA_TABLES, name))
  : [
      HOUSING,
      dataFile("tables/adult/adult.data.gz"),
      dataFile("tables/give-me-some-credit/cs-training.csv.gz"),
    ];

const releases = { baseline: await importBaseline<typeof tracta>("tracta"), own: tracta };
const engines = { baseline: await importBaseline<typeof circuits>("circuits"), own: circuits };
type Release = keyof typeof releases;

const engineOf = (release: Release, threads = 1): Promise<circuits.Engine> =>
  engines[release].createEngine({ registry: releases[release].defaultRegistry(), threads });

async function readSome(release: Release, file: string, most = MOST_ROWS): Promise<tracta.Table> {
  const table = await releases[release].readTable(file);
  return table.take([...new Array(Math.min(most, table.rowCount)).keys()]);
}

const fits = new Map<string, tracta.TabularModel>();

async function defaultFit(file: string): Promise<tracta.TabularModel> {
  const model = fits.get(file) ?? (await tracta.fit(await readSome("own", file), QUIET));
  fits.set(file, model);
  return model;
}

/** Rows a second of a circuit's questions, on rows that it has drawn itself. */
async function circuitRates(
  release: Release,
  circuit: circuits.Circuit,
): Promise<Record<string, number>> {
  const compiled = await (await engineOf(release)).compile(circuit);
  const rows = 4800;
  const columns = await compiled.sample(rows);
  const random = tracta.createRandom(1);
  const holed = columns.map((column) => column.map((cell) => (random.integer(20) ? cell : NaN)));
  async function fill(known: readonly Float64Array[], variables: readonly number[]): Promise<void> {
    const posteriors = await compiled.posteriors({ rows, columns: known }, { variables });
    for (const variable of variables) {
      for (let row = 0; row < rows; row++) {
        const found = Number.isNaN(known[variable][row]) && posteriors.of(row, variable);
        if (found && found.kind !== "category") void found.mean;
      }
    }
  }
  const predict = (variable: number): Promise<void> =>
    fill(columns.with(variable, new Float64Array(rows).fill(NaN)), [variable]);
  const rateOf = async (work: () => unknown, count = rows): Promise<number> =>
    count / (await leastProcessorTime(work, 4));
  const label = circuit.variables.findIndex(({ kind }) => kind === "category");
  const number = circuit.variables.findLastIndex(({ kind }) => kind !== "category");
  const few = { rows: 480, columns: holed.map((column) => column.subarray(0, 480)) };
  return {
    scoring: await rateOf(() => compiled.logLikelihood({ rows, columns })),
    drawing: await rateOf(() => compiled.sample(4 * rows), 4 * rows),
    "drawing 5% of cells": await rateOf(() => compiled.complete(few), few.rows),
    ...(label >= 0 && { "a label's posterior": await rateOf(() => predict(label)) }),
    ...(number >= 0 && { "a number's posterior": await rateOf(() => predict(number)) }),
    "posteriors of 5% of cells": await rateOf(() => fill(holed, [...columns.keys()])),
  };
}

export const parts: Parts = {
  async gaussians(marks) {
    const settings = { components: 96, mixtures: 2 };
    const { circuit } = await tracta.fit(await readSome("own", HOUSING), {
      ...QUIET,
      learner: "gaussian-mixture",
      facts: "none",
      settings,
    });
    const rows = 48_000;
    const evidence = {
      rows,
      columns: await (await (await engineOf("own")).compile(circuit)).sample(rows),
    };
    async function time(
      release: Release,
      threads: number,
      clock: (work: () => unknown) => Promise<number>,
    ): Promise<number[]> {
      const engine = await engineOf(release, threads);
      const compiled = await engine.compile(circuit);
      const seconds = [
        await clock(() => compiled.logLikelihood(evidence)),
        await clock(() => engine.train(circuit, evidence, { epochs: 1 })),
      ];
      await engine.close();
      return seconds;
    }
    const processor = (work: () => unknown): Promise<number> => leastProcessorTime(work, 3);
    const wall = async (work: () => unknown): Promise<number> =>
      (await measure(work, { warmUps: 3, repeats: 7 })).best;
    const [before, after] = [await time("baseline", 1, processor), await time("own", 1, processor)];
    const [one, two] = [await time("own", 1, wall), await time("own", 2, wall)];
    for (const [at, work] of ["Scoring", "An epoch of EM"].entries()) {
      marks.inform(work, rows / after[at], RATE);
      marks.atLeast(`${work}, over the baseline`, before[at] / after[at], 5, TIMES);
      marks.atLeast(`${work}, two threads over one, by the clock`, one[at] / two[at], 1.7, TIMES);
    }
  },

  async poisson(marks) {
    for (const release of ["baseline", "own"] as const) {
      const table = await readSome(release, HOUSING, 500);
      const time = (leaves = {}): Promise<number> =>
        leastProcessorTime(() => releases[release].fit(table, { ...QUIET, leaves }), 2);
      const ratio = (await time({ housing_median_age: "poisson" })) / (await time());
      if (release === "own")
        marks.atMost("A Poisson leaf, over the default fit's time", ratio, 1.5, TIMES);
      else marks.inform("In the baseline", ratio, TIMES);
    }
  },

  async questions(marks) {
    for (const file of files) {
      const { circuit } = await defaultFit(file);
      // The baseline has no heaps, and so spreads each bin evenly.
      const [before, after] = [
        await circuitRates("baseline", circuit),
        await circuitRates("own", circuit),
      ];
      marks.inform(`${basename(file)}: scoring`, after.scoring, RATE);
      for (const [work, rate] of Object.entries(after).slice(1)) {
        marks.atLeast(`  ${work}, over scoring`, rate / after.scoring, 0.5, TIMES);
        marks.inform("    over the baseline", rate / before[work], TIMES);
      }
    }
  },

  async size(marks) {
    let [before, after] = [0, 0];
    for (const file of files) {
      const earlier = await releases.baseline.fit(await readSome("baseline", file), QUIET);
      const sizes = [earlier, await defaultFit(file)].map((model) => model.toBytes().length / 1000);
      marks.inform(basename(file), `${Math.round(sizes[0])} to ${Math.round(sizes[1])} KB`);
      before += sizes[0];
      after += sizes[1];
    }
    marks.atMost("All files, over the baseline's", after / before, 0.2, TIMES);
  },
};
