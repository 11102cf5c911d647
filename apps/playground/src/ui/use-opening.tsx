/** Takes the user's files, and helps with those that cannot be read as they are. */
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import {
  type CallOptions,
  type Failure,
  newId,
  type Reading,
  type TableSource,
} from "../protocol.js";
import { EncodingChoice } from "./encoding-choice.js";
import { type Job, JobStatus, useJob } from "./job.js";
import { ReadingOptions } from "./reading-options.js";

export type Use = (source: TableSource, options: CallOptions) => Promise<void>;

interface Attempt {
  readonly file: File;
  readonly reading: Reading;
  readonly use: Use;
}

/** A copy, since the browser refuses to read a file again once it has changed on the disk. */
async function copyOf(file: File): Promise<File> {
  try {
    return new File([await file.arrayBuffer()], file.name);
  } catch {
    const message = `${file.name} is a folder or an unreadable file, not a table. Choose one file that holds a table.`;
    throw { code: "unsupported", message } satisfies Failure;
  }
}

export function useOpening(): { job: Job; status: VNode; take(file: File, use: Use): void } {
  const job = useJob();
  const [attempt, setAttempt] = useState<Attempt | undefined>(undefined);

  function take(file: File, use: Use, reading: Reading = {}): void {
    setAttempt({ file, reading, use });
    job.run(`Reading ${file.name}`, `${file.name} could not be opened`, async (options) =>
      use({ id: newId(), file: await copyOf(file), reading }, options),
    );
  }

  function remedy({ file, reading, use }: Attempt, options: readonly string[] = []): VNode | null {
    if (options.includes("encoding"))
      return (
        <EncodingChoice
          file={file}
          onChoose={(encoding) => take(file, use, { ...reading, encoding })}
        />
      );
    if (options.length === 0) return null;
    return <ReadingOptions reading={reading} onApply={(changed) => take(file, use, changed)} />;
  }

  const { failure } = job;
  const isOtherSort = failure?.code === "unsupported" && failure.message.includes("not a table");
  const shown = isOtherSort
    ? { ...job, failure: { ...failure, title: "This is not a table" } }
    : job;
  return {
    job,
    take,
    status: <JobStatus job={shown}>{attempt && remedy(attempt, failure?.options)}</JobStatus>,
  };
}

/** Takes a file that is dropped anywhere on the page, and tells whether one is held over it. */
export function useDrop(onFile: (file: File) => void): boolean {
  const [hovering, setHovering] = useState(false);
  useEffect(() => {
    const handle = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      setHovering(event.type === "dragover" || (event.type !== "drop" && !!event.relatedTarget));
      const [file] = event.dataTransfer.files;
      if (event.type === "drop" && file) onFile(file);
    };
    const types = ["dragover", "dragleave", "drop"] as const;
    for (const type of types) addEventListener(type, handle);
    return () => {
      for (const type of types) removeEventListener(type, handle);
    };
  });
  return hovering;
}
