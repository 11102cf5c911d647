import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { call } from "../client.js";
import type { Draft, Effort, ModelView, Reading } from "../protocol.js";
import { EncodingChoice } from "./encoding-choice.js";
import { Header } from "./header.js";
import { JobStatus, useJob } from "./job.js";
import { ReadingOptions } from "./reading-options.js";
import { Setup } from "./setup.js";
import { Welcome } from "./welcome.js";
import { Workspace } from "./workspace.js";

interface Source {
  readonly file: File;
  readonly reading: Reading;
}

interface Attempt extends Source {
  again(file: File, reading: Reading): void;
}

/** The controls with which to get past a reader's error, if it names any. */
function remedyFor(
  { file, reading, again }: Attempt,
  options: readonly string[] = [],
): VNode | null {
  if (options.includes("encoding")) {
    return (
      <EncodingChoice file={file} onChoose={(encoding) => again(file, { ...reading, encoding })} />
    );
  }
  if (options.length === 0) return null;
  return <ReadingOptions reading={reading} onApply={(changed) => again(file, changed)} />;
}

/** Takes a file that is dropped anywhere on the page, and tells whether one is held over it. */
function useDrop(onFile: (file: File) => void): boolean {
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

export function App(): VNode {
  const job = useJob();
  const [screen, setScreen] = useState<"welcome" | "setup" | "model">("welcome");
  const [backend, setBackend] = useState("auto");
  const [draft, setDraft] = useState<(Source & { table: Draft }) | undefined>(undefined);
  const [refused, setRefused] = useState<Attempt | undefined>(undefined);
  const [model, setModel] = useState<ModelView | undefined>(undefined);
  // Counts models, so that the questions to one are not put to the next.
  const [generation, setGeneration] = useState(0);
  const main = useRef<HTMLElement | null>(null);

  function show(next: typeof screen): void {
    setScreen(next);
    if (next === screen) return;
    // The control that was used may be gone; the keyboard goes on from the new screen.
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }

  function adopt(view: ModelView): void {
    setModel(view);
    setGeneration((count) => count + 1);
    show("model");
  }

  function open(file: File, reading: Reading = {}): void {
    setRefused({ file, reading, again: open });
    job.run(`Reading ${file.name}`, `${file.name} could not be opened`, async (options) => {
      const opened = await call("open", { file, reading, backend }, options);
      setRefused(undefined);
      if ("plots" in opened) {
        setDraft(undefined);
        return adopt(opened);
      }
      setDraft({ file, reading, table: opened });
      show("setup");
    });
  }

  const fit = (ignore: readonly string[], effort: Effort): void =>
    job.run("Fitting", "The table could not be fitted", async (options) =>
      adopt(await call("fit", { ignore, effort, backend }, options)),
    );

  const switchBackend = (name: string): void =>
    job.run(`Starting ${name}`, "The backend was not changed", async () => {
      if (model) setModel(await call("useBackend", { backend: name }));
      setBackend(name);
    });

  function attach(file: File, reading: Reading = {}): void {
    setRefused({ file, reading, again: attach });
    job.run(`Reading ${file.name}`, `${file.name} could not be opened`, async (options) => {
      setModel(await call("useTable", { file, reading }, options));
      setRefused(undefined);
    });
  }

  const hovering = useDrop(open);
  const busy = job.progress !== undefined;
  const status = (
    <JobStatus job={job}>{refused && remedyFor(refused, job.failure?.options)}</JobStatus>
  );
  return (
    <>
      <Header
        {...{ backend, busy }}
        onBackend={switchBackend}
        onFile={open}
        onHome={() => show("welcome")}
      />
      <main ref={main} tabIndex={-1}>
        <div class="status">{status}</div>
        {model && screen !== "model" && (
          <button type="button" class="quiet back" onClick={() => show("model")}>
            ← Back to the model of {model.name}
          </button>
        )}
        {screen === "welcome" && <Welcome onFile={open} />}
        {draft && (
          <div hidden={screen !== "setup"}>
            <Setup
              key={draft.file}
              {...{ busy, table: draft.table, reading: draft.reading }}
              onReread={(reading) => open(draft.file, reading)}
              onFit={fit}
            />
          </div>
        )}
        {model && (
          <div hidden={screen !== "model"}>
            <Workspace
              key={generation}
              model={model}
              onTable={attach}
              onRefit={draft && (() => show("setup"))}
            />
          </div>
        )}
      </main>
      {hovering && <div class="drop-veil">Drop a table or a model</div>}
    </>
  );
}
