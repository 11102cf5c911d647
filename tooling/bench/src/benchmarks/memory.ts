/** The time and the peak memory of the command on real and on long tables, and a warm query. */
import { appendFileSync, writeFileSync } from "node:fs";
import { dataFile, temporaryFolder } from "@tracta/testing";
import { encodeTable, load, readTable } from "tracta";
import { runCommand } from "../command.js";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";
import { measure } from "../timing.js";

const ADULT = dataFile("tables/adult/adult.data.gz");
const LONG_ROWS = 10_000_000;
const [SECONDS, MEGABYTES] = ["s", "MB"].map((unit) => ({ unit, digits: 3 }));

const folder = temporaryFolder();
process.on("exit", () => folder[Symbol.dispose]());
const model = folder.file("adult.tracta");

let fitting: ReturnType<typeof runCommand> | undefined;
function fitAdult(): ReturnType<typeof runCommand> {
  fitting ??= runCommand(["fit", ADULT, "-o", model]);
  return fitting;
}

let longRows = 0;
/** Adult's rows over and over, as a file of some 1.1 GB. */
async function longTable(): Promise<string> {
  const path = folder.file("long.csv");
  if (longRows > 0) return path;
  const table = await readTable(ADULT);
  const pieces: Uint8Array[] = [];
  for await (const piece of encodeTable(table)) pieces.push(piece);
  const text = Buffer.concat(pieces);
  const bodyStart = text.indexOf(10) + 1;
  writeFileSync(path, text.subarray(0, bodyStart));
  for (; longRows < LONG_ROWS; longRows += table.rowCount) {
    appendFileSync(path, text.subarray(bodyStart));
  }
  return path;
}

async function streamed(
  marks: Marks,
  label: string,
  args: readonly string[],
  rows: number,
): Promise<void> {
  const { seconds, megabytes, lines } = await runCommand(args);
  if (lines !== rows + 1) throw new Error(`${label} gave ${lines} lines for ${rows} rows.`);
  marks.atMost(`${label}: peak memory`, megabytes, 300, MEGABYTES);
  marks.inform(`${label}: time`, seconds, SECONDS);
}

export const parts: Parts = {
  async fit(marks) {
    const { seconds, megabytes } = await fitAdult();
    marks.atMost("Default fit of adult: time", seconds, 30, SECONDS);
    marks.atMost("Default fit of adult: peak memory", megabytes, 500, MEGABYTES);
  },

  async query(marks) {
    await fitAdult();
    const adult = await load(model);
    const questions = {
      labels: { c10: "Female", c4: "Bachelors" },
      "a label and a bound": { c10: "Female", c1: { atLeast: 40 } },
      "a whole row": { ...(await adult.sample(1))[0], c15: null },
    };
    for (const [name, given] of Object.entries(questions)) {
      const ask = (): Promise<number> => adult.probability({ c15: ">50K" }, { given });
      const { median } = await measure(ask, { warmUps: 300, repeats: 1001 });
      marks.atMost(`Warm query, given ${name}`, 1000 * median, 1, { unit: "ms", digits: 3 });
    }
  },

  async score(marks) {
    await fitAdult();
    const args = ["score", model, await longTable()];
    await streamed(marks, "Scoring 10 million rows", args, longRows);
  },

  async "long-fit"(marks) {
    const args = ["fit", await longTable(), "-o", folder.file("long.tracta"), "--memory", "64"];
    const { seconds, megabytes } = await runCommand([...args, "--effort", "quick"]);
    marks.inform("Quick fit of 10 million rows, --memory 64: memory", megabytes, MEGABYTES);
    marks.inform("Quick fit of 10 million rows, --memory 64: time", seconds, SECONDS);
  },
};
