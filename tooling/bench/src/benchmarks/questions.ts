/** What the commands on a fitted table take, beside `score`. Times are of the processor, on one thread, from file to file. */
import { writeFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import { temporaryFolder } from "@tracta/testing";
import { toTable, writeTable } from "tracta";
import { businessFile, readTexts, split, type TextRow } from "../checks/spoil.js";
import { runCommand, type Usage } from "../command.js";
import type { Parts } from "../runner.js";

const TIMES = { unit: "times", digits: 2 };
const SECONDS = { unit: "s", digits: 2 };
const ROWS = 40_000;

/** For each table, a label and a number that no formula reads, and a number that one does. */
const TARGETS = {
  telco: ["Churn", "TotalCharges", "MonthlyCharges"],
  taxis: ["payment", "distance", "fare"],
  birds: ["sky", "speed"],
};

const run = (...args: (string | number)[]): Promise<Usage> =>
  runCommand([...args.map(String), "--threads", "1", "--quiet"], [0, 3]);

const repeated = (rows: readonly TextRow[], length: number): TextRow[] =>
  Array.from({ length }, (_, at) => rows[at % rows.length]);

interface Prepared {
  readonly model: string;
  readonly held: TextRow[];
  write(rows: readonly TextRow[], label: string): Promise<string>;
}

/** A model of four fifths of a table, and a way to write its other rows to files. */
async function prepare(name: string, file: (name: string) => string): Promise<Prepared> {
  const [training, held] = split(await readTexts(businessFile(name)), 1);
  async function write(rows: readonly TextRow[], label: string): Promise<string> {
    await writeTable(toTable(rows, { schema: [] }), file(label));
    return file(label);
  }
  const model = file("model");
  await run("fit", await write(training, "training.csv"), "-o", model);
  return { model, held, write };
}

export const parts: Parts = {
  async rates(marks) {
    for (const [name, [label, number, parent]] of Object.entries(TARGETS)) {
      using folder = temporaryFolder();
      const { model, held, write } = await prepare(name, folder.file);
      const long = await write(repeated(held, ROWS), "long.csv");
      const short = await write(repeated(held, ROWS / 10), "short.csv");
      const score = (await run("score", model, long)).processorSeconds;
      const over = ({ processorSeconds }: Usage, share = 1): number =>
        (share * score) / processorSeconds;
      marks.inform(`${name}: score`, ROWS / score, { unit: "rows/s", digits: 2 });
      marks.atLeast(
        "  sample, over score",
        over(await run("sample", model, "-n", ROWS)),
        0.5,
        TIMES,
      );
      for (const target of [label, number])
        marks.atLeast(
          `  predict ${target}`,
          over(await run("predict", model, long, "--target", target)),
          0.5,
          TIMES,
        );
      if (parent) {
        const usage = await run("predict", model, short, "--target", parent);
        marks.atLeast(`  predict ${parent}, which a formula reads`, over(usage, 0.1), 0.5, TIMES);
      }
      const checked = await run("check", model, long);
      marks.atLeast("  check", over(checked), 0.2, TIMES);
      const oddest = await run("anomalies", model, await write(held, "held.csv"), "--top", 1000);
      marks.atMost("  anomalies --top 1000", oddest.processorSeconds, 2, SECONDS);
      if (name !== "taxis") continue;
      const longer = await run(
        "check",
        model,
        await write(repeated(held, 10 * ROWS), "longer.csv"),
      );
      marks.atMost(
        "  check of ten times the rows",
        longer.processorSeconds / checked.processorSeconds,
        11,
        TIMES,
      );
      marks.inform(
        "  its memory, and that of the shorter",
        `${longer.megabytes.toFixed()}, ${checked.megabytes.toFixed()} MB`,
      );
    }
  },

  async gaps(marks) {
    using folder = temporaryFolder();
    const { model, held, write } = await prepare("diamonds", folder.file);
    const random = createRandom(1);
    const hole = (text: string): string => (random.integer(20) ? text : "");
    const rows = repeated(held, 10_000).map((row) => ({
      ...row,
      carat: hole(row.carat),
      color: hole(row.color),
      depth: hole(row.depth),
    }));
    const holed = await write(rows, "holed.csv");
    const predicted = await run("predict", model, holed, "--target", "price");
    const imputed = await run("impute", model, holed);
    marks.inform("predict of a price, with gaps", rows.length / predicted.processorSeconds, {
      unit: "rows/s",
      digits: 2,
    });
    marks.atLeast(
      "  over impute",
      imputed.processorSeconds / predicted.processorSeconds,
      0.5,
      TIMES,
    );
  },

  async labels(marks) {
    using folder = temporaryFolder();
    const lines = Array.from(
      { length: 100_000 },
      (_, at) => `shop ${at % 32_767},${(at % 32_767) % 7}\n`,
    );
    const [training, asked, model] = ["training.csv", "asked.csv", "model"].map(folder.file);
    writeFileSync(training, `shop,size\n${lines.join("")}`);
    writeFileSync(asked, `shop,size\n${lines.slice(0, 10_000).join("")}`);
    await run("fit", training, "-o", model, "--effort", "quick", "--type", "shop=category");
    const { megabytes, processorSeconds } = await run("predict", model, asked, "--target", "shop");
    marks.inform("predict of 32,767 labels in 10,000 rows", processorSeconds, SECONDS);
    marks.atMost("  its memory", megabytes, 300, { unit: "MB", digits: 3 });
  },
};
