import { writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { readTable } from "@tracta/data";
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

async function readFiles(files, options, locate = String) {
  using folder = temporaryFolder();
  for (const [part, text] of Object.entries({
    A: "1, 2\r\n",
    graph_indicator: "1\n1\n3\n",
    graph_labels: "0\n1\n0",
    ...files,
  }))
    writeFileSync(folder.file(`T_${part}.txt`), text);
  return await readTuGraphs(locate(folder.path), { name: "T", ...options });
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

test("a folder may be a URL, and reading can be cancelled", async () => {
  expect((await readFiles({}, {}, pathToFileURL)).count).toBe(3);
  await expect(readFiles({}, { signal: AbortSignal.abort() })).rejects.toThrow(/cancelled/);
});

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

test("edges keep their attributes, and count twice only if those differ", async () => {
  const edges = "from,to,bond\nq,r,single\nr,q,single\nq,r,double\np,q,";
  const graphs = await fromCsv("id\np\nq\nr", edges);
  const [{ labels }] = graphs.edgeAttributes;
  const bonds = Array.from(graphs.take([0]).edgeCells, (code) => labels[code] ?? "");
  expect([...graphs.sources]).toEqual([1, 0, 2, 2, 1, 1]);
  expect([bonds.slice(0, 2), bonds.slice(4).sort()]).toEqual([
    ["", ""],
    ["double", "single"],
  ]);
  expect(graphs.vertex(1)).toEqual({ degree: 2 });
  const read = await readFiles({ edge_labels: "7\n", edge_attributes: "0.5\n" });
  expect([...read.edgeCells]).toEqual([0, 0.5, 0, 0.5]);
  await expect(readFiles({ edge_labels: "1\n2\n" })).rejects.toThrow(/each of the 1 edges/);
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

async function fromCsv(vertices, edges, options) {
  const tables = await Promise.all([vertices, edges].map((text) => readTable(new Blob([text]))));
  return graphsFromTables(...tables, options);
}

test.each([
  ["id,x\n1.1,5\n1.10,6\nq,7", "from,to\n1.10,q"],
  ["id,x\nDE,5\nNA,6\nFR,7", "Source,Target\nNA,FR"],
  ["id,x\n1,5\n2,6\n3,7", "from,to\n2.0,3.0"],
])("names are matched as they are written: %j", async (vertices, edges) => {
  expect([...(await fromCsv(vertices, edges)).sources]).toEqual([2, 1]);
});

test("names may repeat across graphs if the edges name their graph", async () => {
  const vertices = "mol,id,toxic\nm,0,\nm,1,yes\nn,0,no\nn,1,no";
  const options = { graph: "mol", label: "toxic" };
  const { sources, labels } = await fromCsv(vertices, "mol,from,to\nn,0,1", options);
  expect([[...sources], labels]).toEqual([
    [3, 2],
    ["yes", "no"],
  ]);
  await expect(fromCsv(vertices, "from,to\n0,1", options)).rejects.toThrow(
    /edges the column "mol"/,
  );
  await expect(fromCsv(vertices, "mol,from,to\nk,0,1", options)).rejects.toThrow(
    /"0" of graph "k"/,
  );
});

test("a graph with two labels, a vertex without a graph and malformed objects are refused", () => {
  expect(() => graphsFromTables(VERTICES, [], { label: "won" })).toThrow(/one label.*"yes", "no"/);
  expect(() => graphsFromTables([...VERTICES, { id: "s" }], [], { graph: "team" })).toThrow(
    /row 4 names no graph/,
  );
  expect(() => graphsFromTables(VERTICES, [{ a: "p", b: "r" }])).toThrow(/option "from"/);
  expect(() => toGraphs([{ vertices: [null], edges: [] }])).toThrow(/Vertex 0 is not an object/);
  expect(() => toGraphs([{ vertices: [{}, {}], edges: ["01"] }])).toThrow(/must be a pair/);
});
