import type { VNode } from "preact";
import { call } from "../../client.js";
import { predictCode } from "../../code.js";
import { counted, FEW_ROWS, percent } from "../../format.js";
import type { Plot, PredictionView } from "../../protocol.js";
import { spellBound, spellNear } from "../../spelling.js";
import { Bar, Code, Name, NameSelect, useWritten } from "../controls.js";
import { Pending, useAnswer } from "../job.js";
import { Downloads, tableOffers } from "../saving.js";
import { type PanelProps, TableButton } from "./panel.js";

const SHOWN_QUESTIONS = 4;
const SUGGESTED_LABELS = 2000;
/** Fewer nats than this are not worth a question. */
const LEAST_INFORMATION = 0.001;

function Entry(props: {
  plot: Plot;
  id: string;
  cell: string;
  onChange(cell: string): void;
}): VNode {
  const { plot, id } = props;
  const example =
    plot.kind === "category"
      ? plot.labels[0]
      : spellBound(plot, plot.starts[plot.starts.length >> 1]);
  return (
    <label class="field">
      <span>
        <Name text={plot.name} />
      </span>
      <input
        ref={useWritten(props.cell)}
        id={id}
        aria-label={plot.name}
        list={`${id}-labels`}
        autocomplete="off"
        placeholder={`such as ${example}`}
        onChange={({ currentTarget }) => props.onChange(currentTarget.value.trim())}
      />
      <datalist id={`${id}-labels`}>
        {plot.kind === "category" &&
          plot.labels
            .slice(0, SUGGESTED_LABELS)
            .map((label) => <option key={label} value={label} />)}
      </datalist>
    </label>
  );
}

function spellEffect(plot: Plot, effect: number): string {
  const size = Math.abs(effect);
  const sign = effect < 0 ? "−" : "+";
  if (plot.kind === "category") return `${sign}${(100 * size).toFixed(1)} points`;
  return sign + (plot.kind === "date" ? `${size.toFixed(1)} days` : spellNear(plot, size));
}

function Result(props: {
  found: PredictionView;
  plot: Plot;
  known: ReadonlyMap<string, string>;
  onAsk(name: string): void;
}): VNode {
  const { found, plot, known } = props;
  const { reasons, support } = found;
  const questions = found.questions
    .filter(({ information }) => information >= LEAST_INFORMATION)
    .slice(0, SHOWN_QUESTIONS);
  return (
    <section class="card" aria-label="Prediction">
      <div class="chance">
        <span>
          <Name text={plot.name} />
        </span>
        <output>{found.predicted}</output>
        {found.between && <span>With a chance of 90%, from {found.between.join(" to ")}</span>}
      </div>
      {found.chances?.map(([label, probability]) => (
        <div class="line" key={label}>
          <span>
            <Name text={label} />
          </span>
          <Bar share={probability} />
          <span class="share">{percent(probability)}</span>
        </div>
      ))}
      {support !== undefined && support < FEW_ROWS && (
        <p class="caution">
          About {counted(Math.round(support), "row")} of the table had all of these values, so this
          rests on the model's generalising.
        </p>
      )}
      {reasons.length > 0 && <h2>Reasons: what moved it from a blind guess</h2>}
      {reasons.map(({ column, effect }) => (
        <div class="line reason" key={column}>
          <span>
            <Name text={column} /> is {known.get(column)}
          </span>
          <Bar
            share={Math.abs(effect / reasons[0].effect) || 0}
            tone={effect < 0 ? "against" : "posterior"}
          />
          <span class="share">{spellEffect(plot, effect)}</span>
        </div>
      ))}
      <h2>
        {questions.length > 0
          ? "The most telling next question"
          : "No other column would tell more"}
      </h2>
      {questions.map(({ column, information }) => (
        <div class="line next" key={column}>
          <button type="button" class="quiet" onClick={() => props.onAsk(column)}>
            <Name text={column} />
          </button>
          <Bar share={information / questions[0].information} tone="prior alone" />
          <span class="share">{(information / Math.LN2).toFixed(3)} bits</span>
        </div>
      ))}
    </section>
  );
}

export function Predict(props: PanelProps): VNode {
  const { model, table, settings, set } = props;
  const names = model.plots.map(({ name }) => name);
  const plot =
    model.plots.find(({ name }) => name === settings.target) ?? model.plots[names.length - 1];
  const target = plot.name;
  const known = new Map(
    [...settings.known].filter(([name, cell]) => cell && name !== target && names.includes(name)),
  );
  const asking = useAnswer("predict", { model: model.source, target, known }, "Predicting");
  const idOf = (name: string): string => `cell-${names.indexOf(name)}`;
  return (
    <>
      <div class="toolbar">
        <NameSelect
          label="Column to predict"
          value={target}
          names={names}
          onChange={(next) => set({ target: next })}
        />
        <span class="muted">Enter what you know, and leave the rest empty.</span>
      </div>
      {settings.showCode && <Code text={predictCode(model, target, known)} />}
      <div class="predict">
        <form
          class="card reading"
          aria-label="What is known"
          onSubmit={(event) => event.preventDefault()}
          onReset={() => set({ known: new Map() })}
        >
          {model.plots
            .filter((other) => other !== plot)
            .map((other) => (
              <Entry
                key={other.name}
                plot={other}
                id={idOf(other.name)}
                cell={known.get(other.name) ?? ""}
                onChange={(cell) => set({ known: new Map(settings.known).set(other.name, cell) })}
              />
            ))}
          <button type="reset">Clear</button>
        </form>
        <div>
          <Pending asking={asking} />
          {asking.answer && (
            <Result
              found={asking.answer}
              plot={plot}
              known={known}
              onAsk={(name) => document.getElementById(idOf(name))?.focus()}
            />
          )}
        </div>
      </div>
      <div class="toolbar">
        <span class="summary">Predict every row of {table?.file.name ?? "a table"}:</span>
        <TableButton {...props} />
      </div>
      {table && (
        <Downloads
          offers={tableOffers(`${model.name}-predicted`, (saving, options) =>
            call("savePredictions", { model: model.source, table, target, ...saving }, options),
          )}
        />
      )}
    </>
  );
}
