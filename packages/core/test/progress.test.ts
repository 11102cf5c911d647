import { expect, test } from "vitest";
import { createTask } from "../src/index.js";

test("parts map onto the whole, and the fraction never falls or turns into NaN", () => {
  const seen = [];
  const task = createTask({ onProgress: ({ fraction }) => seen.push(fraction) });
  task.part(0.5, 1).part(0, 0.5).report("inner", 0.5);
  task.report("back", 0.1);
  task.report("unknown");
  task.report("no rows of none", 0 / 0);
  task.report("over", 7);
  expect(seen).toEqual([0.625, 0.625, undefined, undefined, 1]);
});

test("a timer can cancel a busy loop", async () => {
  const controller = new AbortController();
  const task = createTask({ signal: controller.signal }).part(0, 0.5);
  setTimeout(() => controller.abort("enough"));
  const work = async () => {
    for (const start = Date.now(); Date.now() - start < 30_000; ) await task.pause();
  };
  await expect(work()).rejects.toMatchObject({ code: "cancelled", cause: "enough" });
});
