import type { Task } from "@tracta/core";
import { invalidData } from "@tracta/core";

export interface Trial {
  /** Its place among the candidates. */
  readonly candidate: number;
  readonly value: number;
}

/** Tries, again and again, the new candidate that is lowest on one drawn function. */
export async function thompsonSearch(
  draw: (trials: readonly Trial[]) => ArrayLike<number> | Promise<ArrayLike<number>>,
  objective: (candidate: number) => number | Promise<number>,
  evaluations: number,
  task: Task,
): Promise<Trial[]> {
  const trials: Trial[] = [];
  const tried = new Set<number>();
  while (trials.length < evaluations) {
    await task.pause();
    const guesses = await draw(trials);
    let candidate = -1;
    for (let at = 0; at < guesses.length; at++)
      if (!tried.has(at) && (candidate < 0 || guesses[at] < guesses[candidate])) candidate = at;
    if (candidate < 0) break;
    const value = await objective(candidate);
    if (!Number.isFinite(value))
      throw invalidData(
        `The objective gave ${value} for candidate ${candidate}. Return a finite number.`,
      );
    tried.add(candidate);
    trials.push({ candidate, value });
    task.report("Searching", trials.length / evaluations, { value });
  }
  return trials;
}
