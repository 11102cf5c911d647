import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { workplace } from "./command.js";

const { file, write, run, output, json } = workplace();

const STATES = ["0,0,0", "0,0,1", "0,1,0", "0,1,1", "1,0,0", "1,0,1", "1,1,0", "1,1,1"];
const allowed = STATES.filter((row) => !/^0,0|^1,.,1/.test(row));
write("rules.cnf", "c two clauses\np cnf 3 2\n1 2 0\n-1 -3 0\n");
write("all.csv", STATES.join("\n"));
write("bits.csv", Array.from({ length: 60 }, (_, at) => allowed[(at % 7) % 4]).join("\n"));

const scoresOf = async (model) =>
  (await output(`score ${model} all.csv -q`))
    .trim()
    .split("\n")
    .slice(-8)
    .map((line) => line.split(",")[3]);

test("a fit under a CNF writes -Infinity, and goes through each circuit format", async () => {
  await output("fit bits.csv -o bits.tracta --learner psdd --constraints rules.cnf");
  const scores = await scoresOf("bits.tracta");
  expect(STATES.filter((_, at) => scores[at] !== "-Infinity")).toEqual(allowed);
  expect((await json("info bits.tracta")).rules).toEqual(["c1=1 or c2=1", "c1=0 or c3=0"]);
  for (const step of [
    "bits.tracta a.psdd.gz",
    "a.psdd.gz a.jpc",
    "a.jpc back.tracta",
    "a.psdd.gz a.sdd",
  ])
    await output(`convert ${step}`);
  expect(readFileSync(file("a.psdd.gz"))[0]).toBe(0x1f);
  expect((await scoresOf("back.tracta")).map((score) => Number(score).toFixed(5))).toEqual(
    scores.map((score) => Number(score).toFixed(5)),
  );
  await output("convert a.sdd uniform.tracta");
  expect((await json("query uniform.tracta --event c1=1 --event c2=0")).probability).toBeCloseTo(
    0.25,
    6,
  );
  for (const input of ["bits.tracta", "a.sdd", "a.vtree"]) {
    await output(`convert ${input} a.dot`);
    expect(readFileSync(file("a.dot"), "utf8")).toMatch(/^digraph.*c3/s);
  }
  const refused = await run("fit all.csv -o all.tracta --constraints rules.cnf -q");
  expect(refused.status).toBe(1);
  expect(refused.stderr).toMatch(
    /rows 1 and 2 break the rule "c1=1 or c2=1" \(line 3 of the CNF\).*--drop-violations/,
  );
});

test("a model converted from a formula imputes only what it allows", async () => {
  write("one.cnf", "p cnf 3 4\n1 2 3 0\n-1 -2 0\n-1 -3 0\n-2 -3 0\n");
  await output("convert one.cnf one.tracta");
  expect(await output("impute one.tracta -", "id,c1,c2,c3\n7,,,\n")).toMatch(
    /7,(1,0,0|0,1,0|0,0,1)/,
  );
});

test("convert replaces another vtree only when told to", async () => {
  const other = "vtree 1\nL 0 1\n";
  write("b.vtree", other);
  expect((await run("convert rules.cnf b.sdd")).stderr).toMatch(
    /would replace another.*--save-vtree/,
  );
  expect([readFileSync(file("b.vtree"), "utf8"), existsSync(file("b.sdd"))]).toEqual([
    other,
    false,
  ]);
  await output("convert rules.cnf b.sdd --save-vtree c.vtree");
  await output("convert b.sdd c.psdd --vtree c.vtree");
  expect((await run("convert rules.cnf d.sdd --max-nodes 4")).stderr).toMatch(/budget of 4 nodes/);
  expect((await run("convert c.vtree d.sdd")).status).toBe(2);
});

test("rules come from a file and from flags", async () => {
  write("none.txt", "# to do\n");
  expect((await run("fit penguins.csv -o p.tracta --rules none.txt")).stderr).toMatch(/no rule in/);
  write("rules.txt", "\ufeffif species=Gentoo then island=Biscoe\r\n");
  const fit = [
    "fit",
    "penguins.csv",
    "-o",
    "p.tracta",
    "--effort",
    "quick",
    "--rules",
    "rules.txt",
    "--rule",
  ];
  expect((await run([...fit, "body_mass_g<6000"])).stderr).toMatch(
    /break the rule "body_mass_g<6000" \(rule 1\)/,
  );
  expect(await output([...fit, "body_mass_g<6000", "--drop-violations"])).toMatch(/obeys 2 rules/);
  expect(
    (await json("query p.tracta --event island=Dream --given species=Gentoo")).probability,
  ).toBe(0);
  expect((await run("update p.tracta penguins.csv -o q.tracta")).status).toBe(1);
  await output("update p.tracta penguins.csv -o q.tracta --drop-violations");
  await output("report p.tracta penguins.csv -o p.html");
  expect(readFileSync(file("p.html"), "utf8")).not.toMatch(/NaN/);
});
