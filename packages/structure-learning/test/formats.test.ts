import { gzipSync } from "node:zlib";
import { CircuitBuilder, evidenceFromRows } from "@tracta/circuits";
import { createRandom, TractaError } from "@tracta/core";
import { readTable } from "@tracta/data";
import { needsData } from "@tracta/testing";
import { expect, test } from "vitest";
import * as formats from "../src/formats.js";
import { compileCnf, countModels } from "../src/logic.js";
import { checkPsdd, fitPsdd, psddFromCircuit, psddFromSdd, psddToCircuit } from "../src/psdd.js";
import {
  assignments,
  bytes,
  engine,
  largestGap,
  probabilities,
  randomCnf,
  randomVtree,
  range,
  satisfies,
  sum,
} from "./support/logic.js";

const { readCnf, readVtree, readSdd, readPsdd, readJpc } = formats;
const READERS = { Cnf: readCnf, Vtree: readVtree, Sdd: readSdd, Psdd: readPsdd, Jpc: readJpc };

async function example(seed) {
  const random = createRandom(seed);
  const [cnf, vtree] = [randomCnf(random, 6, seed % 7), randomVtree(random, 6)];
  const all = assignments(range(6).map(() => 2));
  const rows = all.filter((row) => satisfies(cnf, row) && random.integer(2));
  const sdd = await compileCnf(cnf, { vtree });
  return { cnf, vtree, all, sdd, psdd: fitPsdd(psddFromSdd(sdd), evidenceFromRows(rows)) };
}

test.each(range(8))("every format reads back what was written (seed %i)", async (seed) => {
  const { cnf, vtree, all, sdd, psdd } = await example(seed);
  expect(await formats.readCnf(bytes(formats.formatCnf(cnf)))).toMatchObject(cnf);
  expect(await formats.readVtree(gzipSync(formats.formatVtree(vtree)))).toEqual(vtree);
  expect(await formats.readSdd(bytes(formats.formatSdd(sdd)), { vtree })).toEqual(sdd);
  const again = await formats.readPsdd(
    Buffer.from(`\ufeff${formats.formatPsdd(psdd).replaceAll("\n", " \r\n")}`, "utf16le"),
  );
  const circuit = await formats.readJpc(bytes(formats.formatJpc(psddToCircuit(psdd))));
  expect(again.vtree).toEqual(vtree);
  for (const read of [again, circuit, await psddFromCircuit(circuit)]) {
    expect(largestGap(await probabilities(read, all), await probabilities(psdd, all))).toBeLessThan(
      1e-14,
    );
  }
});

test("a clause may span lines, and keeps the line that it starts on", async () => {
  const text = "c note\np cnf 3 2\n1 -2\n3 0 -1\n0\n%\n0\n";
  expect(await formats.readCnf(bytes(text))).toEqual({
    variables: 3,
    clauses: [[1, -2, 3], [-1]],
    lines: [3, 4],
  });
});

test("a .jpc file holds blocks of many units, and each kind of leaf", async () => {
  const builder = new CircuitBuilder([
    { kind: "category", states: 3 },
    { kind: "category", states: 2 },
    { kind: "real" },
  ]);
  const bells = [0, 1, 2].map((mean) => ({ mean: [mean], covariance: [[1 + mean]] }));
  const leaves = [
    builder.categorical(0, [
      [1, 2, 0],
      [3, 1, 1],
      [1, 1, 1],
    ]),
    builder.bernoulli(1, [0.2, 1, 0.5]),
    builder.gaussian([2], bells),
  ];
  const circuit = builder.build(builder.sum([builder.product(leaves)], [1, 3, 0]));
  const rows = assignments([3, 2, 2]);
  const read = await formats.readJpc(bytes(formats.formatJpc(circuit)));
  expect(
    largestGap(await probabilities(read, rows), await probabilities(circuit, rows)),
  ).toBeLessThan(1e-14);
  await expect(psddFromCircuit(circuit)).rejects.toThrow(/not a PSDD/);
  const counted = await formats.readJpc(
    bytes(`jpc 3\nB 0 0 1 2 ${Math.log(0.25)}\nI 1 0 2 2\nP 2 0 2 0 1`),
  );
  expect(
    largestGap(
      await probabilities(counted, [
        [1, 2],
        [2, 2],
        [1, 0],
      ]),
      [0.375, 0.0625, 0],
    ),
  ).toBeLessThan(1e-12);
});

