import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { selectRows } from "@tracta/circuits";
import { dataFile, temporaryFolder } from "@tracta/testing";
import { createRandom, fit, readTable, readTableChunks } from "tracta";
import { binaryEvidence, binaryFile, mean, readBinarySet } from "../circuits/binary-sets.js";
import { numpyPasses } from "../circuits/numpy-pass.js";
import { PROGRAM, runCommand } from "../command.js";
import type { Parts } from "../runner.js";
import { measure } from "../timing.js";

const COPIES = 40;

export const parts: Parts = {
  async score(marks) {
    using folder = temporaryFolder();
    const [data, saved] = [folder.file("rows.csv"), folder.file("model.tracta")];
    writeFileSync(
      data,
      Buffer.concat(
        new Array(COPIES).fill(gunzipSync(readFileSync(binaryFile("baudio", "train")))),
      ),
    );
    const model = await fit(await readBinarySet("baudio", "train"), {
      learner: "hidden-tree",
      settings: { states: 32, epochs: 2 },
    });
    await model.save(saved);

    const once = await binaryEvidence("baudio", "train");
    const rows = selectRows(
      once,
      new Int32Array(COPIES * once.rows).map((_, row) => row % once.rows),
    );
    const passes = await numpyPasses(model.circuit, rows, 1);

    const command = ["score", saved, data, "--summary", "--json", "--threads", "1"];
    const summary: { meanLogLikelihood: number } = JSON.parse(
      execFileSync(process.execPath, [PROGRAM, ...command], { encoding: "utf8" }),
    );
    // In processor time, as numpy's passes are.
    let seconds = Infinity;
    for (let run = 0; run < 3; run++)
      seconds = Math.min(seconds, (await runCommand(command)).processorSeconds);
    marks.inform("tracta score --summary, from the file", seconds, { unit: "s", digits: 3 });
    for (const [name, { best }] of Object.entries(passes)) {
      marks.inform(`${name} numpy on ${rows.rows} rows in memory`, best, { unit: "s", digits: 3 });
      marks.atLeast(`The command over ${name} numpy`, best / seconds, name === "plain" ? 8 : 6, {
        unit: "times",
        digits: 3,
      });
    }
    marks.atMost(
      "Gap between the means",
      Math.abs(summary.meanLogLikelihood - mean(passes.tuned.logs)),
      1e-3,
      { digits: 2 },
    );
  },

  async reading(marks) {
    using folder = temporaryFolder();
    const random = createRandom(1);
    const reals = Array.from(
      { length: 30_000 },
      () => `${Array.from({ length: 10 }, () => (100 * random.normal()).toFixed(6))}\n`,
    );
    const tables: [string, Uint8Array, number][] = [
      ["100 binary columns", gunzipSync(readFileSync(binaryFile("baudio", "train"))), COPIES],
      ["adult", gunzipSync(readFileSync(dataFile("tables/adult/adult.data.gz"))), 20],
      ["10 reals", Buffer.from(reals.join("")), 20],
    ];
    for (const [name, bytes, copies] of tables) {
      writeFileSync(folder.file("rows.csv"), Buffer.concat(new Array(copies).fill(bytes)));
      const { schema } = await readTable(bytes);
      let rows = 0;
      const read = async (): Promise<void> => {
        rows = 0;
        for await (const chunk of readTableChunks(folder.file("rows.csv"), {
          schema,
          header: false,
        }))
          rows += chunk.rowCount;
      };
      const { best } = await measure(read, { warmUps: 0, repeats: 3 });
      marks.inform(`${name}, ${rows} rows`, (copies * bytes.length) / 1e6 / best, {
        unit: "MB/s",
        digits: 3,
      });
    }
  },
};
