import type { ComponentChildren, VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Progress } from "tracta";
import { call } from "../client.js";
import {
  type CallOptions,
  type Calls,
  type Failure,
  keyOf,
  type Order,
  type Result,
} from "../protocol.js";

export interface Job {
  /** Set while work is under way. */
  readonly progress: Progress | undefined;
  readonly failure: (Failure & { readonly title: string }) | undefined;
  readonly wasCancelled: boolean;
  /** Cancels any earlier work. `title` heads the error, should this fail. */
  run(stage: string, title: string, work: (options: CallOptions) => Promise<void>): void;
  cancel(): void;
  dismiss(): void;
}

/** One piece of work at a time, with its progress and its error. */
export function useJob(): Job {
  const [progress, setProgress] = useState<Job["progress"]>(undefined);
  const [failure, setFailure] = useState<Job["failure"]>(undefined);
  const [wasCancelled, setCancelled] = useState(false);
  const latest = useRef<AbortController | undefined>(undefined);
  const cancel = (): void => latest.current?.abort();
  useEffect(() => () => latest.current?.abort(), []);
  return {
    progress,
    failure,
    wasCancelled,
    cancel,
    dismiss: () => setFailure(undefined),
    async run(stage, title, work) {
      cancel();
      const own = new AbortController();
      const isLatest = (): boolean => latest.current === own;
      latest.current = own;
      setProgress({ stage });
      setFailure(undefined);
      setCancelled(false);
      try {
        await work({ signal: own.signal, onProgress: (now) => isLatest() && setProgress(now) });
      } catch (error) {
        const { code, message, options } = error as Failure;
        if (isLatest()) setCancelled(code === "cancelled");
        if (isLatest() && code !== "cancelled") setFailure({ code, message, options, title });
      }
      if (isLatest()) setProgress(undefined);
    },
  };
}

export interface Asking<Answer> {
  readonly job: Job;
  /** To the present order. */
  readonly answer: Answer | undefined;
  /** To any order, for a view that should not blink. */
  readonly last: Answer | undefined;
  again(): void;
}

/** Puts an order to the worker, again whenever it changes. `title` heads its error. */
export function useAnswer<Name extends keyof Calls>(
  name: Name,
  order: Order<Name> | undefined,
  stage: string,
  title = "There is no answer",
): Asking<Result<Name>> {
  const job = useJob();
  const key = order && keyOf(order);
  const [found, setFound] = useState<{ key?: string; answer: Result<Name> } | undefined>(undefined);
  const again = (): void =>
    job.run(
      stage,
      title,
      async (options) => order && setFound({ key, answer: await call(name, order, options) }),
    );
  useLayoutEffect(again, [key]);
  return {
    job,
    again,
    last: found?.answer,
    answer: found?.key === key ? found?.answer : undefined,
  };
}

/** Stands in for an answer that has not come. */
export function Pending({ asking }: { asking: Asking<unknown> }): VNode | null {
  const { job } = asking;
  if (!job.wasCancelled) return <JobStatus job={{ ...job, dismiss: undefined }} />;
  return (
    <div class="working">
      <span role="status">This was cancelled.</span>
      <button type="button" onClick={asking.again}>
        Start again
      </button>
    </div>
  );
}

/** A job's progress or its error. Children are the controls with which to get past the error. */
export function JobStatus({
  job,
  children,
}: {
  job: Omit<Job, "dismiss"> & Partial<Job>;
  children?: ComponentChildren;
}): VNode | null {
  const { progress, failure } = job;
  if (progress) {
    const { stage, fraction } = progress;
    return (
      <div class="working">
        <span class="stage">{stage}</span>
        {fraction === undefined ? (
          <progress aria-label="Progress" />
        ) : (
          <progress aria-label="Progress" value={fraction} />
        )}
        <button type="button" onClick={job.cancel}>
          Cancel
        </button>
      </div>
    );
  }
  if (!failure) return null;
  return (
    <div class="failure" ref={reveal}>
      <div role="alert">
        <strong>{failure.title}</strong>
        <p>{failure.message}</p>
      </div>
      {job.dismiss && (
        <button type="button" class="quiet" onClick={job.dismiss}>
          Dismiss
        </button>
      )}
      {children}
    </div>
  );
}

const reveal = (element: HTMLElement | null): void =>
  void element?.scrollIntoView({ block: "nearest" });
