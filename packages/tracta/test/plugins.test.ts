import { copyFileSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { defaultRegistry, fit, load, readTable } from "../dist/index.js";
import { PLUGIN, workplace } from "./command.js";
import outside from "./fixtures/outside-plugin.mjs";

const { file, write, start, run, output, json } = workplace();
copyFileSync(PLUGIN, file("outside.mjs"));

test("a leaf, a learner and a backend from outside work by name", async () => {
  const rows = [1.5, 2.5, 4.5].map((x) => ({ x }));
  const model = await fit(rows, {
    plugins: [outside()],
    learner: "apart",
    leaves: { x: "laplace" },
  });
  const registry = defaultRegistry([outside()]);
  const loaded = await load(model.toBytes(), { registry, backend: "upward" });
  expect(loaded.backend).toBe("upward");
  // The centre is 2.5 and the width 1, and a recorded 3.5 stands for 3.45 to 3.55.
  expect(await loaded.probability({ x: { atLeast: 3.5 } })).toBeCloseTo(Math.exp(-0.95) / 2, 12);
  expect(await loaded.probability({ x: 3.5 })).toBeCloseTo(
    (Math.exp(-0.95) - Math.exp(-1.05)) / 2,
    12,
  );
  expect((await model.distribution("x")).mean).toBeCloseTo(2.5, 6);
});

test("they work through --plugin, and a model names the plugin that it lacks", async () => {
  await output(
    "fit penguins.csv -o m --plugin outside.mjs --learner apart --leaf bill_depth_mm=laplace",
  );
  const score = async (backend) =>
    (await json(`score m penguins.csv --summary --plugin ./outside.mjs --backend ${backend}`))
      .meanLogLikelihood;
  expect(await score("upward")).toBeCloseTo(await score("reference"), 10);
  expect(await output("sample m -n 2 --plugin outside.mjs")).toMatch(/^(.+\n){3}$/);
  expect(await run("info m")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('plugin "outside"'),
  });
});

test("--plugin finds a package from the working folder", async () => {
  mkdirSync(file("node_modules/extra"), { recursive: true });
  copyFileSync(PLUGIN, file("node_modules/extra/main.mjs"));
  write("node_modules/extra/package.json", '{ "exports": { "import": "./main.mjs" } }');
  expect(await json("plugins --plugin extra")).toContainEqual({
    ...{ point: "backend", name: "upward", plugin: "outside", available: true },
  });
});

test("a module that is no plugin is refused", async () => {
  write("plain.mjs", "export const answer = 42;");
  expect(await run("plugins --plugin plain.mjs")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("default export"),
  });
});

test.skipIf(process.platform === "win32")(
  "Ctrl-C keeps a checkpoint, and the fit resumes",
  async () => {
    // Says when training is under way, and then waits for the signal.
    write(
      "stalling.mjs",
      `import outside from ${JSON.stringify(pathToFileURL(PLUGIN))};
    export default { name: "stalling", apiVersion: 1, register: (host) => outside().register({
      add: (point, name, load) => host.add(point, name, name !== "apart" ? load : () => ({
        async learn(data, context) {
          const learned = await load().learn(data, context);
          console.log("trained");
          for (;;) await context.task.pause();
        },
      })),
    }) };`,
    );
    const line = "fit penguins.csv -o resumed --learner apart --plugin";
    const { child, ended } = start(`${line} stalling.mjs`);
    child.stdout.once("data", () => child.kill("SIGINT"));
    expect(await ended).toMatchObject({
      status: 130,
      stderr: expect.stringMatching(/again to resume/),
    });
    expect([existsSync(file("resumed")), existsSync(file("resumed.checkpoint"))]).toEqual([
      false,
      true,
    ]);

    expect((await run(`${line} outside.mjs`)).stderr).toMatch(/Resuming/);
    const whole = await fit(await readTable(file("penguins.csv")), {
      plugins: [outside()],
      learner: "apart",
    });
    expect(readFileSync(file("resumed")).equals(whole.toBytes())).toBe(true);
    expect(existsSync(file("resumed.checkpoint"))).toBe(false);
  },
);

test("a built-in model that a command cannot use is named for what it is", async () => {
  const saved = new URL("../../variational/test/fixtures/autoencoder-1.tracta", import.meta.url);
  copyFileSync(saved, file("autoencoder"));
  expect(await run("query autoencoder --event a=1")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('kind "autoencoder", not one of a table'),
  });
});
