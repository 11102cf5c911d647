import { gzipSync } from "node:zlib";
import { TractaError } from "@tracta/core";
import { temporaryFolder } from "@tracta/testing";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  compileNetwork,
  formatEvidence,
  formatNetwork,
  formatResult,
  Network,
  parseNetwork,
  readEvidence,
  readNetwork,
  readResult,
  writeNetwork,
} from "../src/index.js";
import { failureOf, randomNetwork, sprinkler } from "./support/models.js";

const bytes = (text) => new TextEncoder().encode(text);
const tablesOf = ({ factors }) => factors.map(({ values }) => [...values]);

const BIF = `network "a {net}" { property note = "x; }" ; }
variable Wetter heute { type discrete [ 2 ] { sehr schön, 雨 }; property url = http://a.b/c; }
// variable ghost { type discrete [ 1 ] { x }; }
variable b { type discrete [ 3 ] { <5, (5,9], a/b }; }
probability ( b | Wetter heute ) { /* out of order */
  (雨) 0.3333, 0.3333, 0.3333;
  (sehr schön) 0.5, 2.5e-1, .25;
}
probability ( Wetter heute ) { table 0.2, 0.8; }
`;
const NET = `% a comment
class c { inputs = (); node_size = (1 2);
discrete node a { label = "a; % }"; states = ("x y" "z"); }
node b { states = ("" ""); subtype = number; state_values = (5 7); }
potential (a |) { }
potential (b | a) { data = ((0.1 0.9) % a = x y
  (0.6 0.4)); experience = (1 1); }
}
`;
const XML = `<?xml version="1.0"?>
<!DOCTYPE BIF [ <!ELEMENT BIF ( NETWORK )*> <!ATTLIST BIF VERSION CDATA #REQUIRED> ]>
<BIF VERSION="0.3"><NETWORK><NAME>n</NAME>
<VARIABLE><NAME>a &amp; b</NAME><OUTCOME>&lt;5</OUTCOME><OUTCOME><![CDATA[>5]]></OUTCOME></VARIABLE>
<DEFINITION><FOR> a &amp; b </FOR><TABLE><!-- rows -->
0.25 0.75</TABLE></DEFINITION>
</NETWORK></BIF>`;
const UAI = "# a net\nBAYES\n2\n2 2 # sizes\n2\n2 1 0\n1 1\n4\n0.1 0.9\n0.6 0.4\n2\n0.5 0.5\n";
const ERGO =
  "2\n2 2\n1 1\n0\n/* Probabilities */\n4\n0.1 0.9\n0.6 0.4\n2\n0.5 0.5\n/* Names */\np q\n/* Labels */\nu v\nw x\n";

test("BIF with odd names, comments and shuffled rows reads alike in any encoding", async () => {
  const windows = `\ufeff${BIF.replaceAll("\n", "\r\n")}`;
  for (const source of [
    bytes(BIF),
    bytes(windows),
    Buffer.from(windows, "utf16le"),
    gzipSync(BIF),
  ]) {
    const network = await readNetwork(source);
    expect(network.variables).toEqual([
      { name: "Wetter heute", states: ["sehr schön", "雨"] },
      { name: "b", states: ["<5", "(5,9]", "a/b"] },
    ]);
    expect(tablesOf(network)).toEqual([
      [0.2, 0.8],
      [0.5, 0.25, 0.25, 1 / 3, 1 / 3, 1 / 3],
    ]);
  }
});

test("BIF 0.15 needs no commas, has default rows, and lists a table with the child slowest", async () => {
  const network = await parseNetwork(`Any text may stand here.
    probability ( "c" "a" "b" ) { table 0.99 0.97 0.9 0.3 0.01 0.03 0.1 0.7 ; }
    variable "a" { type discrete[2] { "t" "f" }; } variable b { type discrete[2] { t f }; }
    variable "c" { type discrete[2] { t, f }; }
    probability ( a ) { default 0.5 0.5; } probability ( b a ) { default 1 0; (f) 0 1; }`);
  expect(tablesOf(network).slice(1)).toEqual([
    [1, 0, 0, 1],
    [0.99, 0.01, 0.97, 0.03, 0.9, 0.1, 0.3, 0.7],
  ]);
});

