/** Exact inference by joins, and the published answers of the UAI 2014 competition. */
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { TractaError } from "@tracta/core";
import {
  bandNetwork,
  compileNetwork,
  formatNetwork,
  Network,
  parseNetwork,
  readEvidence,
  readResult,
  type StateConditions,
} from "@tracta/graphical-models";
import { dataFile } from "@tracta/testing";
import type { Marks } from "../marks.js";
import { inOrder, largestGap, openCosts, openNetwork } from "../networks/files.js";
import { sparsify } from "../networks/sparsify.js";
import type { Parts } from "../runner.js";
import { measure } from "../timing.js";

const LOG10_EVIDENCE = {
  BN_20: -411.618401,
  BN_22: -304.142498,
  BN_24: -297.702777,
  BN_42: -2.365633,
  BN_46: -2.716109,
};
/** Those whose published answers variable elimination has confirmed. */
const CONFIRMED = /^(Promedus|Pedigree|Grids_1[12]|Segmentation|ObjectDetection|CSP|DBN|Alchemy)/;
const SECONDS = { unit: "s", digits: 3 };

interface Problem {
  readonly network: Network;
  readonly given: StateConditions;
}

const open = (name: string): Promise<Problem> =>
  openNetwork(name.startsWith("BN_") ? `uai/ergo/${name}.erg` : `networks/bif/${name}.bif`);

const solve = async ({ network, given }: Problem, engine?: string) =>
  (await compileNetwork(network, { engine })).marginals({ given });

/** Gives nothing where the work is refused as too large. */
async function unlessRefused<Result>(work: Promise<Result>): Promise<Result | undefined> {
  return work.catch((error: unknown) => {
    if (error instanceof TractaError && error.code === "limit-exceeded") return undefined;
    throw error;
  });
}

async function secondsOf(problem: Problem, engine: string): Promise<number> {
  const run = (repeats: number) => measure(() => solve(problem, engine), { warmUps: 0, repeats });
  const first = (await unlessRefused(run(1)))?.best ?? Infinity;
  return first > 3 ? first : Math.min(first, (await run(2)).best);
}

async function compete(marks: Marks, confirmed: boolean): Promise<void> {
  const names = readdirSync(dataFile("uai")).flatMap(
    (file) => /^(.*)\.uai\.PR$/.exec(file)?.[1] ?? [],
  );
  for (const name of names.filter((name) => CONFIRMED.test(name) === confirmed)) {
    const path = dataFile(`uai/${name}.uai`);
    const { network, given } = await openNetwork(`uai/${name}.uai`);
    const compiled = await compileNetwork(network);
    const start = performance.now();
    const hasMarginals = existsSync(`${path}.MAR`);
    const full = hasMarginals ? await unlessRefused(compiled.marginals({ given })) : undefined;
    const answer = full ?? (await unlessRefused(compiled.evidence({ given })));
    const time = `${((performance.now() - start) / 1000).toFixed(1)} s`;
    if (!answer && !confirmed) {
      marks.inform(name, `refused in ${time}`);
      continue;
    }
    const [, printed] = readFileSync(`${path}.PR`, "utf8").trim().split(/\s+/);
    const error = Math.abs((answer?.logEvidence ?? NaN) / Math.LN10 - Number(printed));
    // Half a unit in the last of six significant digits.
    const digits = Math.max(0, Math.floor(Math.log10(Math.abs(Number(printed)))));
    marks.atMost(`${name} (${time}): error of PR`, error, Number(`5e${digits - 6}`), { digits: 2 });
    if (!hasMarginals) continue;
    const published = await readResult(`${path}.MAR`, network);
    if (full && published.task === "MAR") {
      const gap = largestGap(
        inOrder(network, full.marginals),
        inOrder(network, published.marginals),
      );
      marks.atMost("  Error of MAR", gap, 1e-5, { digits: 2 });
    } else if (confirmed) marks.atMost("  Error of MAR", NaN, 1e-5);
    else marks.inform("  MAR", "refused");
  }
}

