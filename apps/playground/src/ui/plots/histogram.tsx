import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { counted, percent } from "../../format.js";
import type { Range, RangePlot } from "../../protocol.js";
import { bandOf, ticksOf } from "../../scales.js";
import { readBound, spellBound } from "../../spelling.js";
import { useWritten } from "../controls.js";
import type { PlotProps } from "./card.js";

const HEIGHT = 100;

/** All bars as one path. `inset` is the share of a bin that stays free on either side. */
function bars(masses: readonly number[], top: number, inset: number): string {
  const bar = (mass: number, bin: number): string => {
    // A bin that is rare but not negligible stays visible beside a towering one.
    const height = Math.max((0.96 * HEIGHT * mass) / top, mass > 1e-3 ? 0.9 : 0).toFixed(2);
    return `M${bin + inset} ${HEIGHT}v-${height}h${1 - 2 * inset}v${height}z`;
  };
  return masses.map(bar).join("");
}

/** A level line across each bin. */
const marks = (shares: readonly number[], top: number): string =>
  shares
    .map((share, bin) =>
      share > 0 ? `M${bin + 0.05} ${(HEIGHT * (1 - (0.96 * share) / top)).toFixed(2)}h0.9` : "",
    )
    .join("");

/** One end of the range, for the keyboard and for exact values. */
function Bound(props: {
  plot: RangePlot;
  label: "from" | "to";
  value: number | undefined;
  onChange(value: number | undefined): void;
}): VNode {
  const { plot, label, value } = props;
  const text = spellBound(plot, value);
  const example = spellBound(plot, label === "to" ? plot.tops.at(-1) : plot.starts[0]);
  const [refused, setRefused] = useState<string | undefined>(undefined);
  const write = useWritten(text);
  function take({ currentTarget }: { currentTarget: HTMLInputElement }): void {
    try {
      props.onChange(readBound(plot, currentTarget.value, label === "to"));
      setRefused(undefined);
    } catch {
      setRefused(text);
    }
  }
  return (
    <div>
      <label class="field">
        <span>{label}</span>
        <input
          ref={write}
          placeholder={example}
          aria-label={`${plot.name} ${label}`}
          aria-invalid={refused === text}
          onChange={take}
        />
      </label>
      {refused === text && (
        <small class="refusal" role="alert">
          Write it like {example}.
        </small>
      )}
    </div>
  );
}

export function Histogram(props: PlotProps<RangePlot, Range>): VNode {
  const { plot, prior, posterior, tally, refusal, choice, onChoose } = props;
  const { starts, tops } = plot;
  const last = starts.length - 1;
  const shares = tally?.counts.map((count) => count / (tally.rows || 1)) ?? [];
  const top = Math.max(...prior.masses, ...(posterior?.masses ?? []), ...shares);
  const drag = useRef<{ anchor: number; reached: number; moved: boolean } | undefined>(undefined);

  type Pointer = PointerEvent & { currentTarget: Element };
  function binAt({ clientX, currentTarget }: Pointer): number {
    const { left, width } = currentTarget.getBoundingClientRect();
    return Math.min(last, Math.max(0, Math.floor(((clientX - left) / width) * (last + 1))));
  }

  // The outer bins hold the tails, so a brush that reaches one has no bound on that side.
  const rangeOf = (from: number, to: number): Range => ({
    atLeast: from > 0 ? starts[from] : undefined,
    atMost: to < last ? tops[to] : undefined,
  });

  // Nothing is chosen until the pointer moves or lifts, as a touch may turn out to be a scroll.
  function press(event: Pointer): void {
    if (event.button !== 0) return;
    event.currentTarget.setPointerCapture(event.pointerId);
    drag.current = { anchor: binAt(event), reached: binAt(event), moved: false };
  }

  function move(event: Pointer): void {
    const reached = binAt(event);
    if (!drag.current || drag.current.reached === reached) return;
    const { anchor } = drag.current;
    drag.current = { anchor, reached, moved: true };
    onChoose(rangeOf(Math.min(anchor, reached), Math.max(anchor, reached)));
  }

  function lift(): void {
    if (drag.current && !drag.current.moved)
      onChoose(choice ? undefined : rangeOf(drag.current.anchor, drag.current.anchor));
    drag.current = undefined;
  }

  const [from, to] = choice ? bandOf(plot, choice).map((place) => place * (last + 1)) : [0, 0];
  const shown = (posterior ?? prior).masses;
  const peak = shown.indexOf(Math.max(...shown));
  return (
    <div class="histogram">
      {refusal ? (
        <p class="no-answer">{refusal}</p>
      ) : (
        <svg
          viewBox={`0 0 ${last + 1} ${HEIGHT}`}
          preserveAspectRatio="none"
          role="img"
          aria-label={`Most likely near ${spellBound(plot, starts[peak])}, with ${percent(shown[peak])}`}
          onPointerDown={press}
          onPointerMove={move}
          onPointerUp={lift}
          onPointerCancel={() => (drag.current = undefined)}
        >
          {to > from && <rect class="brush" x={from} width={to - from} height={HEIGHT} />}
          <path class={posterior ? "prior" : "prior alone"} d={bars(prior.masses, top, 0.05)} />
          {posterior && <path class="posterior" d={bars(posterior.masses, top, 0.22)} />}
          <path class="counted" d={marks(shares, top)} />
          {tally?.counts.map((count, bin) => (
            <rect key={bin} class="bin" x={bin} width="1" height={HEIGHT}>
              <title>{`From ${spellBound(plot, starts[bin])}: ${percent(shown[bin])}, and ${counted(count, "row")} in the file`}</title>
            </rect>
          ))}
        </svg>
      )}
      <div class="axis" aria-hidden="true">
        {ticksOf(plot).map(({ place, text }) => (
          <span key={place} style={{ left: `${100 * place}%` }}>
            {text}
          </span>
        ))}
      </div>
      <div class={plot.kind === "date" ? "bounds dates" : "bounds"}>
        <Bound
          plot={plot}
          label="from"
          value={choice?.atLeast}
          onChange={(atLeast) => onChoose({ atLeast, atMost: choice?.atMost })}
        />
        <Bound
          plot={plot}
          label="to"
          value={choice?.atMost}
          onChange={(atMost) => onChoose({ atLeast: choice?.atLeast, atMost })}
        />
      </div>
    </div>
  );
}