test("the other formats are told apart and read as they are described", async () => {
  const [net, xml, uai, ergo] = await Promise.all(
    [NET, XML, UAI, ERGO].map((text) => parseNetwork(text)),
  );
  expect(net.variables.map(({ states }) => states)).toEqual([
    ["x y", "z"],
    ["5", "7"],
  ]);
  expect(tablesOf(net)).toEqual([
    [0.5, 0.5],
    [0.1, 0.9, 0.6, 0.4],
  ]);
  expect(xml.variables).toEqual([{ name: "a & b", states: ["<5", ">5"] }]);
  expect(tablesOf(xml)).toEqual([[0.25, 0.75]]);
  expect(tablesOf(uai)).toEqual([
    [0.1, 0.9, 0.6, 0.4],
    [0.5, 0.5],
  ]);
  expect(ergo.factors).toEqual(uai.factors);
  expect(ergo.edges).toEqual([{ from: "q", to: "p" }]);
});

test.for(["bif", "xmlbif", "net", "uai"])("any network survives %s", async (format) => {
  const unit = fc.constantFrom(
    ..."ab1 \n\r\t\"'\\/*%<>&;,|(){}[]=#é雨😀",
    "__proto__",
    "table",
    "//",
  );
  const names = fc.uniqueArray(fc.string({ unit, minLength: 1, maxLength: 5 }), {
    minLength: 8,
    maxLength: 8,
  });
  const survives = async (seed, words) => {
    const { factors, sizes } = randomNetwork(seed, { type: "bayesian" });
    const variables = sizes.map((size, at) => ({ name: words[at], states: words.slice(-size) }));
    const network = new Network({ type: "bayesian", variables, factors });
    const read = await parseNetwork(await formatNetwork(network, { format }));
    expect(read.factors).toEqual(factors);
    if (format !== "uai") expect(read.variables).toEqual(variables);
  };
  await fc.assert(fc.asyncProperty(fc.nat(), names, survives), { seed: 1, numRuns: 300 });
});

test("files are written by their extension, and DOT keeps names as text", async () => {
  using folder = temporaryFolder();
  await writeNetwork(sprinkler(), folder.file("s.NET.gz"));
  expect(await readNetwork(folder.file("s.NET.gz"), { format: "net" })).toEqual(sprinkler());
  const markov = await parseNetwork("MARKOV 3 1 1 1 2 2 1 0 3 0 1 2 1 1 1 1");
  expect(await formatNetwork(markov, { format: "dot" })).toMatch(/^graph.*v0 -- v1.*f1 -- v2/s);
  expect((await failureOf(() => writeNetwork(markov, folder.file("m.bif")))).code).toBe(
    "unsupported",
  );
  const odd = await parseNetwork(XML.replaceAll("a &amp; b", '"]; x\\'));
  expect(await formatNetwork(odd, { format: "dot" })).toContain('[label="\\"]; x\\\\"];');
});

const manyParents = Array.from({ length: 40 }, (_, at) => `v${at}`);
const HUGE = `${manyParents.map((name) => `variable ${name} { type discrete [2] {a, b}; }`).join(" ")}
  probability ( ${manyParents} ) { default 0.5, 0.5; }`;
const withEntity = (declaration) =>
  XML.replace("<!ELEMENT", `${declaration} <!ELEMENT`).replace("&lt;5", "&e;");

