import { readFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { workplace } from "./command.js";

const { file, write, run, output, json } = workplace();
const read = (name) => readFileSync(file(name), "utf8");
const upTo = (length) => Array.from({ length }, (_, at) => at);
const turn = (rows) => rows[0].map((_, at) => rows.map((row) => row[at]));
const NAME = "=<script>a</script>";

function expectInert(page, table) {
  expect(read(page)).toMatch(/<svg.*=&(lt|#60);script/s);
  expect(read(page)).not.toMatch(/<script|NaN|undefined/);
  expect(read(table)).toContain(`'${NAME}`);
}

test("graph finds a chain of numbers or of bits, whichever way the table lies", async () => {
  const random = createRandom(1);
  const chain = (next) =>
    upTo(400).map(() => {
      let value = 0;
      return upTo(14)
        .map(() => (value = next(value)))
        .slice(-4);
    });
  const header = [NAME, "b", "c", "d"];
  const numbers = [header, ...chain((value) => Number((0.6 * value + random.normal()).toFixed(3)))];
  write("chain.csv", numbers.join("\n"));
  write("turned.csv", turn(numbers.map((row, at) => [at ? `s${at}` : "gene", ...row])).join("\n"));
  write(
    "bits.csv",
    [header, ...chain((bit) => (random.uniform() < 0.8 ? bit : 1 - bit))].join("\n"),
  );
  const strongest = ({ edges }) =>
    edges
      .slice(0, 3)
      .map(({ from, to }) => from + to)
      .sort();

  const found = await json(
    "graph chain.csv --html graph.html --table edges.csv --save graph.tracta",
  );
  expect(found).toMatchObject({ method: "graphical-lasso", chosenBy: "bic", rows: 400 });
  expectInert("graph.html", "edges.csv");
  expect(await json("graph turned.csv --samples-as-columns")).toEqual(found);
  write(
    "units.csv",
    numbers.map(([a, b, ...rest], at) => [a, at ? b / 1000 : b, ...rest]).join("\n"),
  );
  expect((await json("graph units.csv --keep 3")).columns).toEqual([NAME, "c", "d"]);
  const bits = await json("graph bits.csv --save bits.tracta");
  expect(bits.method).toBe("ising");
  for (const each of [found, bits, await json("graph chain.csv --method neighbours")])
    expect(strongest(each)).toEqual([`${NAME}b`, "bc", "cd"]);
  expect((await json("infer bits.tracta --given b=1")).marginals.c[1]).toBeGreaterThan(0.7);
  expect((await json("info graph.tracta")).kind).toBe("gaussian-graph");
  expect((await json("sample graph.tracta -n 3")).length).toBe(3);
}, 60_000);

test("communities parts two cliques, and tells what it drops", async () => {
  const clique = (names) =>
    names.flatMap((from, at) => names.slice(at + 1).map((to) => `${from},${to}`));
  const edges = [...clique([NAME, ..."bcdef"]), ...clique([..."vwxyz"]), "f,v", "v,f", "x,x"];
  const { stderr } = await run("communities - --html groups.html -o groups.csv", edges.join("\n"));
  expect(stderr).toMatch(/1 self-loop.*1 repeated edge.*communities of 6 and 5/s);
  expectInert("groups.html", "groups.csv");
  expect((await run("communities -", [...edges, "B,c"].join("\n"))).stderr).toContain(
    '"b" and "B" are two nodes',
  );
  write("pairs.csv", ["source,target", ...edges].join("\n"));
  expect(
    (await json("communities pairs.csv")).nodes.map(({ community }) => community).join(""),
  ).toBe("00000011111");
}, 60_000);

test("classify names the features that matter, and its model predicts", async () => {
  const random = createRandom(2);
  const kinds = upTo(24).map((at) => (at % 2 ? "ill" : "well"));
  const cells = upTo(40).map((gene) => [
    gene ? `g${gene}` : NAME,
    ...kinds.map((kind) => (random.normal() + (gene === 0 && kind === "ill" ? 8 : 0)).toFixed(2)),
  ]);
  write("genes.csv", [["gene", ...upTo(24).map((at) => `s${at}`)], ...cells].join("\n"));
  write(
    "kinds.csv",
    ["patient,kind", ...kinds.map((kind, at) => `s${at},${kind}`).reverse()].join("\n"),
  );
  write("samples.csv", turn([...cells, ["kind", ...kinds]]).join("\n"));

  const found = await json(
    "classify genes.csv --samples-as-columns --labels kinds.csv --html fit.html --table chosen.csv --save fit.tracta",
  );
  expect(found).toMatchObject({
    classes: ["ill", "well"],
    features: [{ name: NAME, qValue: expect.closeTo(0, 2) }],
  });
  expectInert("fit.html", "chosen.csv");
  expect(read("fit.html")).toMatch(/Cross-validation.*Coefficient path/s);
  expect(await json("classify samples.csv --target kind --test samples.csv")).toEqual({
    ...found,
    test: { rows: 24, errors: 0 },
  });
  expect(await output("predict fit.tracta genes.csv --samples-as-columns")).toMatch(
    /^sample,predicted,p_ill,p_well\ns0,well,.*\ns1,ill,/,
  );
}, 60_000);

test.each([
  ["classify penguins.csv", 2, /--target/],
  ["classify penguins.csv --target species --set depth=3", 2, /--set takes/],
  ["classify penguins.csv --target species --html penguins.csv", 1, /would replace/],
  ["graph penguins.csv --html same --save same", 2, /Two results/],
  ["graph penguins.csv --method ising --penalty bic", 2, /takes no --penalty bic/],
  ["communities penguins.csv --from bird", 1, /no column "bird"/],
])("refuses %s", async (line, status, message) => {
  expect(await run(line)).toMatchObject({
    status,
    stdout: "",
    stderr: expect.stringMatching(message),
  });
});
