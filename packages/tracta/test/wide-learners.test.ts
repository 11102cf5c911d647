import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { workplace } from "./command.js";

const { write, run, output, json } = workplace();
const random = createRandom(2);
const genes = Array.from({ length: 120 }, (_, at) => `g${at}`);
const samples = Array.from({ length: 80 }, (_, at) => {
  const hidden = random.normal();
  const values = genes.map((_, gene) =>
    gene < 6 ? hidden + random.normal() / 2 : random.normal(),
  );
  const life = -Math.log(random.uniform()) * Math.exp(-1.5 * hidden);
  const dose = 10 + 3 * values[50] - 2 * values[70] + random.normal() / 4;
  const outcomes = [dose.toFixed(3), Math.min(life, 3).toFixed(4), life < 3 ? "yes" : "no"];
  return { name: `patient ${at}`, hidden, dose, values: values.map((v) => v.toFixed(3)), outcomes };
});
const csv = (rows) => `${rows.join("\n")}\n`;
write("rows.csv", csv([[...genes, "dose"], ...samples.map((s) => [...s.values, s.outcomes[0]])]));
write(
  "turned.csv",
  csv([
    ["gene", ...samples.map(({ name }) => name)],
    ...genes.map((gene, at) => [gene, ...samples.map(({ values }) => values[at])]),
  ]),
);
write(
  "outcomes.csv",
  csv([
    ["patient", "dose", "years", "died"],
    ...samples.toReversed().map(({ name, outcomes }) => [name, ...outcomes]),
  ]),
);
const TURNED = "turned.csv --samples-as-columns --labels outcomes.csv";

test("a regression names its features and its honest error, however the samples lie", async () => {
  const { details } = await json("fit rows.csv -o dose --learner regression --target dose");
  expect(details.strongest).toMatch(/^g50 \(2\.9\d*\), g70 \(-1\.9\d*\)/);
  expect(details.nestedError).toBeLessThan(0.2);
  const turned = await json(`fit ${TURNED} -o turned --learner regression --target dose`);
  expect(turned.details).toEqual(details);
  const rows = await json("predict dose rows.csv");
  for (const [at, { dose }] of samples.entries())
    expect(Math.abs(rows[at].predicted - dose)).toBeLessThan(1);
});

test("a risk score ranks the patients by their hidden hazard", async () => {
  await output(`fit ${TURNED} -o risk --learner survival --target years --set event=died`);
  const rows = await json("predict risk turned.csv --samples-as-columns");
  const agreeing = samples.flatMap((own, a) =>
    samples
      .slice(0, a)
      .map((other, b) => own.hidden > other.hidden === rows[a].predicted > rows[b].predicted),
  );
  expect(agreeing.filter(Boolean).length / agreeing.length).toBeGreaterThan(0.85);
});

test.each([
  [`fit ${TURNED} -o x --learner survival --target years`, /--set event=died/],
  ["fit rows.csv -o x --learner regression --target dose --set method=cox", /lasso/],
  ["fit rows.csv -o x --learner regression --target dose --set keep=3", /keep/],
  ["fit turned.csv -o x --samples-as-columns", /--learner regression/],
])("%s is refused with the way out", async (line, message) => {
  const { status, stderr } = await run(line);
  expect(status).not.toBe(0);
  expect(stderr).toMatch(message);
});
