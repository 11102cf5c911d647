import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "@tracta/testing";
import { expect, test } from "vitest";

const run = (...given) =>
  spawnSync(process.execPath, ["--import", "tsx", "src/main.ts", ...given], {
    cwd: new URL("..", import.meta.url),
    encoding: "utf8",
  });
test("it trains, and plots each estimator", async () => {
  const page = join(await temporaryFolder(), "page.html");
  const { status, stdout, stderr } = run(
    "disarm",
    "zgr",
    "--steps",
    "200",
    "--variables",
    "12",
    "-o",
    page,
  );
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch(/zgr .*\ndisarm /);
  // Independent pixels would cost 88 nats.
  expect(Number(/zgr: ([\d.]+)/.exec(stderr)[1])).toBeLessThan(85);
  expect(readFileSync(page, "utf8").match(/>zgr</g).length).toBe(2);
});
test("an estimator that does not fit is a plain error", () => {
  expect(run("disarm", "--categories", "4")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^The estimator "disarm" does not take categorical.*\n$/),
  });
});
