import { toTable } from "@tracta/data";
import { needsData } from "@tracta/testing";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readGraph, toGraph } from "../src/communities.js";
import { listen, QUIET, upTo } from "./support/close.js";

const read = (text, options = {}) =>
  readGraph(new TextEncoder().encode(text), { ...QUIET, ...options });
const spell = (graph) =>
  graph
    .edges()
    .map((edge) => edge.join("-"))
    .join(" ");

test("cliques, chordality and separation equal their definitions on small graphs", () => {
  const node = fc.integer({ min: 0, max: 6 });
  const subsets = upTo(128)
    .map((bits) => upTo(7).filter((at) => (bits >> at) & 1))
    .slice(1);
  fc.assert(
    fc.property(fc.array(fc.tuple(node, node), { maxLength: 22, size: "max" }), (pairs) => {
      const graph = toGraph(pairs, { ...QUIET, nodes: upTo(7) });
      const linked = (a, b) =>
        a !== b && pairs.some((pair) => pair.includes(a) && pair.includes(b));
      const reach = (start, within) =>
        within.reduce(
          (found) => within.filter((a) => found.some((b) => a === b || linked(a, b))),
          [start],
        );
      const isMaximal = (set) =>
        upTo(7).every((a) => set.includes(a) === set.every((b) => a === b || linked(a, b)));
      const isHole = (set) =>
        set.length > 3 &&
        set.every((a) => set.filter((b) => linked(a, b)).length === 2) &&
        reach(set[0], set).length === set.length;
      expect(graph.maximalCliques().map(String).sort()).toEqual(
        subsets.filter(isMaximal).map(String).sort(),
      );
      expect(graph.isChordal()).toBe(!subsets.some(isHole));
      expect(graph.separated("0", "1", ["2", "3"])).toBe(!reach(0, [0, 1, 4, 5, 6]).includes(1));
      expect(graph.neighbours("0")).toEqual(
        upTo(7)
          .filter((other) => linked(0, other))
          .map(String),
      );
    }),
    { seed: 1, numRuns: 200 },
  );
});

test.each([
  ["numbers apart by spaces", "1 2\n2  3\n", "1-2 2-3"],
  ["comments", "# A graph, with\n# FromNodeId\tToNodeId\n1\t2\n% more\n2\t3\n", "1-2 2-3"],
  ["a header that names the ends", "weight,Target,Source\n1,b,a\n2,c,b\n", "a-b b-c"],
  ["a header over numbers", "u,v\n1,2\n2,3\n", "1-2 2-3"],
  ["a header over names", "user;friend\r\nAnn Lee;Bo\r\nBo;Cy\r\n", "Ann Lee-Bo Bo-Cy"],
  ["names and no header", "Ann,Bo\nBo,Cy\n", "Ann-Bo Bo-Cy"],
  ["names that look like something else", "007,7\n7,NA\n#tag,7\n", "007-7 7-NA 7-#tag"],
  ["networkx's attributes", "0 1 {'weight': 4}\n1 2 {}\n", "0-1 1-2"],
  [
    "GML",
    'Creator "x"\ngraph\n[ edge [ source 2 target 1 ] node [ id 1 label "A&amp;B" graphics [ x 1 ] ]\nnode [ id 2 label "[&#233;]" ] ]',
    "A&B-[é]",
  ],
])("reads %s", async (_, text, edges) => {
  expect(spell(await read(text))).toBe(edges);
});

test("tells what it drops", async () => {
  const { options, told } = listen();
  const graph = await read("from,to,weight\na,b,1\nb,a,1\nc,c,2\nd,,1\n", options);
  expect([graph.nodes, spell(graph)]).toEqual([["a", "b", "c", "d"], "a-b"]);
  expect(told()).toMatch(
    /weight from "weight".*one end is empty.*"d".*1 self-loop, at "c".*1 repeated edge/s,
  );
  expect(
    spell(toGraph(toTable([{ x: "p", y: "q", z: "r" }]), { ...QUIET, from: "z", to: "x" })),
  ).toBe("r-p");
});

test.each([
  ["", /no edges/],
  ["a\nb\n", /two columns/],
  ["graph [\nnode [ id 1 ]\nedge [ source 1 target 9 ] ]", /Line 3.*"9"/],
  ["graph [ node [ id 1 ] node [ id 1 ] ]", /second node/],
  ["graph [ node [ id 1 graphics [ x", /cut short/],
])("refuses %j", async (text, message) => {
  await expect(read(text)).rejects.toThrow(message);
});

test("reads the political blogs", async (context) => {
  const { options, told } = listen();
  const graph = await readGraph(needsData(context, "graphs/polblogs.gml.gz"), options);
  expect([graph.nodes.length, graph.edgeCount, graph.components()[0].length]).toEqual([
    1490, 16_715, 1222,
  ]);
  expect(told()).toMatch(/directed.*3 self-loops/s);
});
