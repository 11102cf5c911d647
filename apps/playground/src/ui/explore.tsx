import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { call } from "../client.js";
import { exploreCode } from "../code.js";
import { chance, counted, describeChoice } from "../format.js";
import type { Answer, Failure, ModelView, Selection } from "../protocol.js";
import { choose } from "../selection.js";
import { Code } from "./controls.js";
import { Card } from "./plots/card.js";

const CARDS_AT_ONCE = 48;

interface Outcome {
  readonly selection: Selection;
  readonly answer?: Answer;
  readonly failure?: Failure;
}

/** Asks one question at a time, so that a fast brush skips to its latest position. */
function useOutcome(selection: Selection): Outcome | undefined {
  const [outcome, setOutcome] = useState<Outcome | undefined>(undefined);
  const asking = useRef(false);
  useLayoutEffect(() => {
    if (asking.current || outcome?.selection === selection) return;
    asking.current = true;
    const settle = (found: Omit<Outcome, "selection">): void => {
      asking.current = false;
      setOutcome({ selection, ...found });
    };
    call("ask", { selection }).then(
      (answer) => settle({ answer }),
      (failure) => settle({ failure }),
    );
  });
  return outcome;
}

export function Explore(props: {
  model: ModelView;
  showCode: boolean;
  selection: Selection;
  onSelect(selection: Selection): void;
}): VNode {
  const { model, selection, onSelect } = props;
  const outcome = useOutcome(selection);
  const [search, setSearch] = useState("");
  const [room, setRoom] = useState(CARDS_AT_ONCE);
  const answer = outcome?.selection.size ? outcome.answer : undefined;
  const failure = outcome?.failure;
  const impossible = failure?.code === "impossible-evidence";
  const matching = [...model.plots.entries()].filter(([, { name }]) =>
    name.toLowerCase().includes(search.toLowerCase()),
  );

  return (
    <>
      <div class="question" aria-busy={outcome?.selection !== selection}>
        <div class="chance">
          <output aria-label="Probability of the selection">
            {failure ? (impossible ? "0%" : "?") : chance(answer?.probability ?? 1)}
          </output>
          <span>probability of the selection</span>
        </div>
        <div class="chips">
          {selection.size === 0 && (
            <span class="muted">
              Click a label or drag across a plot. All the other columns follow.
            </span>
          )}
          {model.plots.map((plot) => {
            const choice = selection.get(plot.name);
            return (
              choice && (
                <button
                  type="button"
                  class="chip"
                  key={plot.name}
                  title="Remove"
                  onClick={() => onSelect(choose(selection, plot.name))}
                >
                  <span>
                    <strong>{plot.name}</strong> {describeChoice(plot, choice)}
                  </span>
                  <span aria-hidden="true">×</span>
                </button>
              )
            );
          })}
          {selection.size > 1 && (
            <button type="button" class="quiet" onClick={() => onSelect(new Map())}>
              Clear all
            </button>
          )}
          {failure && (
            <span class="refusal" role="alert">
              {impossible
                ? "No row can be like this. Widen or remove a condition."
                : failure.message}
            </span>
          )}
        </div>
        <div class="legend" hidden={!answer}>
          <span class="all">All rows</span>
          <span class="selected">Given the selection</span>
        </div>
      </div>
      {props.showCode && <Code text={exploreCode(model, selection)} />}
      {model.plots.length > 24 && (
        <input
          type="search"
          class="search"
          aria-label="Find a column"
          placeholder="Find a column"
          onInput={({ currentTarget }) => setSearch(currentTarget.value)}
        />
      )}
      <div class="cards">
        {matching.slice(0, room).map(([at, plot]) => (
          <Card
            key={plot.name}
            plot={plot}
            prior={model.prior.shapes[at]}
            posterior={answer?.shapes[at]}
            choice={selection.get(plot.name)}
            onChoose={(choice) => onSelect(choose(selection, plot.name, choice))}
          />
        ))}
      </div>
      {matching.length > room && (
        <button type="button" class="search" onClick={() => setRoom(room + CARDS_AT_ONCE)}>
          Show more of {counted(matching.length, "column")}
        </button>
      )}
    </>
  );
}
