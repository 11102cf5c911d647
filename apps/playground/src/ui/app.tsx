import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { call } from "../client.js";
import type { Project } from "../project.js";
import type { ModelView, Recipe } from "../protocol.js";
import { carriedOver } from "../selection.js";
import { add, current, go, HOME, onChange, type State, update } from "../store.js";
import { SavedCauses } from "./causes/causes.js";
import { Notices } from "./controls.js";
import { Header } from "./header.js";
import { JobStatus, useJob } from "./job.js";
import { Setup } from "./setup.js";
import { useDrop, useOpening } from "./use-opening.js";
import { Welcome } from "./welcome.js";
import { Workspace } from "./workspace.js";

function useStore(): State {
  const [, setState] = useState(current);
  useLayoutEffect(() => onChange(() => setState(current())), []);
  return current();
}

const showModel = ({ id, settings }: Project): void =>
  go({ screen: "model", id, tab: settings.tab });

/** A project's new model. The questions that were put to the last one stay, where they still can. */
function withModel(
  { model: before, recipe, settings }: Project,
  model: ModelView,
): Partial<Project> {
  const selection = carriedOver(settings.selection, before?.plots ?? [], model.plots);
  return {
    model,
    recipe: recipe && { ...recipe, withoutFacts: model.recipe?.withoutFacts ?? [] },
    settings: { ...settings, selection },
  };
}

export function App(): VNode {
  const { projects, route, unsaved } = useStore();
  const opening = useOpening();
  // Apart from the opening of files, so that neither cancels the other.
  const fitting = useJob();
  const [newBackend, setNewBackend] = useState("auto");
  const main = useRef<HTMLElement | null>(null);
  const lastSeen = useRef<string | undefined>(undefined);

  const project = projects.find(({ id }) => id === route.id);
  const screen = project ? route.screen : "welcome";
  if (screen === "model") lastSeen.current = route.id;
  const back = project?.model
    ? project
    : projects.find(({ id, model }) => model && id === lastSeen.current);
  const backend = project?.model?.source.backend ?? newBackend;
  const isFitting = fitting.progress !== undefined;

  useLayoutEffect(() => {
    opening.job.dismiss();
    fitting.dismiss();
  }, [route]);
  useLayoutEffect(() => {
    // The control that was used may be gone; the keyboard goes on from the new screen.
    if (history.state) main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [screen, route.id]);

  const open = (file: File): void =>
    opening.take(file, async (table, options) => {
      const opened = await call("open", { source: table, backend }, options);
      const { id } = table;
      const recipe =
        "draft" in opened
          ? ({ table, ignore: [], effort: "quick", withoutFacts: [] } as const)
          : undefined;
      add({ id, name: file.name, recipe, ...opened });
      go(recipe ? { screen: "setup", id } : { screen: "model", id, tab: "Explore" });
    });

  const fit = ({ id, name }: Project, recipe: Recipe): void =>
    fitting.run("Fitting", `${name} could not be fitted`, async (options) => {
      const model = await call("fit", { recipe, backend }, options);
      update(id, (now) => withModel(now, model));
      const { route: now, projects: all } = current();
      const own = all.find((other) => other.id === id);
      if (own && now.id === id && now.screen === "setup") showModel(own);
    });

  const switchBackend = (name: string): void =>
    fitting.run(`Starting ${name}`, "The backend was not changed", async (options) => {
      if (project?.model) {
        const source = { ...project.model.source, backend: name };
        const model = {
          ...project.model,
          source,
          backend: await call("start", { model: source }, options),
        };
        update(project.id, () => ({ model }));
      }
      setNewBackend(name);
    });

  const hovering = useDrop(open);
  return (
    <>
      <Header
        backend={backend}
        busy={isFitting}
        onBackend={switchBackend}
        onFile={open}
        onHome={() => go(HOME)}
      />
      <main ref={main} tabIndex={-1}>
        <div class="status">
          {opening.status}
          <JobStatus job={fitting} />
        </div>
        {unsaved && (
          <Notices
            notices={[
              `This browser is not keeping your work, so save what you need before you leave (${unsaved}).`,
            ]}
          />
        )}
        {back?.model && screen !== "model" && (
          <button type="button" class="quiet back" onClick={() => showModel(back)}>
            ← Back to the model of {back.model.name}
          </button>
        )}
        {screen === "welcome" && <Welcome projects={projects} onFile={open} />}
        {screen === "setup" && project?.recipe && project.draft && (
          <Setup
            key={project.id}
            id={project.id}
            recipe={project.recipe}
            draft={project.draft}
            isFitting={isFitting}
            onFit={(recipe) => fit(project, recipe)}
          />
        )}
        {screen === "model" && project?.model && (
          <Workspace
            key={project.id}
            project={project}
            model={project.model}
            tab={route.tab}
            isFitting={isFitting}
            onFit={(recipe) => fit(project, recipe)}
            onFile={opening.take}
          />
        )}
        {screen === "model" && project?.posterior && (
          <SavedCauses key={project.id} project={project} posterior={project.posterior} />
        )}
      </main>
      {hovering && <div class="drop-veil">Drop a table or a model</div>}
    </>
  );
}