test.each([
  ["Cnf", "1 2 0", /Line 1 .*p cnf/],
  ["Cnf", "p cnf 2 1\n1 3 0", /Line 2 .*from -2 to 2, not "3"/],
  ["Cnf", "p cnf 2 2\n1 0\n\n2", /Line 4 .*does not end with 0/],
  ["Cnf", "p cnf 2 2\n1 0", /Line 1 .*declares 2 clauses/],
  ["Cnf", "p cnf 99999999999 0", /Line 1 .*to 200000/],
  ["Vtree", "vtree 3\nL 0 1\nL 1 1", /Line 3 .*already has a leaf/],
  ["Vtree", "vtree 3\nL 0 1\nI 1 0 0", /Line 3 .*already has a parent/],
  ["Vtree", "vtree 3\nL 0 1\nL 1 3\nI 2 0 1", /Line 3 .*without a gap/],
  ["Vtree", "vtree 3\nL 0 1\nL 1 2", /Line 2 .*cut short/],
  ["Vtree", "c nothing", /no nodes/],
  ["Sdd", "sdd 2\nL 0 0 1\nD 1 1 1 0 7", /Line 3 .*no earlier line has the id 7/],
  ["Sdd", "sdd 3\nL 0 0 1\nL 1 2 2\nD 2 1 1 0 1", /Line 4 .*do not cover/],
  ["Sdd", "sdd 3\nL 0 0 1\nL 1 2 2\nD 2 1 2 0 1 0 1", /Line 4 .*overlap/],
  [
    "Sdd",
    "sdd 5\nL 0 0 2\nL 1 0 -2\nL 2 2 1\nF 3\nD 4 1 2 0 2 1 3",
    /Line 6 .*do not fit the vtree/,
  ],
  ["Psdd", "sdd 1\nT 0", /Line 1 .*"psdd"/],
  ["Psdd", "psdd 1\nT 0 0 1 0.3", /Line 2 .*logarithm/],
  ["Psdd", "psdd 2\nL 0 0 1\nL 0 0 2", /Line 3 .*already that of line 2/],
  ["Psdd", "psdd 3\nL 0 0 1\nL 1 0 2\nD 2 0 1 0 1 -1", /Line 4 .*sum to 0.3679/],
  ["Psdd", "psdd 3\nL 0 0 1\nL 1 0 2\nD 2 0 999999999999 0 1 0", /Line 4 .*fields/],
  ["Psdd", "psdd 2\nL 0 0 1\nD 1 0 1 0 0 0", /Line 3 .*no vtree/],
  ["Psdd", "psdd 2\nL 0 0 1\nL 1 0 2", /Line 3 .*cut short/],
  ["Jpc", "jpc 2\nL 0 0 1\nP 1 0 2 0 0", /Line 3 .*share a variable/],
  ["Jpc", "jpc 3\nL 0 0 1\nL 1 0 2\nS 2 0 2 0 -0.6931 1 -0.6931", /Line 4 .*different variables/],
  ["Jpc", "jpc 1\nX 0 0 1", /Line 2 .*starts with "X"/],
])("a malformed %s file is refused with its line: %j", async (format, text, message) => {
  await expect(READERS[format](bytes(text), { vtree: [0, 1] })).rejects.toThrow(message);
});

test("a file with any field changed is read or refused, and never crashes", async () => {
  const { cnf, vtree, sdd, psdd } = await example(3);
  const texts = {
    ...{
      Cnf: formats.formatCnf(cnf),
      Vtree: formats.formatVtree(vtree),
      Sdd: formats.formatSdd(sdd),
    },
    ...{ Psdd: formats.formatPsdd(psdd), Jpc: formats.formatJpc(psddToCircuit(psdd)) },
  };
  const random = createRandom(1);
  const words = ["", "0", "1", "2", "5", "-1", "x", "1e999", "-Infinity", "\n", "D", "T", "F"];
  for (const [format, text] of Object.entries(texts)) {
    const fields = text.replace(/^c.*\n/gm, "").split(/(\s)/);
    for (let trial = 0; trial < 200; trial++) {
      const changed = fields.with(
        random.integer(fields.length),
        words[random.integer(words.length)],
      );
      await READERS[format](bytes(changed.join("")), { vtree }).catch((error) =>
        expect(error).toBeInstanceOf(TractaError),
      );
    }
  }
});

test("drawings keep names as text, and refuse large circuits", async () => {
  const { vtree, sdd, psdd } = await example(3);
  const columns = range(6).map((at) => ({ name: `a"|\\${at}`, labels: ["<no>", "y&s"] }));
  for (const drawn of [vtree, sdd, psddToCircuit(psdd)]) {
    const dot = formats.formatDot(drawn, { columns });
    expect(dot).toContain('a\\"');
    expect(dot.replace(/"(\\.|[^"\\\n])*"/g, "")).not.toMatch(/["\\|]/);
  }
  const wide = psddFromSdd(await compileCnf({ variables: 600, clauses: [] }));
  expect(() => formats.formatDot(psddToCircuit(wide))).toThrow(/at most 1000 nodes/);
});

test("public files give their published figures", async (context) => {
  const file = (name) => needsData(context, `circuits/${name}`);
  const little = await formats.readPsdd(file("psdd/little_4var.psdd"));
  expect(
    largestGap(
      await probabilities(little, [
        [0, 0, 0, 0],
        [1, 1, 1, 1],
      ]),
      [0.07, 0.02],
    ),
  ).toBeLessThan(1e-12);
  expect(countModels(await compileCnf(await formats.readCnf(file("cnf/C17_mince.cnf"))))).toBe(32n);
  const vtree = await formats.readVtree(file("sdd/big-swap.vtree"));
  expect(countModels(await formats.readSdd(file("sdd/big-swap.sdd"), { vtree }))).toBe(120n);
  const table = await readTable(needsData(context, "twenty/nltcs.test.data.gz"));
  const rows = { rows: table.rowCount, columns: table.columns.map(({ codes }) => codes) };
  for (const [name, expected] of [
    ["nltcs", -6.044764],
    ["nltcs.clt", -6.759045],
  ]) {
    const psdd = await formats.readPsdd(file(`psdd/${name}.psdd`));
    await checkPsdd(psdd);
    expect(psdd.vtree).toEqual(await formats.readVtree(file("psdd/nltcs.vtree")));
    const logs = await (await engine.compile(psddToCircuit(psdd))).logLikelihood(rows);
    expect(sum(logs) / rows.rows).toBeCloseTo(expected, 6);
  }
});

test.each(["c p show 2 0", "c ind 1 2 0", "c p weight -1 0.25 0"])(
  "%s is refused by name",
  async (line) => {
    const text = new TextEncoder().encode(`p cnf 2 1\n1 2 0\n${line}\n`);
    await expect(readCnf(text)).rejects.toThrow(/Line 3.*"c (p show|ind|p weight)"/);
  },
);
