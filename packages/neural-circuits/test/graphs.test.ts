import { writeFileSync } from "node:fs";
import { needsData, temporaryFolder } from "@tracta/testing";
import { expect, test } from "vitest";
import { graphsFromTables, readTuGraphs, toGraphs } from "../src/gspn.js";

test.for([
  ["MUTAG", 188, 3371, 7442, ["label"]],
  ["PROTEINS", 1113, 43471, 162088, ["label", "x1"]],
])("%s is read", async ([name, ...wanted], context) => {
  const { count, vertexCount, sources, attributes, labels } = await readTuGraphs(
    needsData(context, `graphs/${name}`),
  );
  expect([
    count,
    vertexCount,
    sources.length,
    attributes.map((attribute) => attribute.name),
  ]).toEqual(wanted);
  expect(new Set(labels).size).toBe(2);
});

async function readFiles(files) {
  using folder = temporaryFolder();
  for (const [part, text] of Object.entries({
    A: "1, 2\r\n",
    graph_indicator: "1\n1\n3\n",
    graph_labels: "0\n1\n0",
    ...files,
  }))
    writeFileSync(folder.file(`T_${part}.txt`), text);
  return await readTuGraphs(folder.path, { name: "T" });
}

test("TU files may have empty graphs, isolated vertices and no attributes", async () => {
  const graphs = await readFiles({});
  expect([[...graphs.starts], graphs.labels, graphs.vertex(1), graphs.vertex(2)]).toEqual([
    [0, 2, 2, 3],
    ["0", "1", "0"],
    { degree: 1 },
    { degree: 0 },
  ]);
  expect((await readFiles({ A: "", node_attributes: "1, 2\nnan, 3\n4, 5\n" })).vertex(1)).toEqual({
    x1: null,
    x2: 3,
  });
});

test.each([
  [{ A: "1, 2\n2, 9\n" }, /Line 2 of .*T_A.txt names the unknown vertex 9/],
  [{ A: "1, 3\n" }, /two vertices of one graph/],
  [{ A: "1; 2\n" }, /Line 1 .* "1; 2"/],
  [{ graph_indicator: "2\n1\n3\n" }, /Line 2 .* rising order/],
  [{ node_labels: "1\n" }, /one for each of the 3 vertices/],
])("bad TU files are refused by line: %j", (files, message) =>
  expect(readFiles(files)).rejects.toThrow(message),
);

test("a missing folder is named", () =>
  expect(readTuGraphs("no/such")).rejects.toThrow(/no such_A.txt/));

const VERTICES = [
  { id: "p", team: "red", won: "yes", age: 31.5 },
  { id: "q", team: "blue", won: "no", age: null },
  { id: "r", team: "red", won: "yes", age: 40 },
];

test("tables are grouped into graphs, and repeated edges count once", () => {
  const edges = [
    { from: "p", to: "r" },
    { from: "r", to: "p" },
  ];
  const graphs = graphsFromTables(VERTICES, edges, { graph: "team", label: "won", degree: true });
  expect([graphs.ids, graphs.labels, [...graphs.sources], graphs.vertex(2)]).toEqual([
    ["p", "r", "q"],
    ["yes", "no"],
    [1, 0],
    { age: null, degree: 0 },
  ]);
  expect(graphs.take([1]).ids).toEqual(["q"]);
  expect(graphs.histograms()).toEqual([Float64Array.of(71.5, 2), Float64Array.of(0, 0)]);
  expect(graphsFromTables(VERTICES, []).sources.length).toBe(0);
});

test("unknown vertices and labels are refused by name", () => {
  expect(() => graphsFromTables(VERTICES, [{ from: "p", to: "z" }])).toThrow(
    /row 1 names the unknown vertex "z"/,
  );
  expect(() => graphsFromTables(VERTICES, [{ from: "p", to: "q" }], { graph: "team" })).toThrow(
    /different graphs/,
  );
  expect(() => graphsFromTables([...VERTICES, VERTICES[0]], [])).toThrow(/"p".*used again/);
  expect(() => toGraphs([{ vertices: [{}], edges: [[0, 1]] }])).toThrow(/Edge 0 of graph 0/);
  expect(() => graphsFromTables(VERTICES, []).edit(0, { team: "green" })).toThrow(
    /"team" takes one of/,
  );
});
