import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { selectRows } from "@tracta/circuits";
import { temporaryFolder } from "@tracta/testing";
import { fit } from "tracta";
import { binaryEvidence, binaryFile, mean, readBinarySet } from "../circuits/binary-sets.js";
import { numpyPasses } from "../circuits/numpy-pass.js";
import { PROGRAM } from "../command.js";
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

    let summary = { meanLogLikelihood: NaN };
    const command = [PROGRAM, "score", saved, data, "--summary", "--json", "--threads", "1"];
    const run = (): void => {
      summary = JSON.parse(execFileSync(process.execPath, command, { encoding: "utf8" }));
    };
    const own = await measure(run, { warmUps: 0, repeats: 3 });
    marks.inform("tracta score --summary, from the file", own.best, { unit: "s", digits: 3 });
    for (const [name, { best }] of Object.entries(passes)) {
      marks.inform(`${name} numpy on ${rows.rows} rows in memory`, best, { unit: "s", digits: 3 });
      marks.atLeast(`The command over ${name} numpy`, best / own.best, 6, {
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
};
