import { type CausalPosterior, discover, type Knowledge, loadPosterior } from "tracta";
import type { CallOptions, CausalSetup, PosteriorSource, Rows } from "../protocol.js";
import { Cache } from "./cache.js";
import type { Handler } from "./serve.js";
import { rowsFrom } from "./sources.js";

interface Found {
  readonly posterior: CausalPosterior;
  readonly ignored: readonly string[];
  readonly notices: readonly string[];
}

const posteriors = new Cache<Found>(1);

async function learn(
  order: Rows & CausalSetup,
  knowledge: Knowledge,
  task: CallOptions,
): Promise<Found> {
  const { table } = await rowsFrom(order, task);
  const ignored = table.columns
    .map(({ name }) => name)
    .filter((name) => !order.columns.includes(name));
  const notices: string[] = [];
  const posterior = await discover(table, {
    score: order.score === "auto" ? undefined : order.score,
    ignore: ignored,
    ...knowledge,
    ...task,
    onWarning: ({ message }) => notices.push(message.replace(/; the option `\w+`.*/, ".")),
  });
  return { posterior, ignored, notices };
}

const posteriorFrom = (source: PosteriorSource, task: CallOptions): Promise<Found> =>
  posteriors.get(source, async () =>
    "file" in source
      ? {
          posterior: await loadPosterior(await source.file.arrayBuffer()),
          ignored: [],
          notices: [],
        }
      : learn(source, {}, task),
  );

export const findCauses: Handler<"findCauses"> = async (order, task) => {
  const { posterior, ignored, notices } = await posteriorFrom(order.posterior, task);
  return { ignored, notices, columns: posterior.columns, knowledge: posterior.summary.knowledge };
};

export const weighEdges: Handler<"weighEdges"> = async (order, task) => {
  const { posterior } = await posteriorFrom(order.posterior, task);
  const question = { ...order.knowledge, signal: task.signal };
  const effects = posterior.summary.hasEffects ? await posterior.effects(question) : [];
  return (await posterior.edges(question)).map((edge, at) => ({
    ...edge,
    effect: effects[at]?.effect,
  }));
};

export const saveCauses: Handler<"saveCauses"> = async ({ knowledge, ...source }, task) => {
  // A posterior holds only the knowledge that it was learned with.
  const isKnown = knowledge.require.length + knowledge.forbid.length > 0;
  const { posterior } = await (isKnown
    ? learn(source, knowledge, task)
    : posteriorFrom(source, task));
  return {
    contents: new Blob([posterior.toBytes() as Uint8Array<ArrayBuffer>]),
    extension: "tracta",
  };
};
