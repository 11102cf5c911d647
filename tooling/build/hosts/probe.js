/** What each host runs: a fit that is worth two threads, and in Node a forecast. */
import { forecast } from "@tracta/gaussian-processes";
import { createRandom, fit } from "tracta";

export async function probe() {
  const warnings = [];
  console.warn = (message) => warnings.push(message);
  let replies = 0;
  const inNode = globalThis.process?.getBuiltinModule?.("node:worker_threads");
  const owner = inNode ?? globalThis;
  owner.Worker = class extends owner.Worker {
    constructor(...given) {
      super(...given);
      this[inNode ? "on" : "addEventListener"]("message", () => replies++);
    }
  };

  const random = createRandom(1);
  const rows = Array.from({ length: 8000 }, () =>
    Object.fromEntries(Array.from({ length: 12 }, (_, at) => [`x${at}`, "abc"[random.integer(3)]])),
  );
  const { backend } = await fit(rows.slice(0, 50), { effort: "quick" });
  // It has no threads, and would take minutes.
  if (backend === "reference") return JSON.stringify({ backend, threads: false, warnings });
  const settings = { states: 64, trees: 1, epochs: 3 };
  await fit(rows, { learner: "hidden-tree", settings, threads: 2 });
  let threads = replies > 0;
  if (inNode) {
    replies = 0;
    const series = Array.from({ length: 200 }, (_, t) => ({
      t,
      y: Math.sin(t / 3) + 0.1 * random.normal(),
    }));
    await forecast(series, { time: "t", target: "y", depth: 1, threads: 2 });
    threads &&= replies > 2;
  }
  return JSON.stringify({ backend, threads, warnings });
}
