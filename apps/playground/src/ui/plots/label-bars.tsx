import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { percent, percentRange } from "../../format.js";
import type { LabelPlot } from "../../protocol.js";
import { Name } from "../controls.js";
import type { PlotProps } from "./card.js";

const FEW = 6;
const MANY = 60;
const SEARCHED_FROM = 13;
const byName = new Intl.Collator(undefined, { numeric: true });

const byMass = (masses: readonly number[]): number[] =>
  [...masses.keys()].sort((a, b) => masses[b] - masses[a]);

export function LabelBars(props: PlotProps<LabelPlot, readonly string[]>): VNode {
  const { plot, prior, posterior, tally, intervals, refusal, choice = [] } = props;
  const { labels } = plot;
  const [room, setRoom] = useState(labels.length === FEW + 1 ? FEW + 1 : FEW);
  const usual = useMemo(() => byMass(prior.masses), [prior]);
  const masses = (posterior ?? prior).masses;
  // Where not all labels fit, those that the selection makes likely come into view. A column that
  // is being chosen from keeps the labels that it had, so that none moves under the pointer.
  const [held, setHeld] = useState(usual);
  const ranking = choice.length > 0 ? held : posterior ? byMass(masses) : usual;
  const [search, setSearch] = useState("");
  const matching = search
    ? ranking.filter((at) => labels[at].toLowerCase().includes(search.toLowerCase()))
    : ranking;
  const leading = new Set(matching.slice(0, room));
  const shown = usual.filter((at) => leading.has(at) || choice.includes(labels[at]));
  // A long list is searched by name, not read from the top.
  if (room > MANY) shown.sort((a, b) => byName.compare(labels[a], labels[b]));
  const top = shown.reduce((most, at) => Math.max(most, masses[at], prior.masses[at]), 0);
  const width = (mass: number): { width: string } => ({ width: `${(100 * mass) / top}%` });

  function toggle(label: string): void {
    setHeld(ranking);
    props.onChoose(
      choice.includes(label) ? choice.filter((other) => other !== label) : [...choice, label],
    );
  }

  const hidden =
    matching.length -
    matching.filter((at) => leading.has(at) || choice.includes(labels[at])).length;
  return (
    <>
      {labels.length >= SEARCHED_FROM && (
        <input
          type="search"
          class="label-search"
          aria-label={`Find a label of ${plot.name}`}
          placeholder={`Find among ${labels.length.toLocaleString("en")} labels`}
          onInput={({ currentTarget }) => setSearch(currentTarget.value.trim())}
        />
      )}
      {refusal && <p class="no-answer">{refusal}</p>}
      {matching.length === 0 && <p class="summary">No label has this text.</p>}
      <div class="bars">
        {shown.map((at) => (
          <button
            type="button"
            key={at}
            aria-pressed={choice.includes(labels[at])}
            onClick={() => toggle(labels[at])}
          >
            <span class="label">
              <Name text={labels[at]} />
            </span>
            {!refusal && (
              <>
                <span class="track">
                  <span
                    class={posterior ? "prior" : "prior alone"}
                    style={width(prior.masses[at])}
                  />
                  {posterior && <span class="posterior" style={width(masses[at])} />}
                </span>
                <span class="share">{percent(masses[at])}</span>
                <small class="count">
                  {tally &&
                    `${tally.counts[at].toLocaleString("en")} of ${tally.rows.toLocaleString("en")}`}
                </small>
                <small class="interval">{intervals && percentRange(intervals[at])}</small>
              </>
            )}
          </button>
        ))}
        {(hidden > 0 || room > FEW + 1) && (
          <button
            type="button"
            class="more"
            onClick={() => setRoom(hidden > 0 ? room + MANY : FEW)}
          >
            {hidden > 0 ? `${hidden.toLocaleString("en")} more` : "Fewer"}
          </button>
        )}
      </div>
    </>
  );
}
