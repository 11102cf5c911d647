import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Edge } from "tracta";
import { call } from "../../client.js";
import { causesCode } from "../../code.js";
import type {
  CausalSetup,
  CausalView,
  EdgeKnowledge,
  ModelView,
  WeighedEdge,
} from "../../protocol.js";
import { Code, Disclosure, download, Notices, Select } from "../controls.js";
import { JobStatus, useJob } from "../job.js";
import { NOTHING_KNOWN, nextStance, takeStance } from "./knowledge.js";
import { Graph, Matrix } from "./pictures.js";

/** Up to here every answer is exact, and comes at once. */
const MOST_COLUMNS = 16;
const SCORES = { bge: "Linear, among numbers", bdeu: "Any, with numbers in three bins" };

function setupFor({ plots }: ModelView, score: CausalSetup["score"]): CausalSetup {
  const suitable = plots.filter((plot) =>
    score === "bdeu"
      ? plot.kind !== "category" || plot.labels.length <= 64
      : plot.kind !== "category",
  );
  return { score, columns: suitable.slice(0, MOST_COLUMNS).map(({ name }) => name) };
}

function Known(props: {
  knowledge: EdgeKnowledge;
  onChange(knowledge: EdgeKnowledge): void;
}): VNode {
  const { knowledge, onChange } = props;
  const chips = (edges: readonly Edge[], verb: string): VNode[] =>
    edges.map((edge) => (
      <button
        type="button"
        class="chip"
        key={JSON.stringify(edge)}
        title="Remove"
        onClick={() => onChange(takeStance(knowledge, edge, undefined))}
      >
        <span>
          <strong>{edge.from}</strong> {verb} <strong>{edge.to}</strong>
        </span>
        <span aria-hidden="true">×</span>
      </button>
    ));
  const all = [
    ...chips(knowledge.require, "causes"),
    ...chips(knowledge.forbid, "does not directly cause"),
  ];
  const hint =
    "Click an arrow or a cell once to require that edge, and again to forbid it. All the others follow.";
  return <>{all.length > 0 ? all : <span class="muted">{hint}</span>}</>;
}

/** Questions to one posterior. Knowledge that is refused leaves the last answer in view. */
function Edges(props: { view: CausalView; code?(knowledge: EdgeKnowledge): string }): VNode {
  const { view, code } = props;
  const job = useJob();
  const [knowledge, setKnowledge] = useState(NOTHING_KNOWN);
  const [answer, setAnswer] = useState<{ knowledge: EdgeKnowledge; edges: readonly WeighedEdge[] }>(
    { knowledge, edges: view.edges },
  );
  useEffect(() => {
    job.run("Working", "", async (options) => {
      const edges = await call("weighEdges", knowledge, options);
      if (!options.signal?.aborted) setAnswer({ knowledge, edges });
    });
  }, [knowledge]);
  const picture = {
    ...{ knowledge, columns: view.columns, edges: answer.edges },
    onClick: (edge: Edge) => setKnowledge(nextStance(knowledge, edge)),
  };
  return (
    <>
      <div class="question" aria-busy={answer.knowledge !== knowledge && !job.failure}>
        <div class="chips">
          <Known knowledge={knowledge} onChange={setKnowledge} />
          {job.failure && (
            <span class="refusal" role="alert">
              {job.failure.message}
            </span>
          )}
        </div>
      </div>
      {code && <Code text={code(knowledge)} />}
      <div class={job.failure ? "causes stale" : "causes"}>
        <section class="card">
          <h2>Probable edges, from cause to effect</h2>
          <Graph {...picture} />
        </section>
        <section class="card">
          <h2>Percent chance that the row directly causes the column</h2>
          <div class="matrix-frame">
            <Matrix {...picture} />
          </div>
        </section>
      </div>
    </>
  );
}

export function Causes({ model, showCode }: { model: ModelView; showCode: boolean }): VNode {
  const job = useJob();
  const [setup, setSetup] = useState(() => {
    const linear = setupFor(model, "bge");
    return linear.columns.length >= 3 ? linear : setupFor(model, "bdeu");
  });
  const [view, setView] = useState<CausalView | undefined>(undefined);
  useEffect(() => {
    setView(undefined);
    job.run("Weighing graphs", "No causes were found", async (options) => {
      const found = await call("findCauses", setup, options);
      if (!options.signal?.aborted) setView(found);
    });
  }, [model.table, setup]);
  const { columns } = setup;
  const toggle = (name: string): void =>
    setSetup({
      ...setup,
      columns: columns.includes(name)
        ? columns.filter((other) => other !== name)
        : [...columns, name],
    });
  const save = async (): Promise<void> =>
    download(`${model.name}-causes.tracta`, await call("saveCauses", {}));

  return (
    <>
      <div class="toolbar">
        <Select
          label="Relations"
          value={setup.score}
          options={SCORES}
          onChange={(score) => setSetup(setupFor(model, score))}
        />
        <button type="button" disabled={!view} onClick={save}>
          Save posterior
        </button>
      </div>
      <JobStatus job={job} />
      {view && (
        <Edges
          key={view}
          view={view}
          code={showCode ? (knowledge) => causesCode(model, setup, view, knowledge) : undefined}
        />
      )}
      <Notices notices={view?.notices ?? []} />
      <p class="summary">
        This assumes that no cause of two columns is left out, and that causes form no cycle. Where
        both directions share the chance, the data cannot tell them apart.
      </p>
      <Disclosure
        title={`Columns: ${columns.length} of ${model.plots.length}, at most ${MOST_COLUMNS}`}
      >
        <div class="toolbar">
          {model.plots.map(({ name }) => (
            <label class="tick" key={name}>
              <input
                type="checkbox"
                checked={columns.includes(name)}
                disabled={columns.length >= MOST_COLUMNS && !columns.includes(name)}
                onChange={() => toggle(name)}
              />
              {name}
            </label>
          ))}
        </div>
      </Disclosure>
    </>
  );
}
