/** The public circuit files, against PySDD and published likelihoods. */
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import {
  formatSdd,
  formatVtree,
  readCnf,
  readJpc,
  readPsdd,
  readSdd,
  readVtree,
} from "@tracta/structure-learning/formats";
import { compileCnf, countModels, type Sdd } from "@tracta/structure-learning/logic";
import { psddToCircuit } from "@tracta/structure-learning/psdd";
import { dataFile, temporaryFolder } from "@tracta/testing";
import { wrapCircuit } from "tracta";
import { mean, readBinarySet } from "../circuits/binary-sets.js";
import { runPeer } from "../peers.js";
import type { Parts } from "../runner.js";
import { measure } from "../timing.js";

const filesOf = (folder: string, pattern: RegExp): string[] =>
  readdirSync(dataFile(`circuits/${folder}`))
    .filter((name) => pattern.test(name))
    .map((name) => dataFile(`circuits/${folder}/${name}`));

const nameOf = (path: string): string => path.replace(/.*[\\/]/, "");
const milliseconds = (seconds: number): string => `${Number((1000 * seconds).toPrecision(2))} ms`;

const askPeer = (input: unknown): Promise<{ models: string; seconds: number }[]> =>
  runPeer("sdd_compile.py", { requirements: ["pysdd"], input });

const elementsOf = ({ nodes }: Sdd): number =>
  nodes.reduce(
    (sum, node) => sum + (typeof node === "object" && "primes" in node ? node.primes.length : 0),
    0,
  );

export const fileParts: Parts = {
  async files(marks) {
    const logical = [...filesOf("cnf", /\.cnf$/), ...filesOf("sdd", /\.(cnf|sdd)$/)];
    const jobs = logical.map((path) => {
      const [vtree] = [".min.vtree", ".vtree"]
        .map((end) => path.replace(/\.\w+$/, end))
        .filter(existsSync);
      return { path, vtree };
    });
    const peer = await askPeer(jobs);
    let equal = 0;
    using folder = temporaryFolder();
    const written: typeof jobs = [];
    for (const [at, job] of jobs.entries()) {
      const build = async (own = false): Promise<Sdd> => {
        const vtree = await readVtree(job.vtree);
        if (job.path.endsWith(".sdd")) return readSdd(job.path, { vtree });
        return compileCnf(await readCnf(job.path), own ? {} : { vtree });
      };
      const own = await build(true);
      written.push({ path: folder.file(`${at}.sdd`), vtree: folder.file(`${at}.vtree`) });
      writeFileSync(written[at].path, formatSdd(own));
      writeFileSync(written[at].vtree, formatVtree(own.vtree));
      const counts = [await build(), own].map((sdd) => String(countModels(sdd)));
      equal += Number(counts.every((count) => count === peer[at].models));
      if (job.vtree.endsWith(".min.vtree")) {
        const ratio = elementsOf(own) / elementsOf(await build());
        marks.atMost(`${nameOf(job.path)}: size over that on the minimised vtree`, ratio, 2, {
          digits: 2,
        });
      }
      const { best } = await measure(async () => countModels(await build()), {
        warmUps: 0,
        repeats: 3,
      });
      marks.inform(
        `${nameOf(job.path)}, ${counts[0]} models`,
        `${milliseconds(best)}; PySDD ${milliseconds(peer[at].seconds)}`,
      );
    }
    marks.atLeast("Model counts equal to PySDD's", equal, jobs.length);
    const agreeing = (await askPeer(written)).filter(
      ({ models }, at) => models === peer[at].models,
    );
    marks.atLeast(
      "Our .sdd files that PySDD reads to the same count",
      agreeing.length,
      jobs.length,
    );

    for (const path of [...filesOf("psdd", /\.vtree$/), ...filesOf("sdd", /\.vtree$/)])
      await readVtree(path);
    const circuits = [...filesOf("psdd", /\.psdd(\.gz)?$/), ...filesOf("jpc", /\.jpc(\.gz)?$/)];
    const published: Record<string, number> = {
      "nltcs.psdd": -6.044764,
      "nltcs.clt.psdd": -6.759045,
    };
    let answering = 0;
    for (const path of circuits) {
      const model = await wrapCircuit(
        path.includes(".jpc") ? await readJpc(path) : psddToCircuit(await readPsdd(path)),
      );
      const halves = [await model.probability({ c1: 0 }), await model.probability({ c1: 1 })];
      answering += Number(Math.abs(halves[0] + halves[1] - 1) < 1e-5);
      const expected = published[nameOf(path)];
      if (expected === undefined) continue;
      const score = mean(await model.logLikelihood(await readBinarySet("nltcs", "test")));
      marks.between(
        `${nameOf(path)} on the test rows`,
        score,
        Number((expected - 1e-6).toFixed(6)),
        Number((expected + 1e-6).toFixed(6)),
        { digits: 7 },
      );
    }
    marks.atLeast("Circuits that load and answer", answering, circuits.length);
  },
};
