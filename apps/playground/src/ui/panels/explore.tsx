import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { call } from "../../client.js";
import { exploreCode } from "../../code.js";
import { chance, counted, FEW_ROWS } from "../../format.js";
import type { Answer, Failure, Interval, Selected } from "../../protocol.js";
import { choose, partsOf, swappedBounds } from "../../selection.js";
import { Code, More } from "../controls.js";
import { Card } from "../plots/card.js";
import { DateParts } from "../plots/date-parts.js";
import { Conditions, type PanelProps } from "./panel.js";

const CARDS_AT_ONCE = 48;
/** Intervals take a question for each column, so they wait until the brush has rested this long. */
const REST_MS = 150;

interface Outcome {
  readonly order: Selected;
  readonly answer?: Answer;
  readonly failure?: Failure;
}

const isSame = (one: Selected | undefined, other: Selected): boolean =>
  one?.selection === other.selection && one.model === other.model && one.table === other.table;

/** Asks one question at a time, so that a fast brush skips to its latest position. */
function useOutcome(order: Selected): Outcome | undefined {
  const [outcome, setOutcome] = useState<Outcome | undefined>(undefined);
  const asking = useRef(false);
  useLayoutEffect(() => {
    if (asking.current || isSame(outcome?.order, order)) return;
    asking.current = true;
    const settle = (found: Omit<Outcome, "order">): void => {
      asking.current = false;
      setOutcome({ order, ...found });
    };
    call("ask", order).then(
      (answer) => settle({ answer }),
      (failure) => settle({ failure }),
    );
  });
  return outcome;
}

type Intervals = ReadonlyMap<string, readonly Interval[] | undefined>;

/** Asks for a column at a time, so that each shows when it is known and a new selection waits for one at most. */
function useIntervals(outcome: Outcome | undefined, columns: readonly string[]): Intervals {
  const [found, setFound] = useState<{ outcome: Outcome; intervals: Intervals } | undefined>(
    undefined,
  );
  useEffect(() => {
    if (!outcome?.answer) return undefined;
    let isWanted = true;
    const timer = setTimeout(async () => {
      const intervals = new Map(found?.outcome === outcome ? found.intervals : []);
      for (const column of columns.filter((name) => !intervals.has(name))) {
        // The selection may leave this column empty in every row.
        intervals.set(
          column,
          await call("findIntervals", { ...outcome.order, column }).catch(() => undefined),
        );
        if (!isWanted) return;
        setFound({ outcome, intervals });
      }
    }, REST_MS);
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [outcome, JSON.stringify(columns)]);
  return found && found.outcome === outcome ? found.intervals : new Map();
}

function refusalOf({ order, failure }: Outcome): string | undefined {
  if (failure?.code !== "impossible-evidence") return failure?.message;
  return swappedBounds(order.selection) ?? "No row can be like this. Widen or remove a condition.";
}

export function Explore(props: PanelProps): VNode {
  const { model, table, settings, set } = props;
  const { selection } = settings;
  const order = { model: model.source, table, selection };
  const outcome = useOutcome(order);
  const [search, setSearch] = useState("");
  const [room, setRoom] = useState(CARDS_AT_ONCE);
  const answer = outcome?.answer;
  const isSelected = Boolean(outcome?.order.selection.size);
  const refusal = outcome && refusalOf(outcome);
  const matching = [...model.plots.entries()].filter(([, { name }]) =>
    name.toLowerCase().includes(search.toLowerCase()),
  );
  const shown = matching.slice(0, room);
  const intervals = useIntervals(
    isSame(outcome?.order, order) ? outcome : undefined,
    model.rows > 0 ? shown.map(([, { name }]) => name) : [],
  );
  const parts = partsOf(model.plots);
  const count = answer?.count;
  const isOwnTable = table === model.recipe?.table;
  const support =
    count && isOwnTable ? count.selected : Math.round(model.rows * (answer?.probability ?? 1));

  return (
    <>
      <div class="question" aria-busy={!isSame(outcome?.order, order)}>
        <div class="chance">
          <output aria-label="Probability of the selection">
            {outcome?.failure
              ? outcome.failure.code === "impossible-evidence"
                ? "0%"
                : "?"
              : chance(answer?.probability ?? 1)}
          </output>
          <span>probability of the selection</span>
          {table && (
            <span class="count">
              {count
                ? `${count.selected.toLocaleString("en")} of ${counted(count.all, "row")} in ${isOwnTable ? "the file" : table.file.name}`
                : "\u00a0"}
            </span>
          )}
        </div>
        <div class="chips">
          <Conditions
            {...props}
            hint="Click a label or drag across a plot. All the other columns follow."
          />
          {refusal && (
            <span class="refusal" role="alert">
              {refusal}
            </span>
          )}
          {answer && model.rows > 0 && support < FEW_ROWS && (
            <span class="caution" role="status">
              {support > 0 ? `Only ${counted(support, "row")} like this` : "No row like this"} to
              learn from, so the figures are rough.
            </span>
          )}
        </div>
        <div class="legend">
          <span class={isSelected ? "" : "resting"}>Model, overall</span>
          <span class="selected">Model, selection</span>
          {table && <span class="file">The file's rows</span>}
          {model.rows > 0 && <span class="plain">Intervals hold 90%</span>}
        </div>
      </div>
      {settings.showCode && <Code text={exploreCode(model, selection)} />}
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
        {shown.map(([at, plot]) => (
          <Card
            key={plot.name}
            plot={plot}
            prior={model.prior[at]}
            posterior={isSelected ? answer?.shapes[at] : undefined}
            tally={answer?.shapes[at].tally}
            intervals={selection.has(plot.name) ? undefined : intervals.get(plot.name)}
            refusal={refusal && `No answer. ${refusal}`}
            choice={selection.get(plot.name)}
            onChoose={(choice) => set({ selection: choose(selection, plot.name, choice) })}
          >
            {plot.kind === "date" && (
              <DateParts
                parts={parts.filter((part) => part.plot === plot)}
                selection={selection}
                onSelect={(next) => set({ selection: next })}
              />
            )}
          </Card>
        ))}
      </div>
      <More
        shown={shown.length}
        total={matching.length}
        noun="column"
        onMore={() => setRoom(room + CARDS_AT_ONCE)}
      />
    </>
  );
}
