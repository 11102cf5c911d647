import type { Task } from "@tracta/core";
import { countCores, searchOnThread } from "#psdd-threads";
import type { Judged } from "../search/mixture.js";
import { runSearch, type Search, type SearchProgress } from "../search/search.js";

/** A search of fewer cells ends sooner than a thread starts. */
const WORTH_A_THREAD = 20_000;
/** Each thread holds its own routes, so many cores are used only when asked for. */
const MOST_BY_DEFAULT = 4;
const WATCH_MILLISECONDS = 50;

/** Runs searches side by side, within `seconds` in all. Where one runs changes nothing. */
export async function runSearches(
  searches: readonly Search[],
  { threads, seconds = Infinity }: { threads?: number; seconds?: number },
  task: Task,
): Promise<Judged[]> {
  const { rows, components } = searches[0];
  const worthwhile = rows.weights.length * rows.columns.length * components >= WORTH_A_THREAD;
  const wanted = worthwhile ? (threads ?? Math.min(MOST_BY_DEFAULT, countCores())) : 1;
  const lanes = Math.min(searches.length, wanted);
  const deadline = performance.now() + 1000 * seconds;
  const fractions = searches.map(() => 0);
  const stops = new Set<() => void>();
  let latest: SearchProgress | undefined;
  let [next, ended, reported] = [0, false, 0];

  async function report(): Promise<void> {
    if (latest && performance.now() - reported > WATCH_MILLISECONDS) {
      reported = performance.now();
      const { elements, validation } = latest;
      const fraction = fractions.reduce((a, b) => a + b) / searches.length;
      task.report("Growing the PSDD", fraction, { elements, validation });
    }
    await task.pause();
  }

  async function run(at: number): Promise<Judged | undefined> {
    const note = (progress: SearchProgress): void => {
      [latest, fractions[at]] = [progress, Math.min(1, progress.fraction)];
    };
    const turns = Math.ceil((searches.length - at) / lanes);
    const search = {
      ...searches[at],
      seconds: Math.max(1e-9, deadline - performance.now()) / 1000 / turns,
    };
    if (lanes > 1) {
      const { result, stop } = searchOnThread(search, note);
      stops.add(stop);
      const judged = await result;
      if (judged) return judged;
    }
    for (const steps = runSearch(search); !ended; await report()) {
      const step = steps.next();
      if (step.done) return step.value;
      note(step.value);
    }
    return undefined;
  }

  const results: Judged[] = [];
  async function work(): Promise<void> {
    while (next < searches.length && !ended) {
      const at = next++;
      results[at] = (await run(at)) as Judged;
      fractions[at] = 1;
    }
  }
  async function watch(): Promise<void> {
    for (; !ended; await report())
      await new Promise((wake) => setTimeout(wake, WATCH_MILLISECONDS));
  }
  try {
    const all = Promise.all(Array.from({ length: lanes }, work));
    await (lanes > 1 ? Promise.race([all, watch()]) : all);
    return results;
  } finally {
    ended = true;
    for (const stop of stops) stop();
  }
}
