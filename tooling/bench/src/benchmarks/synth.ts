/** Synthetic copies of a database, of related files and of a flat table with groups, and beside SDV. */
import { mkdirSync } from "node:fs";
import { type NamedRows, parentsFirst, readTables, writeTables } from "@tracta/data/related";
import { audit, type DatabaseAudit, synth } from "@tracta/synth";
import { dataFile, startPostgres, temporaryFolder } from "@tracta/testing";
import { readTable, toTable, writeTable } from "tracta";
import { businessFile, readTexts, type TextRow, textRows } from "../checks/spoil.js";
import { mean } from "../circuits/binary-sets.js";
import { runCommand } from "../command.js";
import type { Marks } from "../marks.js";
import { runPeer } from "../peers.js";
import type { Parts } from "../runner.js";

const relatedFile = (name: string): string => dataFile(`../league/related/${name}`);
const DETAILS = ["ContactName", "Phone", "HomePhone", "Fax", "Address"];
/** SDV fits a model for each parent, so it gets every so many users with their posts. */
const SDV_STEP = 40;

type ForumFigures = Record<"distance" | "correlationGap" | "early" | "told", number>;

function groupsOf(rows: readonly TextRow[], key: string): Map<string, TextRow[]> {
  const groups = new Map<string, TextRow[]>();
  for (const row of rows) if (!groups.get(row[key])?.push(row)) groups.set(row[key], [row]);
  return groups;
}

/** Ties share the mean of their ranks, and the ranks are standardised. */
function ranksOf(values: readonly number[]): number[] {
  const sorted = values.toSorted((a, b) => a - b);
  const firsts = new Map(sorted.map((value, at): [number, number] => [value, at]).reverse());
  const lasts = new Map(sorted.map((value, at) => [value, at]));
  const centred = values.map(
    (value) => (firsts.get(value) ?? 0) + (lasts.get(value) ?? 0) - values.length + 1,
  );
  const spread = Math.sqrt(mean(centred.map((rank) => rank * rank)));
  return centred.map((rank) => rank / spread);
}

async function describeForum(folder: string): Promise<{ correlation: number; early: number }> {
  const { tables } = await readTables(folder);
  const [users, posts] = ["users", "posts"].map((name) =>
    textRows(toTable(tables.get(name) ?? [])),
  );
  const owned = groupsOf(posts, "OwnerUserId");
  const counts = ranksOf(users.map(({ Id }) => owned.get(Id)?.length ?? 0));
  const reputations = ranksOf(users.map(({ Reputation }) => Number(Reputation)));
  const early = users.flatMap(
    (user) =>
      owned.get(user.Id)?.map((post) => Number(post.CreationDate < user.CreationDate)) ?? [],
  );
  return {
    correlation: mean(counts.map((rank, at) => rank * reputations[at])),
    early: 100 * mean(early),
  };
}

async function measureForum(real: string, copy: string): Promise<ForumFigures> {
  const [own, drawn] = [await describeForum(real), await describeForum(copy)];
  const { links } = (await audit(real, copy)) as DatabaseAudit;
  const { distance = NaN, told = NaN } =
    links.find(({ from }) => from === "posts.OwnerUserId") ?? {};
  return {
    distance,
    told,
    correlationGap: Math.abs(own.correlation - drawn.correlation),
    early: drawn.early,
  };
}

async function checkNorthwind(marks: Marks, source: string, out: string): Promise<void> {
  await synth(source, out);
  const [real, copy] = [await readTables(source), await readTables(out)];
  marks.atLeast(
    "The same tables, types and constraints",
    Number(JSON.stringify(real.catalog) === JSON.stringify(copy.catalog)),
    1,
  );
  const gaps = [...real.tables].map(
    ([name, { rowCount }]) => Math.abs((copy.tables.get(name)?.rowCount ?? 0) / rowCount - 1) || 0,
  );
  marks.atMost("The largest change in a table's rows", 100 * Math.max(...gaps), 10, { unit: "%" });
  const details = new Set(
    [...real.tables.values()]
      .flatMap(textRows)
      .flatMap((row) => DETAILS.flatMap((name) => row[name] || [])),
  );
  const leaked = [...copy.tables.values()]
    .flatMap(textRows)
    .flatMap(Object.values)
    .filter((text) => details.has(text));
  marks.atMost(
    `Cells that hold one of ${details.size} real names, phones and streets`,
    leaked.length,
    0,
  );
  const views =
    real.catalog.native?.after.flatMap((sql) => /^CREATE VIEW \[(.+?)\]/.exec(sql)?.[1] ?? []) ??
    [];
  for (const table of views) await readTable(out, { table, schema: [] });
  marks.inform("Views that run", views.length);
}

