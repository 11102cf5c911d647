import type { VNode } from "preact";
import { counted } from "../format.js";
import { type Project, tableOf } from "../project.js";
import type { ModelView, Recipe } from "../protocol.js";
import { adjust, go } from "../store.js";
import { Causes } from "./causes/causes.js";
import { Name, Notices } from "./controls.js";
import { Facts } from "./facts.js";
import { backendTitle } from "./header.js";
import { Check } from "./panels/check.js";
import { DrawRows } from "./panels/draw-rows.js";
import { Explore } from "./panels/explore.js";
import { FillGaps } from "./panels/fill-gaps.js";
import { Forecast, hasSeries } from "./panels/forecast.js";
import { Groups } from "./panels/groups.js";
import { NetworkPicture } from "./panels/network.js";
import { needsTable, type Panel, type PanelProps } from "./panels/panel.js";
import { Predict } from "./panels/predict.js";
import { SyntheticCopy } from "./panels/synthetic-copy.js";
import { download } from "./saving.js";

const TABS: readonly { title: string; panel: Panel; suits?(model: ModelView): boolean }[] = [
  { title: "Explore", panel: Explore },
  { title: "Network", panel: NetworkPicture, suits: ({ network }) => network !== undefined },
  { title: "Groups", panel: Groups, suits: ({ plots }) => plots.length > 1 },
  { title: "Predict", panel: Predict, suits: ({ plots }) => plots.length > 1 },
  { title: "Forecast", panel: needsTable(Forecast), suits: hasSeries },
  { title: "Fill gaps", panel: needsTable(FillGaps) },
  { title: "Check", panel: Check },
  { title: "Draw rows", panel: DrawRows },
  { title: "Synthetic copy", panel: needsTable(SyntheticCopy) },
  { title: "Causes", panel: needsTable(Causes) },
];

/** Everything that can be asked of one model. */
export function Workspace(props: {
  project: Project;
  model: ModelView;
  tab: string | undefined;
  isFitting: boolean;
  onFit(recipe: Recipe): void;
  onFile: PanelProps["onFile"];
}): VNode {
  const { project, model } = props;
  const { id, settings } = project;
  const { recipe, source } = model;
  const tabs = TABS.filter(({ suits }) => suits?.(model) ?? true);
  const tab = Math.max(
    0,
    tabs.findIndex(({ title }) => title === props.tab),
  );
  const Shown = tabs[tab].panel;

  function show(at: number): void {
    adjust(id, { tab: tabs[at].title });
    go({ screen: "model", id, tab: tabs[at].title });
  }

  function steer({ key }: KeyboardEvent): void {
    const target = { ArrowLeft: tab - 1, ArrowRight: tab + 1, Home: 0, End: -1 }[key];
    if (target === undefined) return;
    const next = (target + tabs.length) % tabs.length;
    show(next);
    document.getElementById(`tab-${next}`)?.focus();
  }

  return (
    <section>
      <div class="titlebar">
        <div>
          <h1>
            <Name text={model.name} />
          </h1>
          <p>
            {counted(model.plots.length, "column")}
            {model.rows > 0 && `, learned from ${counted(model.rows, "row")}`}. Runs on{" "}
            {backendTitle(model.backend)}.
          </p>
        </div>
        {recipe && (
          <button type="button" onClick={() => go({ screen: "setup", id })}>
            Columns
          </button>
        )}
        <button
          type="button"
          aria-pressed={settings.showCode}
          onClick={() => adjust(id, { showCode: !settings.showCode })}
        >
          Show code
        </button>
        <button type="button" onClick={() => download(source.file.name, source.file)}>
          Save model
        </button>
      </div>
      <Notices notices={model.notices} />
      <Facts
        facts={model.facts}
        off={recipe?.withoutFacts ?? []}
        hint={
          recipe
            ? "A switch fits the model again."
            : "To switch one off, open the table and fit it again."
        }
        disabled={props.isFitting}
        onChange={recipe && ((withoutFacts) => props.onFit({ ...recipe, withoutFacts }))}
      />
      <div class="tabs" role="tablist" onKeyDown={steer}>
        {tabs.map(({ title }, at) => (
          <button
            key={title}
            type="button"
            role="tab"
            id={`tab-${at}`}
            aria-selected={at === tab}
            tabIndex={at === tab ? 0 : -1}
            onClick={() => show(at)}
          >
            {title}
          </button>
        ))}
      </div>
      <div role="tabpanel" aria-labelledby={`tab-${tab}`}>
        <Shown
          key={source.id}
          project={project}
          model={model}
          table={tableOf(project)}
          settings={settings}
          set={(change) => adjust(id, change)}
          onFile={props.onFile}
        />
      </div>
    </section>
  );
}
