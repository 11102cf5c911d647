import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { loadGaussianProcess } from "@tracta/gaussian-processes";
import { temporaryFolder } from "@tracta/testing";
import { expect, test } from "vitest";

const PROGRAM = fileURLToPath(new URL("../bin/tracta.js", import.meta.url));
const NAME = "<script>sold</script>";

test("forecast gives sentences, a table, a page and a model, and refuses bad input", async () => {
  using folder = temporaryFolder();
  const lines = Array.from(
    { length: 56 },
    (_, day) =>
      `${new Date(Date.UTC(2026, 0, 1 + day)).toISOString().slice(0, 10)},${(50 + 9 * Math.cos((2 * Math.PI * day) / 7) + Math.sin(day * day) / 2).toFixed(1)}`,
  );
  writeFileSync(folder.file("sales.csv"), [`day,${NAME}`, ...lines].join("\n"));
  const run = (...flags) =>
    spawnSync(
      process.execPath,
      [PROGRAM, "forecast", "sales.csv", "--time", "day", "--target", NAME, ...flags],
      { cwd: folder.path, encoding: "utf8" },
    );

  const { components, forecast, backtest } = JSON.parse(
    run(
      "--depth",
      "1",
      "--horizon",
      "2",
      "--json",
      "--html",
      "page.html",
      "--table",
      "next.csv",
      "--save",
      "model.tracta",
    ).stdout,
  );
  expect(components).toMatchObject([
    { sentence: expect.stringMatching(/^A cycle of (7\.0|6\.9)\d days/) },
  ]);
  expect(backtest.error).toBeLessThan(backtest.naiveError);
  expect(forecast).toMatchObject([
    { time: "2026-02-26T00:00:00.000Z", predicted: expect.closeTo(59, 0) },
    {},
  ]);
  expect(readFileSync(folder.file("next.csv"), "utf8")).toMatch(
    /^time,predicted,sd,low,high\n2026-02-26/,
  );
  const page = readFileSync(folder.file("page.html"), "utf8");
  expect([page.match(/<svg/g).length, page.includes("<script"), page.includes("NaN")]).toEqual([
    3,
    false,
    false,
  ]);
  expect((await loadGaussianProcess(folder.file("model.tracta"))).target).toBe(NAME);

  expect(run("--kernel", "PER(period=7)").stdout).toMatch(/\n2026-02-26 +5\d\.\d+ /);
  const quarters = Array.from(
    { length: 8 },
    (_, at) => `${2024 + (at >> 2)}-Q${1 + (at % 4)},${at * at}`,
  );
  writeFileSync(folder.file("sales.csv"), [`day,${NAME}`, ...quarters].join("\n"));
  expect(run("--kernel", "LIN", "--table", "next.csv").stdout).toMatch(/\n2026-Q1 /);
  expect(readFileSync(folder.file("next.csv"), "utf8")).toMatch(/\n2026-Q1,/);
  expect(run("--kernel", "PER +")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("position 6"),
  });
  expect(run("--time", "week")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('"week"'),
  });
});

test("forecast sums the transactions of each group, in their own zone", () => {
  using folder = temporaryFolder();
  const lines = Array.from({ length: 120 }, (_, at) => {
    const date = new Date(Date.UTC(2026, 0, 1 + (at >> 2))).toISOString().slice(0, 10);
    return `${date}T0${at % 4}:30+09:00,${at % 2 ? "=b" : "<a>"},${10 * (1 + (at % 2)) + Math.sin(at * at) / 9}`;
  });
  writeFileSync(folder.file("orders.csv"), ["at,shop,sold", ...lines].join("\n"));
  const run = (flags) =>
    spawnSync(
      process.execPath,
      [PROGRAM, ...`forecast orders.csv --time at --target sold --every day ${flags}`.split(" ")],
      { cwd: folder.path, encoding: "utf8" },
    );
  expect(run("--by shop")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("--combine sum"),
  });
  const { forecast, groups } = JSON.parse(
    run("--by shop --combine sum --horizon 1 --json --html page.html --table next.csv").stdout,
  );
  const time = "2026-01-31T00:00:00.000+09:00";
  expect(forecast).toMatchObject([
    { group: "<a>", time, predicted: expect.closeTo(20, 0) },
    { group: "=b", time, predicted: expect.closeTo(40, 0) },
  ]);
  expect(groups[1].backtest.error).toBeLessThan(1);
  expect(readFileSync(folder.file("next.csv"), "utf8")).toMatch(
    /^group,time,.*\n<a>,2026-01-31T00:00\+09:00,.*\n"?'=b/,
  );
  expect(readFileSync(folder.file("page.html"), "utf8")).not.toContain("<a>");
});
