import { mkdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { workplace } from "./command.js";

const { file, write, run, output, json } = workplace();
const range = (count) => Array.from({ length: count }, (_, at) => at);
function folder(name, files) {
  mkdirSync(file(name));
  for (const [own, lines] of Object.entries(files)) write(`${name}/${own}`, lines.join("\n"));
}

/** Rings of six atoms, sorted or mixed. The rows of all rings are interleaved. */
const atomOf = (ring, at) => (ring % 2 ? "CcCcCc" : "CCCccc")[at];
const places = range(6).flatMap((at) => range(40).map((ring) => [ring, at]));
const classOf = (ring) => (ring < 10 ? ring % 2 : "");
folder("rings", {
  "Nodes.csv": [
    "graph,id,atom,mixed",
    ...places.map(([ring, at]) => `r${ring},${at},${atomOf(ring, at)},${classOf(ring)}`),
  ],
  "edges.csv": [
    "graph,source,target",
    ...places.map(([ring, at]) => `r${ring},${at},${(at + 1) % 6}`),
  ],
});

test("a few labels classify graphs, and the target is no attribute", async () => {
  const model = await json("fit rings -o mixed --learner graph-predictor --target mixed");
  expect(model.columns).toEqual(["atom"]);
  const rows = await json("predict mixed rings");
  expect(rows.map(({ graph, predicted }) => [graph, predicted])).toEqual(
    range(40).map((ring) => [`r${ring}`, `${ring % 2}`]),
  );
  expect((await run("impute mixed rings")).stderr).toMatch(/--learner gspn/);
  const before = readFileSync(file("rings/Nodes.csv"));
  expect((await run("predict mixed rings -o rings/Nodes.csv")).stderr).toMatch(/would replace/);
  expect(readFileSync(file("rings/Nodes.csv"))).toEqual(before);
});

test("vertices are filled in, scored and embedded by their bonds, in the file's order", async () => {
  const pairs = range(80);
  const bond = (pair) => (pair & 2 ? "differs" : "same");
  folder("pairs", {
    "vertices.csv": [
      "graph,id,kind",
      ...pairs.map((pair) => `${pair},a${pair},${"xy"[pair & 1]}`),
      ...pairs.map((pair) => `${pair},b${pair},${"xy"[(pair ^ (pair >> 1)) & 1]}`),
    ],
    "edges.csv": ["from,to,bond", ...pairs.map((pair) => `a${pair},b${pair},${bond(pair)}`)],
  });
  await output("fit pairs -o kinds --learner gspn --set states=4 --set epochs=60");
  folder("asked", {
    "vertices.csv": ["graph,id,kind,note", "1,p,x,1.50", "2,q,x,2", "1,r,,3", "2,s,,4"],
    "edges.csv": ["from,to,bond", "r,p,same", "q,s,differs"],
  });
  expect(await output("impute kinds asked")).toBe(
    "graph,id,kind,note\n1,p,x,1.50\n2,q,x,2\n1,r,x,3\n2,s,y,4\n",
  );
  const scores = (await json("predict kinds asked")).map(({ score }) => score);
  expect(scores.map((score) => score < -0.1)).toEqual([true, true, false, false]);
  expect(Object.keys((await json("predict kinds asked --embed"))[0]).at(-1)).toBe("code_8");
  write("asked/edges.csv", "from,to,bond\nr,p,Same");
  expect((await run("predict kinds asked")).stderr).toMatch(/not know "Same" in column "bond"/);
  write("asked/vertices.csv", "graph,id,kind\n1,p,\n1,r,");
  expect(await output("impute kinds asked")).toMatch(/^graph,id,kind\n1,p,[xy]\n1,r,[xy]\n$/);
});

test("a folder in the TU format gets degrees, in the fit and after it", async () => {
  const graphs = range(20);
  const sides = (graph) => range(2 + (graph % 2));
  folder("shapes", {
    "S_graph_indicator.txt": graphs.flatMap((graph) => [graph + 1, graph + 1, graph + 1]),
    "S_A.txt": graphs.flatMap((graph) =>
      sides(graph).map((at) => `${3 * graph + at + 1}, ${3 * graph + ((at + 1) % 3) + 1}`),
    ),
    "S_graph_labels.txt": graphs.map((graph) => graph % 2),
  });
  await output("fit shapes -o closed --learner graph-predictor --target graph_label");
  const rows = await json("predict closed shapes");
  expect(rows.map(({ predicted }) => Number(predicted))).toEqual(graphs.map((graph) => graph % 2));
});

test("what is no folder of graphs is refused by its cause", async () => {
  folder("half", { "edges.csv": ["from,to", "1,2"] });
  expect((await run("fit half -o m --learner gspn")).stderr).toMatch(/no vertices.csv in "half"/);
  expect((await run("fit penguins.csv -o m --learner gspn")).stderr).toMatch(/takes graphs/);
  expect((await run("fit rings -o m --learner graph-predictor --target atom")).stderr).toMatch(
    /must have one label in column "atom"/,
  );
});
