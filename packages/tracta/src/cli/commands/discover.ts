import {
  type CausalPosterior,
  edgesToDot,
  type Knowledge,
} from "@tracta/structure-learning/causal";
import { discover, loadPosterior } from "../../causal.js";
import { describePosterior, edgeRows, findEdges } from "../../wording/causes.js";
import type { Command } from "../command.js";
import { INTERVENTIONS_FLAG, KNOWLEDGE_FLAGS, readKnowledge } from "../edges.js";
import { grouped, usageError } from "../flags.js";
import { holdsModel } from "../model-input.js";
import type { Session } from "../session.js";
import { READER_FLAGS, readWhole } from "../tables.js";
import { tabulate, titleOf } from "../terminal/text.js";

const LEARNING_FLAGS = grouped("Learning:", {
  method: { value: "NAME", help: "auto (default), exact, trust or mcmc" },
  score: { value: "NAME", help: "bge, bdeu, additive or a plugin's (by default, by the rows)" },
  set: { value: "KEY=VALUE", repeated: true, help: "a setting of the score" },
  "no-standardize": { help: "score numbers in their own units" },
  bins: { value: "N", help: "into how many bins bdeu cuts a number (default 3)" },
  ignore: { value: "COLUMN", repeated: true, help: "leave a column out" },
  "drop-incomplete": { help: "drop the rows that have empty cells" },
  interventions: INTERVENTIONS_FLAG,
  candidates: { value: "N", help: "out of how many columns each takes its parents (at most 16)" },
  "max-parents": { value: "N", help: "the most parents of a column" },
  oracle: { value: "NAME", help: "what proposes orders to trust (default mcmc)" },
  save: {
    value: "FILE",
    writes: "model",
    help: "save the posterior, to give later in place of DATA",
  },
});

async function learn(
  path: string,
  knowledge: Knowledge,
  session: Session,
): Promise<CausalPosterior> {
  const { flags, registry, seed, taskOptions } = session;
  const options = {
    ...knowledge,
    ...taskOptions,
    registry,
    seed,
    method: flags.choice("method", ["auto", "exact", "trust", "mcmc"]),
    score: flags.text("score"),
    settings: flags.pairs("set", "KEY=VALUE"),
    standardize: !flags.has("no-standardize"),
    bins: flags.number("bins", { min: 2, max: 64 }),
    ignore: flags.all("ignore"),
    dropIncomplete: flags.has("drop-incomplete"),
    interventions: flags.text("interventions"),
    candidates: flags.number("candidates", { min: 1, max: 16 }),
    maxParents: flags.number("max-parents", { min: 1 }),
    oracle: flags.text("oracle"),
  };
  const table = await readWhole(path, session, { keepText: flags.has("interventions") });
  return discover(table, { ...options, onWarning: (warning) => session.warn(warning) });
}

export default {
  operands: ["DATA"],
  flags: {
    ...KNOWLEDGE_FLAGS,
    "min-probability": {
      value: "P",
      help: "the least of an edge that is listed or drawn (default 0.25)",
    },
    dot: { value: "FILE", writes: "result", help: "write the graph for Graphviz" },
    html: { value: "FILE", writes: "result", help: "write a page with the graph and a heat map" },
    ...LEARNING_FLAGS,
    ...READER_FLAGS,
  },
  examples: [
    "tracta discover cells.csv --save cells.tracta --html cells.html",
    "tracta discover cells.tracta --require raf:mek --forbid erk:mek",
  ],
  async run([path], session) {
    const { flags, registry, taskOptions } = session;
    const [dot, page, saved] = ["dot", "html", "save"].map((name) => flags.text(name));
    const knowledge = readKnowledge(flags);
    const least = flags.number("min-probability", { whole: false, min: 0, max: 1 }) ?? 0.25;

    const learned = await holdsModel(path);
    const idle = learned && Object.keys(LEARNING_FLAGS).find((name) => flags.has(name));
    if (idle)
      throw usageError(
        `--${idle} applies to a table, and this is a saved posterior. Leave it out.`,
      );
    const posterior = await (learned
      ? loadPosterior(path, { registry })
      : learn(path, knowledge, session));
    if (saved) await session.files.save(saved, posterior);

    const found = await findEdges(posterior, {
      ...knowledge,
      ...taskOptions,
      minProbability: least,
    });
    const { edges, likely } = found;
    if (dot) await session.files.write(dot, edgesToDot(posterior.columns, likely));
    if (page) {
      const { renderCauses } = await import("../../report/causes-page.js");
      await session.files.write(page, renderCauses(titleOf(path), posterior, knowledge, found));
    }
    const { method, score, rows } = posterior.summary;
    await session.answer({ method, score, rows, edges }, () => [
      ...describePosterior(posterior, knowledge),
      "",
      ...(likely.length > 0
        ? tabulate(edgeRows(edges, likely), [2, 3, 4])
        : [`No edge has a probability of ${least} or more.`]),
    ]);
  },
} satisfies Command;
