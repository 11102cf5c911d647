import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pluginChecks } from "@tracta/conformance";
import { repositoryRoot, temporaryFolder } from "@tracta/testing";
import { createRandom, fit } from "tracta";
import { expect, test } from "vitest";
import plugin from "../src/index.js";

for (const { name, run } of pluginChecks(plugin)) test(name, run);

/** Alarms come around midnight, and orders around two in the afternoon. */
function calls(digits) {
  const random = createRandom(1);
  return Array.from({ length: 600 }, (_, at) => ({
    kind: at % 2 ? "alarm" : "order",
    hour: Number(((at % 2 ? 24 : 38) + 1.5 * random.normal()).toFixed(digits)) % 24,
  })).map((row) => ({ ...row, hour: Number(row.hour.toFixed(digits)) }));
}

test.for([0, 2])("hours with %d decimals wrap around midnight", async (digits) => {
  const model = await fit(calls(digits), {
    plugins: [plugin],
    learner: "naive-bayes",
    leaves: { hour: "von-mises-hours" },
  });
  const given = { kind: "alarm" };
  const [late, early] = await Promise.all(
    [{ atLeast: 22 }, { above: 0, atMost: 2 }].map((hour) =>
      model.probability({ hour }, { given }),
    ),
  );
  expect([Math.abs(late - early) < 0.1, late > 0.25]).toEqual([true, true]);
  const [{ hour }] = await model.impute([given], { method: "mode" });
  expect(Math.min(hour, 24 - hour)).toBeLessThan(0.5);
  await expect(
    fit([...calls(digits), { kind: "alarm", hour: 25 }], {
      plugins: [plugin],
      leaves: { hour: "von-mises-hours" },
    }),
  ).rejects.toThrow(/25 is not on a circle/);
});

test("the command takes it, on every backend, and misses it by name", () => {
  using folder = temporaryFolder();
  writeFileSync(folder.file("calls.json"), JSON.stringify(calls(2)));
  const tracta = (...given) =>
    spawnSync(process.execPath, [join(repositoryRoot, "packages/tracta/bin/tracta.js"), ...given], {
      cwd: folder.path,
      encoding: "utf8",
    });
  const withPlugin = ["--plugin", join(repositoryRoot, "apps/example-plugin/dist/index.js")];
  expect(
    tracta(
      "fit",
      "calls.json",
      "-o",
      "calls.tracta",
      "--effort",
      "quick",
      "--leaf",
      "hour=von-mises-hours",
      ...withPlugin,
    ).status,
  ).toBe(0);
  const query = ["query", "calls.tracta", "--event", "kind=alarm", "--given", "hour>=23", "--json"];
  const [exact, ...fast] = ["reference", "wasm", "auto"].map(
    (backend) =>
      JSON.parse(tracta(...query, ...withPlugin, "--backend", backend).stdout).probability,
  );
  expect(exact).toBeGreaterThan(0.95);
  for (const probability of fast) expect(probability).toBeCloseTo(exact, 5);
  expect(tracta(...query)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/tracta-example-plugin/),
  });
});
