import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { factTables, penguinsCsv } from "@tracta/testing";
import { describe, expect, test } from "vitest";
import { load, readTable } from "../dist/index.js";
import { COMMANDS } from "../src/cli/commands/index.js";
import { parseCondition } from "../src/cli/conditions.js";
import { workplace } from "./command.js";

const { file, write, start, run, output, json } = workplace();
const summary = await output("fit penguins.csv -o m --effort quick");
const model = await load(file("m"));
const penguins = await readTable(file("penguins.csv"));
const lines = penguinsCsv().split("\n");

describe.concurrent("results", () => {
  test("fit and info describe the model", async () => {
    expect(summary).toMatch(/body_mass_g +integer +2 +2700 to 6300, in steps of 25/);
    const info = await json("info m");
    expect(info).toMatchObject({ rows: 344, parameters: expect.any(Number) });
    expect(info.columns[6]).toMatchObject({
      name: "sex",
      kind: "category",
      categories: ["female", "male"],
    });
  });

  test("gzipped standard input, on one thread, fits the same model", async () => {
    await output("fit - -o piped --effort quick --threads 1", gzipSync(penguinsCsv()));
    expect(readFileSync(file("piped")).equals(readFileSync(file("m")))).toBe(true);
  });

  test("query gives what the library gives", async () => {
    const given = { body_mass_g: { atLeast: 4000, below: 5000 }, island: { not: "Dream" } };
    const flags = "--given body_mass_g>=4000 --given body_mass_g<5000 --given island!=Dream";
    expect(await json(`query m --event species=Gentoo|Chinstrap ${flags}`)).toEqual(
      await model.query({ species: ["Gentoo", "Chinstrap"] }, { given }),
    );
    const { probabilities, support, intervals } = await model.distribution("sex", { given });
    expect(await json(`query m --target sex ${flags}`)).toEqual({
      probabilities,
      support,
      intervals,
    });
    const { mean, sd, quantiles, interval } = await model.distribution("body_mass_g");
    expect(await json("query m --target body_mass_g")).toMatchObject({
      mean,
      sd,
      quantiles,
      interval,
    });
  });

  test("an answer that rests on no rows says so first", async () => {
    const answer = await output(
      "query m --target sex --given species=Gentoo --given body_mass_g<3000",
    );
    expect(answer.split("\n")[0]).toMatch(/no (training )?row/i);
  });

  test("query answers for each group", async () => {
    const { groups } = await json("query m --target body_mass_g --by species");
    for (const { group, mean } of groups)
      expect(mean).toBeCloseTo((await model.distribution("body_mass_g", { given: group })).mean, 6);
    expect(groups).toHaveLength(3);
    expect(await output("query m --event sex=male --by island")).toMatch(/Biscoe +.*\d/);
  });

  test("evaluate judges a target, and its page keeps a file's name as text", async () => {
    write("<b>.csv", penguinsCsv());
    const { target } = await json("evaluate m <b>.csv --target species --html quality.html");
    expect(target.auc).toBeGreaterThan(0.95);
    const page = readFileSync(file("quality.html"), "utf8");
    expect(page).toContain("species");
    expect(page).not.toContain("<b>.csv");
  });

  test("predict names the cells that moved it", async () => {
    write("two.csv", lines.slice(0, 3).join("\n"));
    const [header, first] = (await output("predict m two.csv --target species --explain")).split(
      "\n",
    );
    expect(header.split(",").length).toBeGreaterThan(lines[0].split(",").length + 4);
    expect(first).toMatch(/bill_length_mm|flipper_length_mm|island/);
  });

  test("fit lists the facts, and leaves out those that it is told to", async () => {
    const rows = factTables().implications.map((row) => Object.values(row).join(","));
    write("cars.csv", ["car,age,paid,tip", ...rows].join("\n"));
    const fit = (flags) => json(`fit cars.csv --effort quick ${flags}`);
    const { facts } = await fit("-o cars");
    expect(facts.map(({ text }) => text)).toContain('"age" is empty where "car" is "no".');
    expect((await fit("-o fewer --without-fact 1")).facts).not.toContainEqual(facts[0]);
    expect((await fit("-o plain --facts none")).facts ?? []).toEqual([]);
    expect(await output("sample cars -n 50")).toMatch(/^no,,/m);
    expect(await output("sample cars -n 50 --given car=yes")).not.toMatch(/^yes,,/m);
  });

  test("a chart's bars add up", async () => {
    const chart = await output("query m --target bill_length_mm");
    const shares = [...chart.matchAll(/ ([\d.]+)% {2}/g)].map(([, share]) => Number(share));
    expect(shares.length).toBeGreaterThan(5);
    expect(Math.abs(shares.reduce((sum, share) => sum + share) - 100)).toBeLessThan(1);
  });

  test("a chart is not stretched to reach a placeholder", async () => {
    const rows = factTables().placeholders.map((row) => Object.values(row).join(","));
    write("plans.csv", ["plan,months", ...rows].join("\n"));
    await output("fit plans.csv -o plans --effort quick");
    const chart = await output("query plans --target months");
    expect(chart).toMatch(/^10 to 11 /m);
    expect(chart).toMatch(/more +2\d\.\d%/);
  });

  test("score adds a column, or gives the mean", async () => {
    const scores = await model.logLikelihood(penguins);
    const scored = (await output("score m penguins.csv")).split("\n");
    expect(scored.slice(0, 2)).toEqual([`${lines[0]},log_likelihood`, `${lines[1]},${scores[0]}`]);
    const meanLogLikelihood = scores.reduce((sum, score) => sum + score) / 344;
    expect(await json("score m penguins.csv --summary")).toEqual({ rows: 344, meanLogLikelihood });
  });

  test("predict adds its columns", async () => {
    const header = async (target) =>
      (await output(`predict m penguins.csv --target ${target}`)).split("\n")[0];
    expect(await header("sex")).toBe(`${lines[0]},predicted,p_female,p_male`);
    expect(await header("body_mass_g")).toBe(`${lines[0]},predicted,low,high`);
  });

  test("impute keeps the text of other cells", async () => {
    const filled = await output("impute m -", "species,bill_length_mm,sex\nGentoo,055.10,NA\n");
    expect(filled).toBe("species,bill_length_mm,sex\nGentoo,055.10,male\n");
  });

  test("sample writes any format, by its seed", async () => {
    await output("sample m -n 20 --given island=Dream --seed 4 -o drawn.parquet");
    const drawn = (await readTable(file("drawn.parquet"))).toObjects();
    expect(drawn).toEqual(await model.sample(20, { given: { island: "Dream" }, seed: 4 }));
  });

  test("anomalies, dependencies and update give what the library gives", async () => {
    expect(await json("anomalies m penguins.csv --top 3")).toEqual(
      await model.anomalies(penguins, { top: 3 }),
    );
    expect(await json("dependencies m --top 2")).toEqual(await model.dependencies({ top: 2 }));
    expect((await json("update m penguins.csv -o updated")).rows).toBe(688);
  });

  test("an unseen label is one warning, however many chunks hold it", async () => {
    const many = [
      lines[0],
      ...Array.from({ length: 20_000 }, (_, at) => lines[1].replace("Adelie", `New${at >> 12}`)),
    ];
    const { status, stderr } = await run("score m - --summary", many.join("\n"));
    expect(status).toBe(0);
    expect(stderr).toMatch(/^warning: Column "species" [^\n]*\n$/);
  });

  test("labels stay text on the terminal and in a spreadsheet", async () => {
    write("odd.csv", `a,b\n${"\u001b[2Jwipe,=1+1\nplain,@cmd\n".repeat(10)}`);
    const shown =
      (await output("fit odd.csv -o odd --effort quick")) + (await output("query odd --target a"));
    expect(shown).toContain("\\u001b[2Jwipe");
    expect(shown).not.toContain("\u001b");
    expect(await output("sample odd -n 20")).not.toMatch(/,"?[=@]/);
  });

  test("a reader that leaves early is no error", async () => {
    const { child, ended } = start("sample m -n 100000000");
    child.stdout.once("data", () => child.stdout.destroy());
    expect(await ended).toMatchObject({ status: 0, stderr: "" });
  });

  test.each(Object.keys(COMMANDS))("%s has help with an example", async (name) => {
    expect(await output(`${name} --help`)).toContain(`Examples:\n  tracta ${name} `);
  });
});

test.each([
  ["income=>50K", { income: [">50K"] }],
  ["income=<=50K", { income: ["<=50K"] }],
  ["a\\=b!=x\\|y|z", { "a=b": { not: ["x|y", "z"] } }],
  ["wow!<-3", { "wow!": { below: "-3" } }],
  ["age<=65", { age: { atMost: "65" } }],
])("the condition %s", (text, expected) => expect(parseCondition(text)).toEqual(expected));

describe.concurrent("bad input", () => {
  const whole = readFileSync(file("m"));
  write("empty.csv", "");
  write("cut", whole.subarray(0, whole.length >> 1));
  write("damaged", Uint8Array.from(whole).with(whole.length - 40, ~whole.at(-40)));

  test.each([
    ["fit absent.csv -o x", 1, /"absent.csv".*no such file/],
    ["fit empty.csv -o x", 1, /empty|no rows/],
    ["fit penguins.csv -o nowhere/x", 1, /"nowhere\/x"/],
    ["fit penguins.csv -o x --target colour", 1, /"colour"/],
    ["fit penguins.csv -o x --memory 0.001", 1, /MiB.*--memory/],
    ["info cut", 1, /cut short/],
    ["info damaged", 1, /checksum/],
    ["info penguins.csv", 1, /not a Tracta model/],
    ["query m --event species=Emperor", 1, /"Emperor".*"Adelie"/],
    ["query m --target sex --given sex=male --given sex=female", 1, /probability zero/],
    ["sample m --given body_mass_g>5000 --given body_mass_g<4000", 1, /"body_mass_g>5000"/],
    ["plugins --plugin ./absent.js", 1, /Cannot find the plugin/],
    ["fit penguins.csv", 2, /-o MODEL/],
    ["fit penguins.csv -o --json", 2, /-o takes a value/],
    ["info m extra", 2, /"extra"/],
    ["", 2, /fit, info/],
    ["fit penguins.csv -o penguins.csv", 1, /would replace/],
    ["fit penguins.csv -o x --learner magic", 2, /"hidden-tree"/],
    ["fit penguins.csv -o x --learner hidden-tree --set states=many", 2, /"states"/],
    ["fit penguins.csv -o x --type sex=colour", 2, /category/],
    ["query m", 2, /--event.*--target/],
    ["query m --event sex", 2, /not a condition/],
    ["query m --evnt sex=male", 2, /--event/],
    ["sample m -n -3", 2, /at least 0/],
    ["info m --backend gpu", 2, /"wasm"/],
    ["qurey", 2, /query/],
  ])("%s exits with %i", async (line, status, message) => {
    const result = await run(line);
    expect(result).toMatchObject({ status, stdout: "" });
    expect(result.stderr).toMatch(/^error: [^\n]+\n$/);
    expect(result.stderr).toMatch(message);
  });
});

test("a failure half way leaves the earlier output whole", async () => {
  write("kept.csv", "earlier");
  const rows = [lines[0], ...new Array(30_000).fill(lines[1]), "Adelie,Dream,long,1,1,1,male"];
  const { status, stderr } = await run("score m - -o kept.csv", rows.join("\n"));
  expect([status, readFileSync(file("kept.csv"), "utf8")]).toEqual([1, "earlier"]);
  expect(stderr).toMatch(/"long" in line 30002/);
  expect(readdirSync(file(".")).filter((name) => name.endsWith(".tmp"))).toEqual([]);
});
