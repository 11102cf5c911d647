import { writeFileSync } from "node:fs";
import { temporaryFolder } from "@tracta/testing";
import { expect, test, vi } from "vitest";
import { Marks } from "../src/marks.js";
import { runScript } from "../src/runner.js";
import { measure } from "../src/timing.js";

test("marks are judged unrounded, and NaN misses", () => {
  const lines = [];
  const marks = new Marks((line) => lines.push(line));
  marks.atLeast("speed", 12.5, 12, { unit: "times" });
  marks.atLeast("nearly", 11.9999999, 12);
  marks.atMost("undefined", NaN, 1);
  marks.between("outside", 3, 1, 2);
  marks.inform("rows", 7);
  expect([marks.met, marks.missed]).toEqual([1, ["nearly", "undefined", "outside"]]);
  expect(lines[0]).toMatch(/^met +speed +12.5 times +at least 12$/);
});

test("the exit status tells a miss, a failure and a wrong name", async (context) => {
  vi.spyOn(console, "log").mockImplementation(() => {});
  const errors = vi.spyOn(console, "error").mockImplementation(() => {});
  context.onTestFinished(() => vi.restoreAllMocks());
  using folder = temporaryFolder();
  writeFileSync(
    folder.file("trial.ts"),
    `export const parts = {
      good: (marks) => marks.atMost("a", 1, 2),
      slow: (marks) => marks.atMost("b", 3, 2),
      broken() { throw new Error("no"); },
    };`,
  );
  const statuses = [];
  for (const names of ["trial good", "trial slow", "trial broken", "trial", "trial x", "x"]) {
    statuses.push(await runScript(folder.path, names.split(" ")));
  }
  expect(statuses).toEqual([0, 1, 1, 1, 2, 2]);
  expect(errors).toHaveBeenLastCalledWith('There is no "x". Known: trial.');
});

test("timing leaves out the warm-up", async (context) => {
  let now = 0;
  const durations = [9000, 3000, 1000, 2000];
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  context.onTestFinished(() => clock.mockRestore());
  const work = () => {
    now += durations.shift();
  };
  expect(await measure(work, { repeats: 3 })).toEqual({ best: 1, median: 2 });
});
