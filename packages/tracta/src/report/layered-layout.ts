/** Boxes in layers, with edges that bend only between the layers and so never pass behind a box. */
import { Graph, layout } from "@dagrejs/dagre";

interface Size {
  readonly width: number;
  readonly height: number;
}

interface Point {
  readonly x: number;
  readonly y: number;
}

/** By its centre. */
export interface Box extends Size, Point {}

interface Link {
  readonly from: number;
  readonly to: number;
}

/** An arrow's tip needs a straight stretch. */
const TIP = 9;
const PORT_GAP = 14;

/** For each link, where it meets its box: side by side, in the order of where the links head. */
function portsOf(
  boxes: readonly Box[],
  ends: readonly number[],
  headings: readonly number[],
): number[] {
  const ports = ends.map(() => 0);
  for (const [node, { x, width }] of boxes.entries()) {
    const own = [...ends.keys()].filter((link) => ends[link] === node);
    own.sort((a, b) => headings[a] - headings[b]);
    const gap = Math.min(PORT_GAP, (width - 32) / own.length);
    for (const [place, link] of own.entries())
      ports[link] = x + gap * (place - (own.length - 1) / 2);
  }
  return ports;
}

/** @returns With `paths`, the SVG path of each link. */
export function layOut(
  sizes: readonly Size[],
  links: readonly Link[],
): Size & { boxes: Box[]; paths: string[] } {
  const graph = new Graph().setGraph({
    nodesep: 14,
    ranksep: 52,
    edgesep: 8,
    marginx: 6,
    marginy: 6,
  });
  for (const [at, size] of sizes.entries()) graph.setNode(`n${at}`, { ...size });
  for (const { from, to } of links) graph.setEdge(`n${from}`, `n${to}`, {});
  layout(graph);
  const boxes = sizes.map((_, at): Box => graph.node(`n${at}`));
  /** By the middle of each layer, half its height. */
  const reaches = new Map<number, number>();
  for (const { y, height } of boxes) reaches.set(y, Math.max(reaches.get(y) ?? 0, height / 2));
  const reachAt = ({ y }: Point): number => reaches.get(y) ?? 0;

  const routes = links.map(({ from, to }) => {
    const points: Point[] = graph.edge(`n${from}`, `n${to}`).points;
    return [boxes[from], ...points.slice(1, -1).filter(({ y }) => reaches.has(y)), boxes[to]];
  });
  const exits = portsOf(
    boxes,
    links.map(({ from }) => from),
    routes.map((route) => route[1].x),
  );
  const entries = portsOf(
    boxes,
    links.map(({ to }) => to),
    routes.map((route) => route[route.length - 2].x),
  );
  const paths = links.map(({ from, to }, link) => {
    const route = routes[link];
    let x = exits[link].toFixed(1);
    let path = `M${x} ${boxes[from].y + boxes[from].height / 2}`;
    for (let step = 1; step < route.length; step++) {
      const isLast = step === route.length - 1;
      const next = (isLast ? entries[link] : route[step].x).toFixed(1);
      const top = route[step - 1].y + reachAt(route[step - 1]);
      const bottom = route[step].y - reachAt(route[step]) - (isLast ? TIP : 0);
      const middle = (top + bottom) / 2;
      path += `V${top}C${x} ${middle} ${next} ${middle} ${next} ${bottom}`;
      x = next;
    }
    return `${path}V${boxes[to].y - boxes[to].height / 2}`;
  });
  const { width = 0, height = 0 } = graph.graph();
  return { width, height, boxes, paths };
}
