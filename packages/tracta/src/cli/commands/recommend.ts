import { createTask } from "@tracta/core";
import { Table } from "@tracta/data";
import { fitRatings, gaussianProcesses } from "@tracta/gaussian-processes";
import type { Command } from "../command.js";
import { READER_FLAGS, readOptions, readWhole, WRITER_FLAGS, writeChunks } from "../tables.js";

const FIGURES = ["predicted", "sd", "low", "high"] as const;

function holdsClicks(table: Table, name: string): boolean {
  for (let row = 0; row < table.rowCount; row++)
    if (![0, 1].includes(Number(table.value(name, row)))) return false;
  return true;
}

export default {
  operands: ["RATINGS"],
  flags: {
    user: { value: "COLUMN", required: true, help: "the column of who rated" },
    item: { value: "COLUMN", required: true, help: "the column of what was rated" },
    rating: { value: "COLUMN", required: true, help: "the column of ratings, clicks or counts" },
    top: { value: "N", help: "items for each user (default 10)" },
    users: {
      value: "FILE",
      reads: "data",
      help: "a table of the users' attributes, with their ids",
    },
    items: { value: "FILE", reads: "data", help: "the same for the items" },
    likelihood: {
      value: "NAME",
      help: "gaussian (default), bernoulli (default for 0 and 1) or negative-binomial (for counts)",
    },
    method: { value: "NAME", help: "gibbs (default), or map: faster, and less accurate" },
    core: { value: "NAME", help: "identity (default), diagonal or learned" },
    rank: { value: "N", help: "the numbers that describe a user or an item (default 15)" },
    save: { value: "FILE", writes: "model", help: "save the model" },
    ...WRITER_FLAGS,
    ...READER_FLAGS,
  },
  examples: [
    "tracta recommend ratings.csv --user user --item film --rating stars --items films.csv --top 5",
  ],
  async run([path], session) {
    const { flags, seed } = session;
    const [user, item, rating] = ["user", "item", "rating"].map(
      (name) => flags.text(name) as string,
    );
    const top = flags.number("top", { min: 1, max: 1e9 });
    const chosen = {
      likelihood: flags.choice("likelihood", ["gaussian", "bernoulli", "negative-binomial"]),
      method: flags.choice("method", ["gibbs", "map"]),
      core: flags.choice("core", ["identity", "diagonal", "learned"]),
      rank: flags.number("rank", { min: 1, max: 256 }),
    };
    // Ids are text, so that 007 and 7 stay apart and come back as they were written.
    const { types } = readOptions(session);
    const attributes = async (flag: string, id: string): Promise<Table | undefined> => {
      const file = flags.text(flag);
      return file === undefined
        ? undefined
        : readWhole(file, session, { keepText: false, types: { [id]: "text" } });
    };
    const table = await readWhole(path, session, {
      keepText: false,
      types: { [user]: "text", [item]: "text", ...types },
    });
    const task = createTask(session.taskOptions);
    const model = await fitRatings(table, {
      user,
      item,
      rating,
      seed,
      ...chosen,
      likelihood: chosen.likelihood ?? (holdsClicks(table, rating) ? "bernoulli" : "gaussian"),
      users: await attributes("users", user),
      items: await attributes("items", item),
      backend: flags.text("backend"),
      registry: session.registryWith(gaussianProcesses()),
      onWarning: (warning) => session.warn(warning),
      ...task.part(0, 0.9).asOptions(),
    });
    const saved = flags.text("save");
    if (saved) await session.files.save(saved, model);
    const rows = await model.recommendAll({ top, ...task.part(0.9, 1).asOptions() });
    const free = (name: string): string =>
      name === user || name === item ? free(`${name}_`) : name;
    const numbers = (name: "rank" | (typeof FIGURES)[number]): Float64Array =>
      Float64Array.from(rows, (row) => Number(row[name].toPrecision(name === "rank" ? 15 : 6)));
    const result = new Table([
      { name: user, kind: "text", cells: rows.map((row) => String(row.user)) },
      { name: item, kind: "text", cells: rows.map((row) => String(row.item)) },
      { name: free("rank"), kind: "integer", values: numbers("rank") },
      ...FIGURES.map((name) => ({
        name: free(name),
        kind: "real" as const,
        values: numbers(name),
      })),
    ]);
    await writeChunks([result], session);
  },
} satisfies Command;
