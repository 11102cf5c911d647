import type { Command } from "../command.js";

type Entry = readonly [summary: string, load: () => Promise<{ default: Command }>];

type Commands = Readonly<Record<string, Entry>>;

/** The commands by the task that they serve, in the order of the help. */
export const TASKS: Readonly<Record<string, Commands>> = {
  "Make a model of a table": {
    fit: ["Fit a model to a table.", () => import("./fit.js")],
    info: ["Describe a model and its columns.", () => import("./info.js")],
    evaluate: ["Judge a model on rows that it has not seen.", () => import("./evaluate.js")],
    report: ["Draw a model, and data against it, on one page.", () => import("./report.js")],
    update: ["Teach a model more rows.", () => import("./update.js")],
  },
  "Ask it": {
    query: ["Give a probability, or a column's distribution.", () => import("./query.js")],
    predict: ["Predict one column from the others.", () => import("./predict.js")],
    impute: ["Fill the empty cells of a table.", () => import("./impute.js")],
    sample: ["Draw new rows.", () => import("./sample.js")],
    score: ["Give the log-likelihood of each row.", () => import("./score.js")],
    ask: ["Rank the unknown columns by what they would tell.", () => import("./ask.js")],
    dependencies: ["List the most dependent pairs of columns.", () => import("./dependencies.js")],
  },
  "Check and copy data": {
    check: ["Find wrong cells and drift, and propose repairs.", () => import("./check.js")],
    anomalies: [
      "List the rows that most probably hold a wrong cell.",
      () => import("./anomalies.js"),
    ],
    synth: ["Make a synthetic copy of a table or a database.", () => import("./synth.js")],
    audit: ["Judge how real and how private synthetic rows are.", () => import("./audit.js")],
  },
  "Find causes, and decide": {
    effect: ["Estimate what setting one column does to another.", () => import("./effect.js")],
    discover: ["Find what causes what, and how sure that is.", () => import("./discover.js")],
    graph: ["Find which columns depend directly on each other.", () => import("./graph.js")],
    recourse: ["Tell a rejected row what to change.", () => import("./recourse.js")],
  },
  "Work with networks": {
    infer: ["Query a network, or solve an influence diagram.", () => import("./infer.js")],
    "learn-network": ["Learn a Bayesian network from a table.", () => import("./learn-network.js")],
    convert: ["Convert a network or a circuit to another format.", () => import("./convert.js")],
  },
  "Model series, ratings, graphs and wide tables": {
    forecast: [
      "Find a series' trends and cycles, and continue them.",
      () => import("./forecast.js"),
    ],
    recommend: ["List the best unrated items for each user.", () => import("./recommend.js")],
    communities: ["Find the communities of a graph.", () => import("./communities.js")],
    classify: ["Classify samples by a few of very many features.", () => import("./classify.js")],
  },
  "Generate text": {
    generate: ["Generate text with a language model.", () => import("./generate.js")],
    "train-head": [
      "Train a draft head that makes generate faster.",
      () => import("./train-head.js"),
    ],
  },
  "Set up": {
    worker: ["Serve fit and score runs from other machines.", () => import("./worker.js")],
    plugins: ["List backends, learners, leaves and formats.", () => import("./plugins.js")],
  },
};

/** Every command. Only the one that is called is loaded. */
export const COMMANDS: Commands = Object.assign({}, ...Object.values(TASKS));
