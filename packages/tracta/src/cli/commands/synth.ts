import { realpath } from "node:fs/promises";
import { quotePath, TractaError } from "@tracta/core";
import { loadSynthesizer, type SynthOptions, synth } from "@tracta/synth";
import { auditRows, describeCopy } from "../../wording/audits.js";
import { printable } from "../../wording/text.js";
import type { Command } from "../command.js";
import { grouped, usageError } from "../flags.js";
import { LINK_FLAGS, readLinks } from "../links.js";
import { holdsModel } from "../model-input.js";
import { READER_FLAGS, readOptions } from "../tables.js";
import { tabulate } from "../terminal/text.js";

const FITTING_FLAGS = grouped("Fitting, unless SOURCE was saved by this command:", {
  ...LINK_FLAGS,
  keep: {
    value: "TABLE.COLUMN",
    repeated: true,
    help: "draw its real values, however rare or personal",
  },
  fake: {
    value: "TABLE.COLUMN=KIND",
    repeated: true,
    help: "replace its values: by name, email, phone, street, code, text, empty, ...",
  },
  copy: { value: "TABLE", repeated: true, help: "copy its rows, with people's details replaced" },
  model: { value: "TABLE", repeated: true, help: "draw its rows, although it is a small list" },
  "least-rows": {
    value: "N",
    help: "reproduce no label or heap that fewer rows share (default 5)",
  },
  effort: { value: "quick|default|best", help: "how long each table's fit may take" },
  save: {
    value: "FILE",
    writes: "model",
    help: "save the model, to give later in place of SOURCE",
  },
});

/** An address is compared without its user and its settings. */
const placeOf = (location: string): Promise<string> =>
  realpath(location).catch(() => location.replace(/^postgres(ql)?:\/\/(.*@)?|\?.*$/gis, ""));

export default {
  operands: ["SOURCE"],
  flags: {
    output: {
      short: "o",
      value: "OUT",
      help: "a file, a folder, a .sqlite or .duckdb file, or a postgres:// address",
    },
    scale: { value: "X", help: "make X times as many rows (default 1)" },
    replace: { help: "replace the files or tables that exist there" },
    ...FITTING_FLAGS,
    ...READER_FLAGS,
  },
  examples: [
    "tracta synth orders.csv -o fake-orders.csv",
    "tracta synth shop.sqlite -o staging.sqlite --scale 2 --save shop.tracta",
    "tracta synth exports/ -o copies/ --link posts.author=users.id --keep users.country",
  ],
  async run([path], session) {
    const { flags, registry, seed, taskOptions, output } = session;
    if (output === undefined)
      throw usageError("Name the copy with -o: a file, a folder or a database.");
    if ((await placeOf(output)) === (await placeOf(path)))
      throw new TractaError(
        "file-error",
        `The copy would replace ${quotePath(path)}, which it is made from. Name another place.`,
      );
    const isSaved = await holdsModel(path);
    const idle = isSaved && Object.keys(FITTING_FLAGS).find((name) => flags.has(name));
    if (idle)
      throw usageError(`--${idle} applies to tables, and this is a saved model. Leave it out.`);

    const kept = flags.all("keep").map((column) => [column, "keep"]);
    const { synthesizer, notices, ...result } = await synth(
      isSaved ? await loadSynthesizer(path, { registry }) : path,
      output,
      {
        ...taskOptions,
        ...readLinks(flags),
        registry,
        seed,
        threads: session.runOptions.threads,
        backend: session.runOptions.backend,
        reading: readOptions(session),
        scale: flags.number("scale", { whole: false, min: 1e-6, max: 1e4 }),
        replace: flags.has("replace"),
        columns: {
          ...Object.fromEntries(kept),
          ...flags.pairs("fake", "TABLE.COLUMN=KIND"),
        } as SynthOptions["columns"],
        copy: flags.all("copy"),
        model: flags.all("model"),
        leastRows: flags.number("least-rows", { min: 1 }),
        effort: flags.choice("effort", ["quick", "default", "best"]),
      },
    );
    const saved = flags.text("save");
    if (saved !== undefined) await session.files.save(saved, synthesizer);
    for (const message of notices) session.warn({ code: "not-copied", message });

    const audits = Object.entries(result.audits);
    const failures = audits.flatMap(([name, audit]) =>
      audit.failures.map((failure) => `${name}: ${failure}`),
    );
    const lines = flags.has("json")
      ? [JSON.stringify(result)]
      : [
          ...describeCopy(result),
          ...(audits.length > 0
            ? ["", ...tabulate(auditRows(audits), [1, 2, 3, 4]), ...failures]
            : []),
        ];
    await session.print(`${lines.map(printable).join("\n")}\n`);
  },
} satisfies Command;
