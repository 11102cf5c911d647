/** An invented table in which many sources report when deliveries left and arrived. */
import { createRandom } from "@tracta/core";
import type { TextRow } from "./spoil.js";

const COLUMNS = ["planned start", "start", "planned end", "end"];

function clock(minutes: number): string {
  const hour = Math.floor(minutes / 60) % 24;
  return `${hour % 12 || 12}:${String(minutes % 60).padStart(2, "0")} ${hour < 12 ? "a.m." : "p.m."}`;
}

/**
 * Of 30 sources, some are careful, some are often a few minutes off, some leave columns out or add
 * words, and eight copy one that is often wrong.
 */
export function reports(seed: number): { dirty: TextRow[]; clean: TextRow[] } {
  const random = createRandom(seed);
  const sources = Array.from({ length: 30 }, (_, at) => ({
    name: `${String.fromCharCode(97 + (at % 26))}${at < 26 ? "track" : "trace"}`,
    errors: at < 6 ? 0.03 : 0.15 + 0.5 * random.uniform(),
    gaps: COLUMNS.map(() => (at >= 6 && random.uniform() < 0.2 ? 0.9 : 0.03)),
    isWordy: at >= 6 && random.uniform() < 0.15,
    copies: at >= 22,
  }));
  const dirty: TextRow[] = [];
  const clean: TextRow[] = [];
  for (let delivery = 0; delivery < 100; delivery++) {
    const start = 300 + 5 * random.integer(200);
    const end = start + 5 * (12 + random.integer(40));
    const truth = [start, start + random.integer(30), end, end - 15 + random.integer(45)];
    const off = (minutes: number): number =>
      minutes + (1 + random.integer(12)) * (random.integer(2) ? 1 : -1);
    const copied = truth.map((minutes, at) =>
      random.uniform() < (at % 2 ? 0.6 : 0.1) ? off(minutes) : minutes,
    );
    for (const { name, errors, gaps, isWordy, copies } of sources.filter(
      () => random.uniform() < 0.8,
    )) {
      const texts = truth.map((minutes, at) => {
        if (random.uniform() < gaps[at]) return "";
        const own = random.uniform() < errors * (at % 2 ? 1 : 0.3) ? off(minutes) : minutes;
        return clock(copies ? copied[at] : own) + (isWordy && at % 2 ? " (estimated)" : "");
      });
      const rowOf = (cells: readonly string[]): TextRow => ({
        from: name,
        delivery: `D-${1000 + 7 * delivery}`,
        ...Object.fromEntries(COLUMNS.map((column, at) => [column, cells[at]])),
      });
      dirty.push(rowOf(texts));
      clean.push(rowOf(truth.map(clock)));
    }
  }
  return { dirty, clean };
}
