import type { VNode } from "preact";
import { shortValue } from "../../format.js";
import type { Choice, Plot, Range, RangePlot, Shape } from "../../protocol.js";
import { spanOf } from "../../scales.js";
import { Histogram } from "./histogram.js";
import { LabelBars } from "./label-bars.js";

export interface PlotProps<Of extends Plot = Plot, Chosen extends Choice = Choice> {
  readonly plot: Of;
  readonly prior: Shape;
  /** Under the selection, if there is one. */
  readonly posterior: Shape | undefined;
  readonly choice: Chosen | undefined;
  onChoose(choice?: Chosen): void;
}

function Means({ plot, prior, posterior }: Omit<PlotProps<RangePlot>, "choice">): VNode {
  const show = ({ mean = 0 }: Shape): string => shortValue(plot.kind, mean, spanOf(plot));
  return (
    <span class="means">
      mean {posterior && plot.kind === "date" ? "" : show(prior)}
      {posterior && <strong> → {show(posterior)}</strong>}
    </span>
  );
}

export function Card(props: PlotProps): VNode {
  const { plot, choice } = props;
  return (
    <section class={choice ? "card chosen" : "card"} aria-label={plot.name}>
      <header>
        <h2 title={plot.name}>{plot.name}</h2>
        {plot.kind !== "category" && <Means {...props} plot={plot} />}
      </header>
      {plot.kind === "category" ? (
        <LabelBars {...props} plot={plot} choice={choice as readonly string[] | undefined} />
      ) : (
        <Histogram {...props} plot={plot} choice={choice as Range | undefined} />
      )}
    </section>
  );
}
