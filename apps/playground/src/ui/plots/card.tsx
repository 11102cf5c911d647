import type { VNode } from "preact";
import { counted } from "../../format.js";
import type { Choice, Interval, Plot, Range, RangePlot, Shape, Tally } from "../../protocol.js";
import { spellNear } from "../../spelling.js";
import { Name } from "../controls.js";
import { Histogram } from "./histogram.js";
import { LabelBars } from "./label-bars.js";

export interface PlotProps<Of extends Plot = Plot, Chosen extends Choice = Choice> {
  readonly plot: Of;
  readonly prior: Shape;
  /** Under the selection, if there is one. */
  readonly posterior: Shape | undefined;
  readonly tally: Tally | undefined;
  readonly intervals: readonly Interval[] | undefined;
  /** Why there are no figures to show. */
  readonly refusal: string | undefined;
  readonly choice: Chosen | undefined;
  onChoose(choice?: Chosen): void;
}

function Means({
  plot,
  prior,
  posterior,
  tally,
  intervals,
}: Omit<PlotProps<RangePlot>, "choice">): VNode {
  const show = (mean = 0): string => spellNear(plot, mean);
  return (
    <div class={plot.kind === "date" ? "means dates" : "means"}>
      <span>
        mean {!(posterior && plot.kind === "date") && show(prior.mean)}
        {posterior && <strong> → {show(posterior.mean)}</strong>}
      </span>
      <small class="interval">{intervals?.[0].map((end) => show(end)).join(" to ")}</small>
      <small class="count">
        {tally &&
          (tally.rows > 0
            ? `${show(tally.mean)} in ${counted(tally.rows, "row")} of the file`
            : "no row of the file")}
      </small>
    </div>
  );
}

export function Card(props: PlotProps & { children?: VNode | false }): VNode {
  const { plot, choice } = props;
  return (
    <section class={choice ? "card chosen" : "card"} aria-label={plot.name}>
      <h2>
        <Name text={plot.name} />
      </h2>
      {plot.kind !== "category" && !props.refusal && <Means {...props} plot={plot} />}
      {plot.kind === "category" ? (
        <LabelBars {...props} plot={plot} choice={choice as readonly string[] | undefined} />
      ) : (
        <Histogram {...props} plot={plot} choice={choice as Range | undefined} />
      )}
      {props.children}
    </section>
  );
}
