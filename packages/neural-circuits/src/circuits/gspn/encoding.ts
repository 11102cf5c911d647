/** Graphs in a model's own codes and standard units, a batch at a time. */
import { invalidData, quote, type Task } from "@tracta/core";
import { range } from "@tracta/numerics";
import { attributeIndex, type GraphArrays, type GraphSet, takeGraphs } from "./graphs.js";
import { encodeEdges } from "./relations.js";
import type { Design, Run, Stack } from "./stack.js";

/** The probability of a label that training never saw. To other vertices it is missing. */
const LOG_UNSEEN = Math.log(1e-9);
const BATCH_VERTICES = 2048;
/** Squares of standard values stay finite. */
const FARTHEST = 1e100;

export interface Encoded extends GraphArrays {
  /** By vertex, what turns a log-value into one in the user's units and labels. */
  readonly logFactors: Float64Array;
}

export function checkGraphs(graphs: GraphSet): void {
  if (typeof graphs?.take !== "function")
    throw invalidData("Give graphs from toGraphs, graphsFromTables or readTuGraphs.");
}

export function encode(graphs: GraphSet, { attributes, edgeAttributes }: Design): Encoded {
  checkGraphs(graphs);
  const { vertexCount } = graphs;
  const width = attributes.length;
  const cells = new Float64Array(vertexCount * width);
  const logFactors = new Float64Array(vertexCount);
  for (const [at, { name, labels, shift, scale }] of vertexCount > 0 ? attributes.entries() : []) {
    const source = attributeIndex(graphs.attributes, name);
    const own = graphs.attributes[source].labels;
    const states = new Map(labels?.map((label, state) => [label, state]));
    for (let vertex = 0; vertex < vertexCount; vertex++) {
      const cell = graphs.cells[vertex * graphs.attributes.length + source];
      cells[vertex * width + at] = NaN;
      if (Number.isNaN(cell)) continue;
      const value = own?.[cell] ?? cell;
      if (labels) {
        cells[vertex * width + at] = states.get(String(value)) ?? NaN;
        if (!states.has(String(value))) logFactors[vertex] += LOG_UNSEEN;
        continue;
      }
      if (Number.isNaN(Number(value)))
        throw invalidData(
          `Vertex ${vertex} has ${quote(String(value))} for ${quote(name)}, which the model knows as a number.`,
        );
      cells[vertex * width + at] = Math.max(
        -FARTHEST,
        Math.min(FARTHEST, (Number(value) - shift) / scale),
      );
      logFactors[vertex] -= Math.log(scale);
    }
  }
  return {
    attributes,
    starts: graphs.starts,
    edgeStarts: graphs.edgeStarts,
    sources: graphs.sources,
    cells,
    edgeAttributes,
    edgeCells: encodeEdges(graphs, edgeAttributes),
    logFactors,
  };
}

/** Runs of whole graphs, each with about as many vertices as stay in the cache. */
export function batchesOf({ starts }: GraphArrays): number[][] {
  const batches: number[][] = [];
  for (const graph of range(starts.length - 1)) {
    const last = batches.at(-1);
    if (last && starts[graph + 1] - starts[last[0]] <= BATCH_VERTICES) last.push(graph);
    else batches.push([graph]);
  }
  return batches;
}

/** @param visit - Gets each batch's run, with the number of its first vertex and of its first graph. */
export async function runAll(
  stack: Stack,
  graphs: GraphArrays,
  task: Task,
  visit: (run: Run, vertex: number, graph: number) => void,
): Promise<void> {
  const batches = batchesOf(graphs);
  for (const [at, batch] of batches.entries()) {
    await task.pause();
    visit(stack.run(takeGraphs(graphs, batch)), graphs.starts[batch[0]], batch[0]);
    task.report("Passing messages", (at + 1) / batches.length);
  }
}

/** The sum or the mean of each graph's rows. An empty graph has zeros. */
export function pool(
  rows: Float64Array,
  width: number,
  starts: Int32Array,
  mean: boolean,
): Float64Array {
  const pooled = new Float64Array((starts.length - 1) * width);
  for (let graph = 0; graph + 1 < starts.length; graph++) {
    const share = mean ? 1 / (starts[graph + 1] - starts[graph]) : 1;
    for (let vertex = starts[graph]; vertex < starts[graph + 1]; vertex++)
      for (let at = 0; at < width; at++)
        pooled[graph * width + at] += share * rows[vertex * width + at];
  }
  return pooled;
}
