import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { Pending, useAnswer } from "../job.js";
import { Inherited, type PanelProps } from "./panel.js";

const STYLE = /<style>(.*?)<\/style>/s;

/** The library has escaped every name. The page's policy forbids its inline style, which is adopted instead. */
function Picture({ svg, variables }: { svg: string; variables: number }): VNode {
  const style = STYLE.exec(svg)?.[1] ?? "";
  useLayoutEffect(() => {
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(style);
    document.adoptedStyleSheets = [sheet];
  }, [style]);
  const frame = useRef<HTMLDivElement | null>(null);
  // A corner of a large picture is often empty.
  useLayoutEffect(() => {
    const outer = frame.current;
    const node = outer?.querySelector(".given") ?? outer?.querySelector(".box");
    if (!outer || !node) return;
    const seen = outer.getBoundingClientRect();
    const { x, y, width } = node.getBoundingClientRect();
    outer.scrollBy(x - seen.x - (seen.width - width) / 2, y - seen.y - seen.height / 3);
  }, [svg]);
  const drawn = svg.split('class="box"').length - 1;
  return (
    <>
      <p class="summary">
        The bars are each node's probabilities, and what is given is orange.
        {drawn < variables &&
          ` The picture has ${drawn} of the ${variables} nodes, starting from those that are given.`}
      </p>
      <div
        ref={frame}
        class="card picture"
        dangerouslySetInnerHTML={{ __html: svg.replace(STYLE, "") }}
      />
    </>
  );
}

export function NetworkPicture(props: PanelProps): VNode {
  const { network, plots } = props.model;
  const asking = useAnswer(
    "drawNetwork",
    network && { network, selection: props.settings.selection },
    "Drawing the network",
  );
  return (
    <>
      <div class="toolbar">
        <Inherited {...props} />
      </div>
      <Pending asking={asking} />
      {asking.answer && <Picture svg={asking.answer} variables={plots.length} />}
    </>
  );
}
