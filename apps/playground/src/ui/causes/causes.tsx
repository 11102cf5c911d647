import type { VNode } from "preact";
import type { Edge } from "tracta";
import { call } from "../../client.js";
import { causesCode } from "../../code.js";
import type { Project } from "../../project.js";
import type {
  CausalSetup,
  CausalView,
  EdgeKnowledge,
  ModelView,
  PosteriorSource,
  Source,
} from "../../protocol.js";
import { toggled } from "../../selection.js";
import { adjust } from "../../store.js";
import { Chip, Code, Disclosure, Name, Notices, Select } from "../controls.js";
import { Pending, useAnswer } from "../job.js";
import type { TableProps } from "../panels/panel.js";
import { Downloads } from "../saving.js";
import { among, nextStance, stanceOn, takeStance } from "./knowledge.js";
import { Graph, Matrix } from "./pictures.js";

/** Up to here every answer is exact, and comes at once. */
const MOST_COLUMNS = 16;
const MOST_LABELS = 64;
const SCORES = {
  auto: "Chosen by the rows",
  bge: "Linear, among numbers",
  bdeu: "Any, with numbers in three bins",
};
const VERBS = { require: "causes", forbid: "does not directly cause" };

function columnsFor({ plots }: ModelView, score: CausalSetup["score"]): string[] {
  const suitable = plots.filter(
    (plot) => plot.kind !== "category" || (score !== "bge" && plot.labels.length <= MOST_LABELS),
  );
  return suitable.slice(0, MOST_COLUMNS).map(({ name }) => name);
}

const claimsOf = (knowledge: EdgeKnowledge): (Edge & { verb: string })[] =>
  (["require", "forbid"] as const).flatMap((stance) =>
    knowledge[stance].map((edge) => ({ ...edge, verb: VERBS[stance] })),
  );

/** Questions to one posterior. Knowledge that is refused leaves the last answer in view. */
function Edges({
  project,
  posterior,
  view,
}: {
  project: Project;
  posterior: PosteriorSource;
  view: CausalView;
}): VNode {
  const { id, settings } = project;
  const knowledge = among(settings.knowledge, view.columns);
  const { job, answer, last = [] } = useAnswer("weighEdges", { posterior, knowledge }, "Working");
  const saved = view.knowledge;
  const picture = {
    knowledge: {
      require: [...saved.require, ...knowledge.require],
      forbid: [...saved.forbid, ...knowledge.forbid],
    },
    columns: view.columns,
    edges: last,
    onClick: (edge: Edge) =>
      stanceOn(saved, edge) || adjust(id, { knowledge: nextStance(settings.knowledge, edge) }),
  };
  const claims = claimsOf(knowledge);
  return (
    <>
      <Notices
        notices={claimsOf(saved).map(
          ({ from, verb, to }) => `Saved with the posterior: ${from} ${verb} ${to}.`,
        )}
      />
      <div class="question" aria-busy={!answer && !job.failure}>
        <div class="chips">
          {claims.length === 0 && (
            <span class="muted">
              Click an arrow or a cell once to require that edge, and again to forbid it. All the
              others follow.
            </span>
          )}
          {claims.map((claim) => (
            <Chip
              key={JSON.stringify(claim)}
              onRemove={() =>
                adjust(id, { knowledge: takeStance(settings.knowledge, claim, undefined) })
              }
            >
              <strong>{claim.from}</strong> {claim.verb} <strong>{claim.to}</strong>
            </Chip>
          ))}
          {job.failure && (
            <span class="refusal" role="alert">
              {job.failure.message}
            </span>
          )}
        </div>
      </div>
      <div class={job.failure ? "causes stale" : "causes"}>
        <section class="card">
          <h2>Probable edges, from cause to effect</h2>
          <label class="field">
            <span>Arrows from {settings.threshold}%</span>
            <input
              type="range"
              aria-label="Least probability of an arrow"
              min="5"
              max="100"
              step="5"
              value={settings.threshold}
              onInput={({ currentTarget }) =>
                adjust(id, { threshold: currentTarget.valueAsNumber })
              }
            />
          </label>
          <Graph {...picture} least={settings.threshold / 100 - 0.005} />
          <div class="legend arrows">
            <span class="selected">Probable: the bolder, the surer</span>
            <span class="required">Required</span>
            <span class="forbidden">Forbidden</span>
          </div>
        </section>
        <section class="card">
          <h2>Percent chance that the row directly causes the column</h2>
          <div class="matrix-frame">
            <Matrix {...picture} />
          </div>
        </section>
      </div>
      <Notices notices={view.notices} />
      <p class="summary">
        This assumes that no cause of two columns is left out, and that causes form no cycle. Where
        both directions share the chance, the data cannot tell them apart.
      </p>
    </>
  );
}

export function SavedCauses({
  project,
  posterior,
}: {
  project: Project;
  posterior: Source;
}): VNode {
  const asking = useAnswer("findCauses", { posterior }, "Opening");
  return (
    <section>
      <div class="titlebar">
        <div>
          <h1>
            <Name text={project.name} />
          </h1>
          <p>A saved posterior over causal graphs.</p>
        </div>
      </div>
      <Pending asking={asking} />
      {asking.answer && <Edges project={project} posterior={posterior} view={asking.answer} />}
    </section>
  );
}

export function Causes({ project, model, table, settings, set }: TableProps): VNode {
  const { score = "auto", columns: wished } = settings.causes;
  const names = model.plots.map(({ name }) => name);
  const columns = wished?.filter((name) => names.includes(name)) ?? columnsFor(model, score);
  const posterior = { model: model.source, table, score, columns };
  const asking = useAnswer("findCauses", { posterior }, "Weighing graphs", "No causes were found");
  const view = asking.answer;
  const knowledge = among(settings.knowledge, view?.columns ?? []);
  return (
    <>
      <div class="toolbar">
        <Select
          label="Relations"
          value={score}
          options={SCORES}
          onChange={(next) => set({ causes: { score: next } })}
        />
      </div>
      <Downloads
        disabled={!view}
        offers={[
          {
            label: "Save posterior",
            name: `${model.name}-causes`,
            make: (options) => call("saveCauses", { ...posterior, knowledge }, options),
          },
        ]}
      />
      {settings.showCode && view && (
        <Code text={causesCode(model, table, posterior, view, knowledge)} />
      )}
      <Pending asking={asking} />
      {view && <Edges project={project} posterior={posterior} view={view} />}
      <Disclosure title={`Columns: ${columns.length} of ${names.length}, at most ${MOST_COLUMNS}`}>
        <div class="toolbar">
          {names.map((name) => (
            <label class="tick" key={name}>
              <input
                type="checkbox"
                checked={columns.includes(name)}
                disabled={columns.length >= MOST_COLUMNS && !columns.includes(name)}
                onChange={() => set({ causes: { score, columns: toggled(columns, name) } })}
              />
              {name}
            </label>
          ))}
        </div>
      </Disclosure>
    </>
  );
}