export const parts: Parts = {
  async northwind(marks) {
    using folder = temporaryFolder();
    const { file } = folder;
    const source = relatedFile("northwind.sqlite");
    await checkNorthwind(marks, source, file("copy.sqlite"));
    const server = await startPostgres();
    try {
      server.sql("CREATE DATABASE source; CREATE DATABASE copy");
      const { catalog, tables } = await readTables(source);
      async function* rows(): AsyncGenerator<NamedRows> {
        for (const { name } of parentsFirst(catalog.tables))
          yield { name, rows: toTable(tables.get(name) ?? []) };
      }
      await writeTables(server.url("source"), catalog, rows());
      marks.inform("Through PostgreSQL", "");
      await checkNorthwind(marks, server.url("source"), server.url("copy"));
    } finally {
      await server.stop();
    }
  },

  async forum(marks) {
    using folder = temporaryFolder();
    const { file } = folder;
    const real = file("real");
    mkdirSync(real);
    for (const name of ["users", "posts"])
      await writeTable(await readTable(relatedFile(`${name}.csv.gz`)), `${real}/${name}.csv`);
    const usage = await runCommand(["synth", real, "-o", file("copy"), "--save", file("model")]);
    const figures = await measureForum(real, file("copy"));
    marks.atMost("Posts for each user, Kolmogorov-Smirnov distance", figures.distance, 0.03, {
      digits: 2,
    });
    marks.atMost(
      "Gap in the rank correlation of reputation with posts",
      figures.correlationGap,
      0.08,
      { digits: 2 },
    );
    marks.atMost("Posts that precede their author", figures.early, 1, { unit: "%", digits: 2 });
    marks.atMost("Told apart, on the joined rows", figures.told, 0.7, { digits: 3 });
    marks.atMost("Processor time", usage.processorSeconds, 180, { unit: "s", digits: 3 });
    marks.atMost("Memory", usage.megabytes, 1024, { unit: "MB", digits: 3 });
    const larger = await runCommand([
      "synth",
      file("model"),
      "-o",
      file("larger"),
      "--scale",
      "10",
    ]);
    marks.atMost("Memory at ten times the rows", larger.megabytes, 1024, { unit: "MB", digits: 3 });
  },

  async superstore(marks) {
    using folder = temporaryFolder();
    const out = folder.file("copy.csv");
    const { audits } = await synth(businessFile("superstore"), out);
    const [real, copy] = [await readTexts(businessFile("superstore")), await readTexts(out)];
    marks.atLeast("Columns", Object.keys(copy[0]).length, 20);
    const varying = (key: string, names: readonly string[]): number =>
      [...groupsOf(copy, key).values()].filter(([first, ...others]) =>
        others.some((row) => names.some((name) => row[name] !== first[name])),
      ).length;
    const lookups = {
      "Postal Code": "State",
      State: "Region",
      "Sub-Category": "Category",
      "Product ID": "Sub-Category",
      "Customer ID": "Segment",
    };
    const broken = Object.entries(lookups).reduce(
      (total, [key, name]) => total + varying(key, [name]),
      0,
    );
    marks.atMost(
      "Broken facts",
      broken + copy.filter((row) => row["Ship Date"] < row["Order Date"]).length,
      0,
    );
    marks.atMost(
      "Orders of several customers, dates or addresses",
      varying("Order ID", ["Customer ID", "Order Date", "City", "State", "Postal Code"]),
      0,
    );
    const [own, drawn] = [real, copy].map((rows) => rows.length / groupsOf(rows, "Order ID").size);
    marks.atMost("Change in the lines of an order", 100 * Math.abs(drawn / own - 1), 10, {
      unit: "%",
      digits: 2,
    });
    marks.inform("Told apart", audits.superstore.told, { digits: 3 });
  },

  async sdv(marks) {
    using folder = temporaryFolder();
    const { file } = folder;
    const users = (await readTexts(relatedFile("users.csv.gz"))).filter(
      (_, at) => at % SDV_STEP === 1,
    );
    const ids = new Set(users.map(({ Id }) => Id));
    const posts = (await readTexts(relatedFile("posts.csv.gz")))
      .filter((post) => ids.has(post.OwnerUserId))
      .map(({ LastEditorUserId: _, ...post }) => post);
    const real = file("real");
    mkdirSync(real);
    for (const [name, rows] of Object.entries({ users, posts }))
      await writeTable(toTable(rows), `${real}/${name}.csv`);
    const usage = await runCommand(["synth", real, "-o", file("ours")]);
    const peer = await runPeer<{ seconds: number }>("sdv_copy.py", {
      requirements: ["sdv"],
      input: { source: real, out: file("theirs") },
    });
    const [ours, theirs] = [
      await measureForum(real, file("ours")),
      await measureForum(real, file("theirs")),
    ];
    marks.inform("Rows", `${users.length} users, ${posts.length} posts`);
    for (const name of ["distance", "correlationGap", "early", "told"] as const)
      marks.atMost(`Our ${name}, against SDV's`, ours[name], theirs[name], { digits: 3 });
    marks.atMost("Our processor time, against SDV's", usage.processorSeconds, peer.seconds, {
      unit: "s",
      digits: 3,
    });
  },
};
