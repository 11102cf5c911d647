/** A search whose next candidate depends on how the earlier ones did, run with several at a time. */
import { createTask, type Task } from "@tracta/core";

/** Yields candidates, and is told of each whether it won. It must depend on nothing else. */
export type Procedure<Candidate> = () => Generator<Candidate, void, boolean>;

function candidateAfter<Candidate>(
  procedure: Procedure<Candidate>,
  wins: readonly boolean[],
): Candidate | undefined {
  const steps = procedure();
  return wins.reduce((_, won) => steps.next(won), steps.next()).value ?? undefined;
}

interface Trial<Candidate, Result> {
  /** @param turn - How many candidates come before it. */
  train(candidate: Candidate, turn: number, task: Task): Promise<Result>;
  /** Called in turn, and returns whether the candidate has won. The first always does. */
  judge(candidate: Candidate, result: Result): boolean;
  /** The task of the candidate whose turn has come. */
  nextTask(): Task;
}

/**
 * Follows a procedure. Beside the candidate whose turn it is, it trains up to `width - 1` that may
 * come next, and gives up those that cannot any more. So the outcome does not depend on the width.
 */
export async function searchAhead<Candidate, Result>(
  procedure: Procedure<Candidate>,
  width: number,
  { train, judge, nextTask }: Trial<Candidate, Result>,
): Promise<void> {
  const ahead = new Map<string, { result: Promise<Result>; stop: AbortController }>();
  const ended: Promise<unknown>[] = [];
  const keyOf = (candidate: Candidate, turn: number): string => JSON.stringify([candidate, turn]);

  function lookAhead(wins: readonly boolean[], current: string): void {
    const wanted = new Set([current]);
    const paths =
      wins.length === 0
        ? [[true]]
        : [
            [...wins, true],
            [...wins, false],
          ];
    for (const path of paths) {
      const candidate = wanted.size < width ? candidateAfter(procedure, path) : undefined;
      if (candidate === undefined) continue;
      const key = keyOf(candidate, path.length);
      wanted.add(key);
      paths.push([...path, true], [...path, false]);
      if (ahead.has(key)) continue;
      const stop = new AbortController();
      const result = train(candidate, path.length, createTask({ signal: stop.signal }));
      ended.push(result.catch(() => undefined));
      ahead.set(key, { result, stop });
    }
    for (const [key, { stop }] of ahead) {
      if (wanted.has(key)) continue;
      stop.abort();
      ahead.delete(key);
    }
  }

  const wins: boolean[] = [];
  let signal: AbortSignal | undefined;
  const stopAll = (): void => {
    for (const { stop } of ahead.values()) stop.abort();
  };
  try {
    for (let next = candidateAfter(procedure, wins); next; next = candidateAfter(procedure, wins)) {
      const task = nextTask();
      signal = task.asOptions().signal;
      signal?.addEventListener("abort", stopAll);
      await task.pause();
      const key = keyOf(next, wins.length);
      const result = ahead.get(key)?.result ?? train(next, wins.length, task);
      lookAhead(wins, key);
      wins.push(judge(next, await result));
      signal?.removeEventListener("abort", stopAll);
    }
  } finally {
    signal?.removeEventListener("abort", stopAll);
    stopAll();
    await Promise.all(ended);
  }
}
