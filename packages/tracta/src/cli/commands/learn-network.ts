import {
  type LearnedNetwork,
  type LearnTablesOptions,
  learnNetwork,
  learnTables,
} from "@tracta/graphical-models";
import { count, printable, shorten, significant } from "../../wording/text.js";
import type { Command } from "../command.js";
import { parseEdge } from "../edges.js";
import { grouped, usageError } from "../flags.js";
import { MODEL_OUTPUT_FLAG } from "../model-output.js";
import { loadNetwork, memoryFlag, networkOutputKind, saveNetwork } from "../networks.js";
import type { Session } from "../session.js";
import { READER_FLAGS, readWhole } from "../tables.js";
import { tabulate } from "../terminal/text.js";

const SEARCH_FLAGS = grouped("Searching for the graph:", {
  method: { value: "tabu|pc", help: "hill climbing (default), or tests of independence" },
  require: { value: "A:B", repeated: true, help: "keep the edge from A to B" },
  forbid: { value: "A:B", repeated: true, help: "allow no edge from A to B" },
  "max-parents": { value: "N", help: "the most parents of a column" },
  score: { value: "bic|bdeu", help: "what tabu raises (default bic)" },
  restarts: { value: "N", help: "further climbs of tabu (default: two for each column)" },
  significance: { value: "P", help: "the level of the tests of pc (default 0.01)" },
  depth: { value: "N", help: "the most columns that a test of pc conditions on (default 3)" },
  bins: { value: "N", help: "intervals for a column of many numbers (default 4)" },
});
const MOST_LISTED = 60;

async function learn(data: string, session: Session): Promise<LearnedNetwork> {
  const { flags } = session;
  const options: LearnTablesOptions = {
    ...session.taskOptions,
    seed: session.seed,
    memory: memoryFlag(session),
    priorRows: flags.number("prior-rows", { whole: false, min: 0 }),
    pseudocount: flags.number("pseudocount", { whole: false, min: 0 }),
    iterations: flags.number("iterations", { min: 1 }),
    ignore: flags.all("ignore"),
    onWarning: (warning) => session.warn(warning),
  };
  const structure = flags.text("structure");
  if (structure === undefined) {
    if (flags.has("fixed")) throw usageError("--fixed needs --structure, which gives the table.");
    const search = {
      method: flags.choice("method", ["tabu", "pc"]),
      require: flags.all("require").map(parseEdge),
      forbid: flags.all("forbid").map(parseEdge),
      maxParents: flags.number("max-parents", { min: 0 }),
      score: flags.choice("score", ["bic", "bdeu"]),
      restarts: flags.number("restarts", { min: 0 }),
      significance: flags.number("significance", { whole: false, min: 0, max: 1 }),
      depth: flags.number("depth", { min: 0, max: 30 }),
      bins: flags.number("bins", { min: 2, max: 1000 }),
    };
    const table = await readWhole(data, session, { keepText: false });
    return learnNetwork(table, { ...options, ...search });
  }
  const idle = Object.keys(SEARCH_FLAGS).find((name) => flags.has(name));
  if (idle) throw usageError(`--${idle} does not go with --structure, which gives the graph.`);
  const network = await loadNetwork(structure, session);
  const schema = network.variables.map(({ name, states }) => ({
    name,
    kind: "category" as const,
    labels: states,
  }));
  const table = await readWhole(data, session, { schema, keepText: false });
  return learnTables(network, table, { ...options, fixed: flags.all("fixed") });
}

function describe({ variables, parents, edges, undirected, summary }: LearnedNetwork): string[] {
  const rows = variables.slice(0, MOST_LISTED).map(({ name, states }, child) => {
    const names = parents[child].map((at) => shorten(variables[at].name));
    return [shorten(name), String(states.length), names.join(", ")];
  });
  const more = variables.length - rows.length;
  return [
    ...tabulate([["Variable", "States", "Parents"], ...rows], [1]),
    ...(more > 0 ? [`... and ${count(more, "other")}`] : []),
    "",
    `${count(summary.rows, "row")}, ${count(summary.parameters, "parameter")}, mean log-likelihood ${significant(summary.logLikelihood, 6)}.`,
    `${count(edges.length, "edge")}; the direction of ${undirected.length} is unknown.`,
  ];
}

export default {
  operands: ["DATA"],
  flags: {
    output: {
      ...MODEL_OUTPUT_FLAG,
      value: "NETWORK",
      writes: networkOutputKind,
      help: "a .bif, .xmlbif, .net, .uai or .dot file, or else a model file",
    },
    structure: {
      value: "NETWORK",
      reads: "data",
      help: "keep this network's graph and states; learn its tables",
    },
    fixed: {
      value: "VARIABLE",
      repeated: true,
      help: "with --structure: keep this table as it is",
    },
    ignore: { value: "COLUMN", repeated: true, help: "leave a column out" },
    "prior-rows": {
      value: "N",
      help: "imaginary rows per table (default 1; 0: maximum likelihood)",
    },
    pseudocount: { value: "N", help: "add this to every cell instead" },
    iterations: { value: "N", help: "the most rounds of EM, for empty cells (default 2000)" },
    memory: { value: "MIB", help: "the budget for inference and compiling (default 2048)" },
    ...SEARCH_FLAGS,
    ...READER_FLAGS,
  },
  examples: [
    "tracta learn-network penguins.csv -o penguins.bif --require species:island",
    "tracta learn-network cases.csv -o trained.net --structure expert.net",
  ],
  async run([data], session) {
    const { flags } = session;
    const output = session.output as string;
    const network = await learn(data, session);
    const { variables, edges, undirected, summary } = network;
    await saveNetwork(network, output, session);
    if (flags.has("quiet") && !flags.has("json")) return;
    const lines = flags.has("json")
      ? [JSON.stringify({ ...summary, variables, edges, undirected })]
      : [...describe(network), `Saved to ${output}.`];
    await session.print(`${lines.map(printable).join("\n")}\n`);
  },
} satisfies Command;