export const parts: Parts = {
  async evidence(marks) {
    for (const [name, expected] of Object.entries(LOG10_EVIDENCE)) {
      const { network, given } = await open(name);
      const { logEvidence } = await (await compileNetwork(network)).evidence({ given });
      const error = Math.abs(logEvidence / Math.LN10 - expected);
      marks.atMost(`${name}: error of log10 P(e)`, error, 1e-5, { digits: 2 });
    }
  },

  async joins(marks) {
    const problem = await open("BN_20");
    const { rows = NaN, cells = NaN } = (await solve(problem, "join")).work ?? {};
    marks.atMost(`BN_20: ${rows} rows, of ${cells} cells`, (100 * rows) / cells, 1, { unit: "%" });
    const [join, dense] = [await secondsOf(problem, "join"), await secondsOf(problem, "dense")];
    marks.atLeast("BN_20: the join over the dense kernel", dense / join, 2, { digits: 3 });

    const network = bandNetwork({ variables: 30, states: 44, width: 7, percent: 40 });
    const start = performance.now();
    const { logEvidence = NaN } = await solve({ network, given: {} });
    marks.atMost("Band (30, 44, 7, 40)", (performance.now() - start) / 1000, 10, SECONDS);
    marks.between("Its Z", Math.exp(logEvidence), 59.999999, 60.000001);
  },

  async hybrid(marks) {
    for (const name of ["BN_20", "BN_22", "BN_42", "barley", "diabetes", "link", "mildew"]) {
      const problem = await open(name);
      const [dense, join] = [await secondsOf(problem, "dense"), await secondsOf(problem, "join")];
      const allowed = Number((1.5 * Math.min(dense, join) + 0.05).toPrecision(3));
      const label = `${name} (dense ${dense.toFixed(2)} s, join ${join.toFixed(2)} s)`;
      marks.atMost(label, await secondsOf(problem, "hybrid"), allowed, SECONDS);
    }
  },

  /** The paper's families of wide bags, thinned at random as there, and two that are sparse as they come. */
  async sparse(marks) {
    const celar = await openCosts("uai/wcsp/CELAR6-SUB0.wcsp.gz");
    const thinned = (network: Network, keep: number): Problem => ({
      network: new Network(sparsify(network, keep)),
      given: {},
    });
    const problems: Record<string, Problem> = {
      "CELAR6-SUB0 at 20%": thinned(celar, 0.2),
      "CELAR6-SUB0 at 40%": thinned(celar, 0.4),
    };
    for (const name of ["BN_30", "BN_47"])
      problems[`${name} at 90%`] = thinned((await open(name)).network, 0.9);
    for (const name of ["BN_69", "BN_74"]) {
      const { network } = await openNetwork(`uai/${name}.uai`);
      const given = await readEvidence(dataFile(`uai/ergo/${name}.erg.evid`), network);
      problems[name] = { network, given };
    }
    problems.BN_94 = await open("BN_94");
    for (const [name, problem] of Object.entries(problems)) {
      const logs: number[] = [];
      for (const engine of ["dense", "join", "hybrid"]) {
        const start = process.cpuUsage();
        const signal = AbortSignal.timeout(20_000);
        const compiled = await compileNetwork(problem.network, { engine });
        const answer = await unlessRefused(
          compiled.marginals({ given: problem.given, signal }),
        ).catch((error: unknown) => {
          if (!signal.aborted) throw error;
        });
        const { user, system } = process.cpuUsage(start);
        const failure = signal.aborted ? "stopped" : "refused";
        const outcome = answer ? `log P(e) ${answer.logEvidence?.toFixed(4)}` : failure;
        marks.inform(`${name}, ${engine}: ${outcome}`, (user + system) / 1e6, SECONDS);
        if (answer) logs.push(answer.logEvidence ?? NaN);
      }
      const gap = Math.abs(Math.max(...logs) - Math.min(...logs));
      if (/CELAR/.test(name) || logs.length > 1)
        marks.atMost(`${name}: the engines' gap`, gap, 1e-8);
    }
  },

  async budget(marks) {
    for (const name of ["BN_30", "BN_47"]) {
      const problem = await open(name);
      const start = performance.now();
      const answer = await unlessRefused(solve(problem));
      const outcome = answer ? `log10 P(e) ${(answer.logEvidence ?? NaN) / Math.LN10}` : "refused";
      marks.inform(`${name}: ${outcome}`, (performance.now() - start) / 1000, SECONDS);
    }
    const peak = process.resourceUsage().maxRSS / 1024;
    marks.atMost("Peak memory so far, under a budget of 2048", peak, 2048, { unit: "MiB" });
  },

  async formats(marks) {
    let [count, gap] = [0, 0];
    for (const file of readdirSync(dataFile("networks"), { recursive: true, encoding: "utf8" })) {
      if (!file.includes(".")) continue;
      const problem = await openNetwork(`networks/${file}`);
      const expected = inOrder(problem.network, (await solve(problem)).marginals);
      for (const format of ["bif", "xmlbif", "net", "uai"]) {
        const network = await parseNetwork(await formatNetwork(problem.network, { format }));
        const { marginals } = await solve({ network, given: {} });
        gap = Math.max(gap, largestGap(expected, inOrder(network, marginals)));
      }
      count++;
    }
    marks.atMost(`${count} files through four formats: largest change`, gap, 0);
  },

  confirmed: (marks) => compete(marks, true),
  wider: (marks) => compete(marks, false),
};
