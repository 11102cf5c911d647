/** What every kind of model owes. */
import { readFileSync } from "node:fs";
import { decodeModelFile, encodeModelFile } from "@tracta/core";
import { setUpTensorFlow } from "@tracta/neural";
import { describe, expect, test } from "vitest";
import { FITS } from "./fits.js";
import { near } from "./support.js";
import { SECOND_VERSIONS } from "./version-2.js";

const { tf } = await setUpTensorFlow({ backend: "cpu" });
const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url));

describe.each(Object.entries(FITS))("%s", (kind, { fit, load, ask }) => {
  test("saves, loads, resumes to the same bytes, and leaves no tensor", async () => {
    const before = tf.memory().numTensors;
    const [checkpoints, counts, fractions] = [[], [], []];
    const model = await fit({
      ...{
        steps: 30,
        seed: 3,
        checkEvery: 10,
        onProgress: ({ fraction }) => fractions.push(fraction),
      },
      onCheckpoint(checkpoint) {
        checkpoints.push(checkpoint);
        counts.push(tf.memory().numTensors);
      },
    });
    expect([model.kind, new Set(counts).size, fractions.at(-1)]).toEqual([kind, 1, 1]);
    const loaded = await load(model.toBytes());
    expect(await ask(loaded)).toEqual(await ask(model));
    const resumed = await fit({ steps: 30, seed: 3, checkEvery: 10, resume: checkpoints[0] });
    expect(resumed.toBytes()).toEqual(model.toBytes());
    for (const each of [model, loaded, resumed]) each.dispose();
    expect(tf.memory().numTensors).toBe(before);
  });

  test("says so when it has been disposed of", async () => {
    const model = await load(fixture(`${kind}-1.tracta`));
    model.dispose();
    await expect(ask(model)).rejects.toThrow(/disposed of/);
    (await load(model.toBytes())).dispose();
  });

  test("opens its saved file of version 1", async () => {
    near(
      await ask(await load(fixture(`${kind}-1.tracta`))),
      JSON.parse(fixture("answers.json"))[kind],
      1e-4,
    );
  });

  test("a divergence keeps the last good checkpoint", async () => {
    const before = tf.memory().numTensors;
    const rate = (step) => (step < 12 ? 0.001 : 1e38);
    const error = await fit({ steps: 40, checkEvery: 10, rate }).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: "diverged", message: expect.stringMatching(/step 10\b/) });
    expect(tf.memory().numTensors).toBe(before);
    near(await ask(await load(error.lastGood)), await ask(await fit({ steps: 10, rate })), 1e-6);
  });

  test("can be cancelled, and refuses a misspelt option", async () => {
    const [before, controller] = [tf.memory().numTensors, new AbortController()];
    await expect(
      fit({ signal: controller.signal, onProgress: () => controller.abort() }),
    ).rejects.toMatchObject({ code: "cancelled" });
    await expect(fit({ epochs: 3 })).rejects.toThrow(/"epochs" is not an option/);
    await expect(fit({ steps: 0 })).rejects.toThrow(/"steps"/);
    expect(tf.memory().numTensors).toBe(before);
  });

  test("refuses a damaged file, and another kind's", async () => {
    const file = decodeModelFile(fixture(`${kind}-1.tracta`));
    const [name] = Object.keys(file.arrays).filter((each) => each.startsWith("weights."));
    const damaged = [
      { ...file, arrays: { ...file.arrays, [name]: file.arrays[name].map(() => Number.NaN) } },
      { ...file, meta: { ...file.meta, own: { ...file.meta.own, spec: {} } } },
    ];
    for (const each of damaged)
      await expect(load(encodeModelFile(each))).rejects.toMatchObject({ code: "invalid-model" });
    await expect(
      load(fixture(kind === "posterior" ? "few-shot-1.tracta" : "posterior-1.tracta")),
    ).rejects.toThrow(/of kind/);
  });
});

test.for(Object.entries(SECOND_VERSIONS))(
  "the saved file %s opens",
  async ([name, { load, ask }]) => {
    near(
      await ask(await load(fixture(`${name}.tracta`))),
      JSON.parse(fixture("answers-2.json"))[name],
      1e-4,
    );
  },
);
