import { readTable } from "@tracta/data";
import { penguinsCsv } from "@tracta/testing";
import { expect, test } from "vitest";
import { fit, load, neuralCircuitLeaves } from "../dist/index.js";
import { workplace } from "./command.js";

const { run, json } = workplace();

const penguins = await readTable(new Blob([penguinsCsv()]));
const [mass, flipper, species] = [/mass/i, /flipper/i, /species/i].map(
  (pattern) => penguins.columns.find(({ name }) => pattern.test(name)).name,
);

async function fitted(learner, options) {
  const warnings = [];
  const onWarning = (warning) => warnings.push(warning);
  const model = await fit(penguins, { learner, effort: "quick", onWarning, ...options });
  return {
    model: await load(model.toBytes(), { onWarning }),
    warnings,
    codes: () => warnings.splice(0).map(({ code }) => code),
  };
}

test.each(["psd", "conditional-density"])("%s answers in the table's columns", async (learner) => {
  const { model } = await fitted(learner);
  const [short, long] = await model.impute([{ [flipper]: 185 }, { [flipper]: 225 }]);
  expect(long[mass] - short[mass]).toBeGreaterThan(1000);
  const given = { [flipper]: { atLeast: 210 } };
  const { probability, error = 0 } = await model.query({ [mass]: { atLeast: 5000 } }, { given });
  const drawn = await model.sample(600, { given });
  expect(drawn.every((row) => row[flipper] >= 210)).toBe(true);
  expect(
    Math.abs(drawn.filter((row) => row[mass] >= 5000).length / 600 - probability),
  ).toBeLessThan(0.06 + error);
  expect(error > 0).toBe(learner !== "psd");
  const [usual, odd] = await model.logLikelihood([long, { ...long, [mass]: 2800 }]);
  expect(usual).toBeGreaterThan(odd + 2);
  expect((await load(model.toBytes(), { plugins: [neuralCircuitLeaves()] })).summary.learner).toBe(
    learner,
  );
  await expect(model.update(penguins)).rejects.toThrow(/EM, which does not apply/);
});

test("a PSD model is exact, knows categories, and refuses a joint mode", async () => {
  const { model, codes } = await fitted("psd", { sampleRows: 300 });
  expect(codes()).toContain("sampled");
  expect((await model.distribution(species, { given: { [flipper]: 225 } })).mode).toBe("Gentoo");
  expect(codes()).toEqual([]);
  await expect(model.mostProbable([{}])).rejects.toThrow(/max-product/);
});

test("a conditional density says what it leaves out, and when it samples", async () => {
  const { model, warnings, codes } = await fitted("conditional-density");
  expect(warnings.find(({ column }) => column === species).message).toMatch(/discrete or constant/);
  await expect(model.distribution(species)).rejects.toThrow(/ignored/);
  codes();
  const [row] = await model.sample(1);
  await model.logLikelihood([row]);
  expect(codes()).toEqual([]);
  await model.distribution(mass);
  await model.impute([{}]);
  expect(codes()).toEqual(["sampled", "sampled"]);
  await expect(fit([{ a: "x" }, { a: "y" }], { learner: "conditional-density" })).rejects.toThrow(
    /all are discrete/,
  );
});

test.each(["psd", "conditional-density"])("a diverged %s keeps a good model", async (learner) => {
  const { code, checkpoint } = await fitted(learner, { settings: { rate: 1e200 } }).catch(
    (error) => error,
  );
  expect(code).toBe("diverged");
  const logs = await (await load(checkpoint.toBytes(), { onWarning() {} })).logLikelihood(penguins);
  expect(logs.every(Number.isFinite)).toBe(true);
});

test("the command saves a diverged fit's last good model beside its output", async () => {
  const { status, stderr } = await run("fit penguins.csv -o m --learner psd --set rate=1e200");
  expect([status, stderr]).toEqual([1, expect.stringMatching(/NaN.*"m.last-good"/)]);
  expect((await json("score m.last-good penguins.csv --summary")).meanLogLikelihood).toBeLessThan(
    0,
  );
  expect((await run("info m")).status).toBe(1);
});
