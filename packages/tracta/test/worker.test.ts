/** The commands as processes, which can really be killed. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { createRandom } from "@tracta/core";
import { needsRedis, REDIS_PASSWORD, startRedis, temporaryFolder } from "@tracta/testing";
import { expect, test, vi } from "vitest";

const PROGRAM = fileURLToPath(new URL("../bin/tracta.js", import.meta.url));

test("a killed worker and a killed coordinator change no byte of the model", {
  timeout: 240_000,
}, async (context) => {
  needsRedis(context);
  using folder = temporaryFolder();
  const [server, children, random] = [await startRedis(), [], createRandom(1)];
  context.onTestFinished(() => {
    for (const child of children) child.kill("SIGKILL");
    return server.stop();
  });
  function start(...given) {
    const child = Object.assign(
      spawn(process.execPath, [PROGRAM, ...given], { cwd: folder.path }),
      { text: "" },
    );
    for (const stream of [child.stdout, child.stderr])
      stream.on("data", (piece) => {
        child.text += piece;
      });
    children.push(child);
    return Object.assign(child, { ended: once(child, "close").then(([status]) => status) });
  }
  const until = (holds) => vi.waitUntil(holds, { timeout: 100_000, interval: 20 });
  async function hire() {
    const worker = start("worker", "--redis", server.url, "--threads", "1");
    await until(() => worker.text.includes("listening"));
    return worker;
  }
  const line = (cause) =>
    Array.from({ length: 12 }, () => "abc"[random.integer(3) ? cause : random.integer(3)]).join();
  writeFileSync(
    folder.file("rows.csv"),
    Array.from({ length: 3000 }, (_, row) => line(row % 3)).join("\n"),
  );
  const fit = (output, ...flags) =>
    start(
      "fit",
      "rows.csv",
      "--no-header",
      "-o",
      output,
      "--learner",
      "hidden-tree",
      "--set",
      "states=8",
      "--set",
      "trees=1",
      "--set",
      "epochs=120",
      ...flags,
    );
  const spread = ["--executor", "bullmq", "--redis", server.url];
  expect(await fit("alone.tracta", "--threads", "1").ended).toBe(0);

  // A stopped worker holds its jobs, so the first checkpoint falls due while the run waits for them.
  const [doomed, survivor] = [await hire(), await hire()];
  const first = fit("spread.tracta", ...spread);
  doomed.kill("SIGSTOP");
  await new Promise((resolve) => setTimeout(resolve, 2000));
  doomed.kill("SIGKILL");
  survivor.kill("SIGSTOP");
  await new Promise((resolve) => setTimeout(resolve, 11_000));
  survivor.kill("SIGCONT");
  await until(() => existsSync(folder.file("spread.tracta.checkpoint")));
  first.kill("SIGKILL");
  expect([await first.ended, existsSync(folder.file("spread.tracta"))]).toEqual([null, false]);

  const second = fit("spread.tracta", ...spread);
  expect(await second.ended, second.text).toBe(0);
  expect(second.text).toMatch(/resum/i);
  expect(
    readFileSync(folder.file("spread.tracta")).equals(readFileSync(folder.file("alone.tracta"))),
  ).toBe(true);
  const scores = [spread, []].map((flags) =>
    start("score", "alone.tracta", "rows.csv", "--no-header", "--summary", "--json", ...flags),
  );
  expect(await Promise.all(scores.map(({ ended }) => ended))).toEqual([0, 0]);
  expect(scores[0].text).toBe(scores[1].text);
  survivor.kill("SIGINT");
  expect(await survivor.ended).toBe(0);
  expect(survivor.text).toMatch(/It did [1-9][\d,]+ jobs/);
  expect(await start("score", "alone.tracta", "rows.csv", "--redis", server.url).ended).toBe(2);
  expect(children.map(({ text }) => text).join()).not.toContain(REDIS_PASSWORD);
});
