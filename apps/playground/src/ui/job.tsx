import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Progress } from "tracta";
import type { CallOptions } from "../client.js";
import type { Failure } from "../protocol.js";

export interface Job {
  /** Set while work is under way. */
  readonly progress: Progress | undefined;
  readonly failure: (Failure & { readonly title: string }) | undefined;
  /** Cancels any earlier work. `title` heads the error, should this fail. */
  run(stage: string, title: string, work: (options: CallOptions) => Promise<void>): void;
  cancel(): void;
  dismiss(): void;
}

/** One piece of work at a time, with its progress and its error. */
export function useJob(): Job {
  const [progress, setProgress] = useState<Job["progress"]>(undefined);
  const [failure, setFailure] = useState<Job["failure"]>(undefined);
  const latest = useRef<AbortController | undefined>(undefined);
  const cancel = (): void => latest.current?.abort();
  useEffect(() => () => latest.current?.abort(), []);
  return {
    ...{ progress, failure, cancel },
    dismiss: () => setFailure(undefined),
    async run(stage, title, work) {
      cancel();
      const own = new AbortController();
      const isLatest = (): boolean => latest.current === own;
      latest.current = own;
      setProgress({ stage });
      setFailure(undefined);
      try {
        await work({ signal: own.signal, onProgress: (now) => isLatest() && setProgress(now) });
      } catch (error) {
        const { code, message, options } = error as Failure;
        if (isLatest() && code !== "cancelled") setFailure({ code, message, options, title });
      }
      if (isLatest()) setProgress(undefined);
    },
  };
}

/** A job's progress or its error. Children are the controls with which to get past the error. */
export function JobStatus({
  job,
  children,
}: {
  job: Job;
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
      <button type="button" class="quiet" onClick={job.dismiss}>
        Dismiss
      </button>
      {children}
    </div>
  );
}

const reveal = (element: HTMLElement | null): void =>
  void element?.scrollIntoView({ block: "nearest" });
