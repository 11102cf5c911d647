import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call } from "../client.js";
import { modelFileOf } from "../code.js";
import { counted } from "../format.js";
import type { ModelView, Selection } from "../protocol.js";
import { Causes } from "./causes/causes.js";
import { download, Notices } from "./controls.js";
import { Explore } from "./explore.js";
import { backendTitle } from "./header.js";
import { JobStatus, useJob } from "./job.js";
import { DrawRows, FillGaps, NoTable, OddRows } from "./row-panels.js";

const TABS = ["Explore", "Fill gaps", "Odd rows", "Draw rows", "Causes"] as const;

/** Everything that can be asked of one model. */
export function Workspace(props: {
  model: ModelView;
  onTable(file: File): void;
  onRefit: (() => void) | undefined;
}): VNode {
  const { model, onTable, onRefit } = props;
  const [tab, setTab] = useState(0);
  const [showCode, setShowCode] = useState(false);
  const [selection, setSelection] = useState<Selection>(new Map());
  const saving = useJob();
  const save = (): void =>
    saving.run("Saving", "The model could not be saved", async () =>
      download(modelFileOf(model), await call("save", {})),
    );

  function steer({ key }: KeyboardEvent): void {
    const target = { ArrowLeft: tab - 1, ArrowRight: tab + 1, Home: 0, End: -1 }[key];
    if (target === undefined) return;
    const next = (target + TABS.length) % TABS.length;
    setTab(next);
    document.getElementById(`tab-${next}`)?.focus();
  }

  const shared = { model, showCode };
  return (
    <section>
      <div class="titlebar">
        <div>
          <h1>{model.name}</h1>
          <p>
            {counted(model.plots.length, "column")}
            {model.rows > 0 && `, learned from ${counted(model.rows, "row")}`}. Runs on{" "}
            {backendTitle(model.backend)}.
          </p>
        </div>
        {onRefit && (
          <button type="button" onClick={onRefit}>
            Columns
          </button>
        )}
        <button type="button" aria-pressed={showCode} onClick={() => setShowCode(!showCode)}>
          Show code
        </button>
        <button type="button" onClick={save}>
          Save model
        </button>
      </div>
      {saving.failure && <JobStatus job={saving} />}
      <Notices notices={model.notices} />
      {model.facts.length > 0 && (
        <details class="facts">
          <summary>{counted(model.facts.length, "fact")} that every answer keeps</summary>
          <ol>
            {model.facts.map((text) => (
              <li key={text}>{text}</li>
            ))}
          </ol>
        </details>
      )}
      <div class="tabs" role="tablist" onKeyDown={steer}>
        {TABS.map((title, at) => (
          <button
            key={title}
            type="button"
            role="tab"
            id={`tab-${at}`}
            aria-selected={at === tab}
            tabIndex={at === tab ? 0 : -1}
            onClick={() => setTab(at)}
          >
            {title}
          </button>
        ))}
      </div>
      <div role="tabpanel" aria-labelledby={`tab-${tab}`}>
        {tab === 0 && <Explore {...shared} selection={selection} onSelect={setSelection} />}
        {tab === 1 && <FillGaps {...shared} onTable={onTable} />}
        {tab === 2 && <OddRows {...shared} onTable={onTable} />}
        {tab === 3 && <DrawRows {...shared} selection={selection} />}
        {tab === 4 &&
          (model.table === undefined ? <NoTable onTable={onTable} /> : <Causes {...shared} />)}
      </div>
    </section>
  );
}
