import { readFileSync } from "node:fs";
import { NetworkBuilder, parseNetwork } from "@tracta/graphical-models";
import { expect, test } from "vitest";
import { networkSvg } from "../dist/report.js";
import { workplace } from "./command.js";

const { file, write, run, output, json } = workplace();

const LAWN = `network lawn {}
variable rain { type discrete [2] { yes, no }; }
variable grass { type discrete [2] { wet, dry }; }
variable shoes { type discrete [2] { muddy, clean }; }
probability (rain) { table 0.2, 0.8; }
probability (grass | rain) { (yes) 0.9, 0.1; (no) 0.25, 0.75; }
probability (shoes | grass) { (wet) 0.5, 0.5; (dry) 0, 1; }
`;
write("lawn.bif", LAWN);
write("small.uai", "MARKOV 3 2 2 3 2 2 0 1 2 2 1 4 1 2 3 0 6 1 2 0 1 4 1");
write("small.evid", "1 2 2");

test("infer answers each task, under evidence and under an intervention", async () => {
  const seen = await json("infer lawn.bif --given grass=wet");
  expect(seen.log10Evidence).toBeCloseTo(Math.log10(0.38), 12);
  expect(seen.marginals.rain.yes).toBeCloseTo(0.18 / 0.38, 12);
  expect((await json("infer lawn.bif --do grass=wet")).marginals.rain.yes).toBeCloseTo(0.2, 12);
  const { assignment } = await json("infer lawn.bif --task MPE --given shoes=muddy");
  expect(assignment).toEqual({ rain: "no", grass: "wet", shoes: "muddy" });
  const { joint } = await json("infer lawn.bif --task JOINT --target rain --target shoes");
  expect(joint[0].probability).toBeCloseTo(0.09, 12);
});

test("a UAI network is answered in the competition's format", async () => {
  const [task, value] = (await output("infer small.uai --evidence small.evid --task PR")).split(
    "\n",
  );
  expect([task, 10 ** Number(value)]).toEqual(["PR", expect.closeTo(18, 4)]);
  expect((await output("infer small.uai --task MPE")).trim().split(/\s+/).join(" ")).toBe(
    "MPE 3 1 0 2",
  );
});

test("an approximate answer says so", async () => {
  const { stdout, stderr } = await run("infer lawn.bif --engine likelihood-weighting --json");
  expect(JSON.parse(stdout)).toMatchObject({ exact: false, diagnostic: { acceptable: true } });
  expect(stderr).toMatch(/approximate/);
});

test.each([
  ["infer lawn.bif --given grass=dry --given shoes=muddy", 1, /impossible/],
  ["infer lawn.bif --given grass=damp", 1, /"damp".*"wet"/],
  ["infer bad.bif", 1, /line 5/i],
  ["infer lawn.bif --task JOINT", 2, /--target/],
  ["convert lawn.bif lawn.psdd", 2, /different kinds/],
])("%s is refused", async (line, status, message) => {
  write("bad.bif", LAWN.replace("0.2, 0.8", "0.5, 0.4"));
  expect(await run(line)).toMatchObject({ status, stderr: expect.stringMatching(message) });
});

test("convert keeps the marginals through each format", async () => {
  const chain = ["lawn.bif", "a.net", "b.xmlbif.gz", "c.bif"];
  for (let at = 1; at < chain.length; at++) await output(`convert ${chain[at - 1]} ${chain[at]}`);
  expect(await json("infer c.bif")).toEqual(await json("infer lawn.bif"));
});

test.each(["lawn.tracta", "lawn.bif", "saved.tracta"])(
  "%s scores, imputes and samples",
  async (model) => {
    if (model === "lawn.tracta") await output("convert lawn.bif lawn.tracta");
    await (await parseNetwork(LAWN)).save(file("saved.tracta"));
    write("rows.csv", "rain,grass,shoes\nyes,,muddy\n");
    const { meanLogLikelihood } = await json(`score ${model} rows.csv --summary`);
    expect(meanLogLikelihood).toBeCloseTo(Math.log(0.09), 5);
    expect(await output(`impute ${model} rows.csv`)).toContain("yes,wet,muddy");
    expect(await output(`sample ${model} -n 500`)).not.toContain("dry,muddy");
  },
);

test("learn-network finds the graph, or fills a given one", async () => {
  await output("sample lawn.bif -n 5000 -o drawn.csv");
  const { edges } = await json("learn-network drawn.csv -o learned.bif --require rain:grass");
  expect(edges).toEqual([
    { from: "rain", to: "grass" },
    { from: "grass", to: "shoes" },
  ]);
  await output("learn-network drawn.csv -o filled.net --structure lawn.bif");
  expect(readFileSync(file("filled.net"), "utf8")).toContain("potential");
  expect((await json("infer filled.net")).marginals.grass.wet).toBeCloseTo(0.38, 1);
});

write(
  "picnic.net",
  `node sky { states = ("rain" "sun"); }
node forecast { states = ("bad" "good"); }
decision place { states = ("in" "out"); }
utility joy {}
potential (sky) { data = (0.3 0.7); }
potential (forecast | sky) { data = ((0.8 0.2) (0.1 0.9)); }
potential (place | forecast) {}
potential (joy | place sky) { data = ((50 40) (0 100)); }`,
);

test("a diagram is solved, drawn and saved", async () => {
  const best = await json("infer picnic.net --task DECIDE --html picnic.html");
  expect(Object.keys(best)).toEqual(["expectedUtility", "policy"]);
  expect(best.expectedUtility).toBeCloseTo(77.8, 12);
  expect(best.policy.place.map(({ choose }) => choose)).toEqual(["in", "out"]);
  expect(readFileSync(file("picnic.html"), "utf8")).toContain("expected 77.8");
  expect((await json("infer picnic.net")).marginals.place.out).toBeCloseTo(0.69, 12);
  await output("convert picnic.net picnic.tracta");
  expect(await output("infer picnic.tracta --task DECIDE --do place=out")).toContain("= 70");
  expect(await output("info picnic.tracta")).toContain("An influence diagram");
});

test("infer sums out what is no target of MAP, and ask ranks the rest", async () => {
  expect(await json("infer lawn.bif --task MAP --target grass --given shoes=clean")).toMatchObject({
    assignment: { grass: "dry" },
    probability: expect.closeTo(0.62 / 0.81, 12),
  });
  const order = async (flags) =>
    (await json(`ask lawn.bif --target rain ${flags}`)).map(({ column }) => column);
  expect(await order("")).toEqual(["grass", "shoes"]);
  expect(await order("--cost grass=50")).toEqual(["shoes", "grass"]);
});

test("a network's picture is XML that holds its names as text, and its posteriors", async () => {
  const network = new NetworkBuilder()
    .node("<b>&\u0001", ["</svg>", "no"], { table: [0.2, 0.8] })
    .node("grass", ["wet", "dry"], { parents: ["<b>&\u0001"], table: [0.9, 0.1, 0.25, 0.75] })
    .build();
  const svg = await networkSvg(network, { given: { grass: "wet" } });
  expect(svg).toContain("47.4%");
  expect(svg.match(/<\/svg>|<b>|\p{Cc}(?<!\n)/gu)).toEqual(["</svg>"]);
  await output("report lawn.bif -o lawn.html");
  expect(readFileSync(file("lawn.html"), "utf8")).toContain('class="network"');
});