test.for(
  [
    [BIF.replace("0.2, 0.8", "0.5, 0.4"), /Line 9 .* sums to 0.9/],
    [BIF.replace("0.3333, 0.3333, 0.3333", "0.5, 0.4, 0"), /Line 6 .* sums to 0.9/],
    [BIF.replace(", .25", ""), /Line 7 .* has 2 entries, but needs 3/],
    [BIF.replace("(雨)", "(sehr schön)"), /Line 7 .* given twice/],
    [BIF.replace("(雨)", "(snow)"), /Line 6 .* no state "snow"/],
    [BIF.replace(/\(雨\).*/, ""), /Line 5 .* has 1 rows, but needs 2/],
    [BIF.replace("heute ) { table", "heute | b ) { default"), /Line [59] .* form a cycle/],
    [BIF.replace(/probability \( W.*/, ""), /Line 2 .* has no table/],
    [BIF.slice(0, -8), /Line 9 .* cut short/],
    [HUGE, /Line 2 .* need 1.1e\+12 entries/],
    [NET.replace("0.6 0.4", "0 0"), /Line 7 .* sums to 0\./],
    [NET.replace("0.6 0.4", "1"), /Line 6 .* has 3 entries, but needs 4/],
    [NET.replace("discrete", "continuous"), /Line 3 .* Only discrete/],
    [NET.replace("{ }", "{ model_data = (Binomial (1, 0.2)); }"), /Line 5 .* only an expression/],
    [XML.replace("0.75", "0.65"), /Line 6 .* sums to 0.9/],
    [XML.replace("0.75", "0.75 0"), /Line 5 .* has 3 entries/],
    [withEntity('<!ENTITY e SYSTEM "absent.txt">'), /Line 4 .* entity/],
    [withEntity('<!ENTITY d "xx"> <!ENTITY e "&d;&d;&e;">'), /Line 4 .* entity/],
    ["<a>".repeat(100_000), /nested too deeply/],
    [UAI.replace("0.6 0.4", "0.5 0.4"), /Line 10 .* sums to 0.9/],
    [UAI.replace("\n4\n", "\n3\n"), /Line 8 .* declares 3 entries/],
    [`${UAI}7`, /Line 13 .* nothing after/],
    ["MARKOV 3 9999 9999 9999 1 3 0 1 2 999700029999", /need 999,700,029,999 entries/],
    ["MARKOV 1 4000000000 0", /4,000,000,000 states/],
    ["a,b\n1,2\n", /not a network/],
  ].map(([text, message]) => ({ text, message })),
)("a fault is named: $message", async ({ text, message }) => {
  expect((await failureOf(() => parseNetwork(text))).message).toMatch(message);
});

const EDITS = fc.array(
  fc.tuple(
    fc.nat(),
    fc.nat(6),
    fc.constantFrom("", "9999999999", "-1", "1e999", "/*", ...'0123"(){}<>;|,\n'),
  ),
  { minLength: 1, maxLength: 3 },
);
const edited = (text, edits) =>
  edits.reduce(
    (now, [at, cut, put]) =>
      now.slice(0, at % now.length) + put + now.slice((at % now.length) + cut),
    text,
  );

async function expectSoundOrRefused(text, use) {
  const check = async (edits) => {
    const error = await use(edited(text, edits)).then(
      () => undefined,
      (thrown) => thrown,
    );
    if (error && !(error instanceof TractaError)) throw error;
  };
  await fc.assert(fc.asyncProperty(fc.noBias(EDITS), check), { seed: 2, numRuns: 1000 });
}

test.for(Object.entries({ BIF, NET, XML, UAI, ERGO }))(
  "damaged %s is sound or refused",
  ([, text]) =>
    expectSoundOrRefused(text, async (damaged) => {
      const { logEvidence } = await (await compileNetwork(await parseNetwork(damaged))).marginals();
      expect(logEvidence).not.toBeNaN();
    }),
);

test("evidence is read in either dialect, and written", async () => {
  const network = sprinkler();
  const read = (text, options) => readEvidence(bytes(text), network, options);
  for (const text of ["1 2 1", "1\n1 2 1", "/* Evidence */ 1\n2 1 # rain", '{"rain": "no"}']) {
    expect(await read(text)).toEqual({ rain: "no" });
  }
  for (const text of ["0", "1 0", ""]) expect(await read(text)).toEqual({});
  expect(await read("2 1 0 1 0")).toEqual({ sprinkler: "on" });
  expect(await read("2 1 0 1 0", { dialect: "sets", set: 1 })).toEqual({ cloudy: "no" });
  expect(formatEvidence(network, { rain: "no", cloudy: "yes" })).toBe("2 2 1 0 0\n");
  for (const [text, message] of [
    ["1\n9 0", /Line 2 .* no variable 9/],
    ["1 0 2", /no state 2/],
    ["2 0 1 0 0", /two states/],
    ["3 0 1", /does not fit/],
    ["2 1 0 1 1 2 1", /2 sets/],
  ]) {
    expect((await failureOf(() => read(text))).message).toMatch(message);
  }
  await expectSoundOrRefused("2 2 1 0 0 ".padEnd(24), (text) => read(text));
});

test("results are written, and read in either dialect", async () => {
  const network = sprinkler();
  const compiled = await compileNetwork(network);
  const read = (text) => readResult(bytes(text), network);
  for (const result of [
    { task: "PR", log10Evidence: -411.5 },
    { task: "MAR", marginals: (await compiled.marginals()).marginals },
    { task: "MPE", assignment: (await compiled.mostProbable()).assignment },
  ]) {
    const text = formatResult(network, result);
    const older = text.replace("\n", "\n1\n0\n-BEGIN-\n1\n");
    for (const form of [text, older]) expect(await read(form)).toEqual(result);
    await expectSoundOrRefused(older, read);
  }
});
