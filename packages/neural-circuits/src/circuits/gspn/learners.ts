/** Graph models as learners of `tracta fit`. The table has a row for each vertex. */
import { createTask, invalidData, is, quote, type Settings } from "@tracta/core";
import type { ModelLearner, ModelRequest, Table } from "@tracta/data";
import { range } from "@tracta/numerics";
import {
  fitGspn,
  GSPN_RULES,
  type GspnOptions,
  UNSUPERVISED_RULES,
  type UnsupervisedOptions,
} from "./fit.js";
import { type GraphSet, graphSet } from "./graphs.js";
import { relinkGraphs } from "./linking.js";
import { fitDeepSets, fitSupervisedGspn, READOUT_RULES, type ReadoutOptions } from "./predictor.js";
import { checkLabels, RULES as LINKING_RULES } from "./reading.js";
import { labelOf } from "./tables.js";

/** Embeddings need depth, and may copy a vertex's own values. */
const EMBEDDING = { states: 20, layers: 5, selfLoops: true } as const;

const withoutSeed = <Rules extends { seed: unknown }>({
  seed: _,
  ...rules
}: Rules): Omit<Rules, "seed"> => rules;

/** The collection holds the arcs as they were written, and the attributes of columns since ignored. */
function graphsOf(
  table: Table,
  { collection, target }: Pick<ModelRequest, "collection" | "target">,
  linking: Settings<typeof LINKING_RULES>,
): GraphSet {
  if (collection?.of !== "graphs") throw invalidData("This learner takes a collection of graphs.");
  const read = collection.items as GraphSet;
  const names = read.attributes.map(({ name }) => name);
  return relinkGraphs(
    read,
    names.filter((name) => table.has(name) && name !== target),
    linking,
  );
}

/** Two numbers, such as 0 and 1, are classes. */
function withLabels(graphs: GraphSet, table: Table, target: string): GraphSet {
  const { starts, rows = range(graphs.vertexCount) } = graphs;
  const labels = range(graphs.count).map((graph) =>
    labelOf(table, target, rows.slice(starts[graph], starts[graph + 1])),
  );
  const distinct = new Set(labels.filter((label) => label !== null)).size;
  if (distinct < 2)
    throw invalidData(
      `The graphs have fewer than two values of ${quote(target)} to tell apart. Label more of them.`,
    );
  const typed = labels.map((label) => (distinct === 2 && label !== null ? String(label) : label));
  return graphSet({ ...graphs, labels: checkLabels(typed) });
}

const GSPN = { ...withoutSeed(UNSUPERVISED_RULES), ...LINKING_RULES };

const gspn: ModelLearner<typeof GSPN> = {
  settings: GSPN,
  takes: ["graphs"],
  async fit(table, request) {
    const { directed, degree, ...settings } = request.settings;
    return fitGspn(graphsOf(table, request, { directed, degree }), {
      ...(settings as UnsupervisedOptions),
      ...createTask(request).asOptions(),
      seed: request.seed,
    });
  },
};

const PREDICTOR = {
  ...withoutSeed(GSPN_RULES),
  ...READOUT_RULES,
  ...LINKING_RULES,
  supervised: is.flag("Whether the labels train the whole model. Otherwise they train deep sets."),
};

const predictor: ModelLearner<typeof PREDICTOR> = {
  settings: PREDICTOR,
  target: "required",
  takes: ["graphs"],
  async fit(table, request) {
    const { directed, degree, supervised = true, hidden, pool, ...settings } = request.settings;
    const unlabelled = graphsOf(table, request, { directed, degree });
    const graphs = withLabels(unlabelled, table, request.target as string);
    const { seed } = request;
    const task = createTask(request);
    const stack = { ...EMBEDDING, ...(settings as GspnOptions), seed };
    const readout = { hidden, pool } as ReadoutOptions;
    if (supervised) return fitSupervisedGspn(graphs, { ...stack, ...readout, ...task.asOptions() });

    const model = await fitGspn(graphs, {
      shortcuts: "average",
      ...stack,
      ...task.part(0, 0.5).asOptions(),
    });
    const { epochs, batchSize, patience } = settings;
    const training = { epochs, batchSize, patience, seed };
    return fitDeepSets(model, graphs, {
      ...readout,
      ...training,
      ...task.part(0.5, 1).asOptions(),
    });
  },
};

export const LEARNERS = { gspn, "graph-predictor": predictor };
