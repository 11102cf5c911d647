import {
  createRandom,
  createTask,
  invalidOption,
  is,
  limitExceeded,
  option,
  quote,
  type Registry,
  readOptions,
  readSettings,
  type Settings,
  type Task,
  type TaskOptions,
  TractaError,
  warnOnConsole,
} from "@tracta/core";
import type { Rows } from "@tracta/data";
import { toTable } from "@tracta/data";
import { range } from "@tracta/numerics";
import type { CausalPosterior } from "./api.js";
import {
  type CausalWarning,
  chooseCodings,
  encodeTable,
  refuseTwins,
  usableTable,
} from "./columns.js";
import { LocalScore, OrderOracle, type OrderProblem } from "./contracts.js";
import { readInterventions, scoreByChild } from "./interventions.js";
import { both, type Knowledge, parentRules } from "./knowledge.js";
import type { OrderCircuit } from "./orders/circuit-values.js";
import { defaultSplits, growCircuit, sampledCircuit } from "./orders/grow.js";
import { wholeProblem } from "./orders/orders.js";
import { MOST_EXACT_VARIABLES } from "./orders/prefixes.js";
import { learnWeights, lowerBounds, setBestWeights } from "./orders/weights.js";
import { affordableParents, MOST_CANDIDATES, scoreParents } from "./parents/candidates.js";
import { startPosterior } from "./posterior.js";
import { fillGaps } from "./regression/fill.js";
import { chooseScore } from "./scores/choice.js";
import { discounted } from "./scores/discount.js";

export interface DiscoverOptions extends Knowledge, TaskOptions {
  /** `auto` is `exact` up to 20 columns, and `trust` beyond. */
  readonly method?: "auto" | "exact" | "trust" | "mcmc";
  /** By default `bdeu` for categories, `bge` for numbers that act along straight lines, and otherwise `additive`. */
  readonly score?: string;
  /** The score's own settings. */
  readonly settings?: Settings;
  /** Whether numbers are scored at mean 0 and variance 1, as by default. Effects keep their units. */
  readonly standardize?: boolean;
  /** Into how many bins a score for categories cuts a number. The default is 3. */
  readonly bins?: number;
  readonly ignore?: readonly string[];
  /** Drops the rows with empty cells, for which cells are otherwise drawn. */
  readonly dropIncomplete?: boolean;
  /** The column that names, in each row, the columns that an experiment set. It is empty where none was. */
  readonly interventions?: string;
  /** Out of how many columns each takes its parents: at most 16, the default. */
  readonly candidates?: number;
  /** By default there is a limit only where the score is costly. */
  readonly maxParents?: number;
  /** For `trust`, what proposes splits. The default is `mcmc`. */
  readonly oracle?: string;
  /** For `trust`, the most splits that a node keeps, by its depth. */
  readonly splits?: readonly number[];
  /** For `trust`. The closed form, the default, is the optimum that Adam approaches. */
  readonly weights?: "closed-form" | "adam";
  readonly seed?: number;
  /** Receives each warning. By default they go to `console.warn`. */
  readonly onWarning?: (warning: CausalWarning) => void;
}

const RULES = {
  method: is.oneOf(["auto", "exact", "trust", "mcmc"]),
  score: is.text(),
  standardize: is.flag(),
  bins: is.whole(2, 64),
  dropIncomplete: is.flag(),
  interventions: is.text(),
  candidates: is.whole(1, MOST_CANDIDATES),
  maxParents: is.whole(1),
  oracle: is.text(),
  weights: is.oneOf(["closed-form", "adam"]),
  seed: is.whole(),
} as const;
const OTHER_OPTIONS = [
  "require",
  "forbid",
  "settings",
  "ignore",
  "splits",
  "registry",
  "onProgress",
  "onWarning",
  "signal",
];

type Options = DiscoverOptions & { readonly registry: Registry };

function checkOptions(options: Options): Settings<typeof RULES> {
  const settings = readOptions("discover", options, RULES, OTHER_OPTIONS);
  const { splits = [], ignore = [] } = options;
  if (
    !Array.isArray(splits) ||
    !splits.every((count) => Number.isInteger(count) && count >= 1 && count <= 1e4)
  ) {
    throw invalidOption('The option "splits" must be a list of whole numbers from 1 to 10000.');
  }
  if (!Array.isArray(ignore)) throw invalidOption('The option "ignore" must be a list of columns.');
  return settings;
}

function chooseMethod(
  { method = "auto", oracle, splits, weights }: Options,
  size: number,
): "exact" | "trust" | "mcmc" {
  const forTrust = [oracle, splits, weights].some((option) => option !== undefined);
  if (method === "auto") return forTrust || size > MOST_EXACT_VARIABLES ? "trust" : "exact";
  if (forTrust && method !== "trust") {
    throw invalidOption(
      `An oracle, splits and weights belong to the method "trust", not "${method}". Leave them out.`,
    );
  }
  if (method !== "exact" || size <= MOST_EXACT_VARIABLES) return method;
  throw limitExceeded(
    `The method "exact" takes at most ${MOST_EXACT_VARIABLES} columns, not ${size}. Use "trust", or ignore some.`,
  );
}

async function trust(
  problem: OrderProblem,
  oracle: OrderOracle,
  options: Options,
  task: Task,
): Promise<{ circuit: OrderCircuit; logNormalizer: number }> {
  const { splits = defaultSplits(problem.size), weights, seed } = options;
  const grown = weights === "adam" ? 0.5 : 1;
  const circuit = await growCircuit(problem, {
    oracle,
    splits,
    random: createRandom(seed),
    task: task.part(0, grown),
  });
  if (weights === "adam") await learnWeights(circuit, problem.logSums, task.part(grown, 1));
  else setBestWeights(circuit, problem.logSums);
  return {
    circuit,
    logNormalizer: lowerBounds(circuit, problem.logSums)[circuit.variables.length - 1],
  };
}

/**
 * Learns a posterior over the causal graphs of a table's columns. It assumes no hidden common cause
 * and no cycle. Knowledge that is given here holds in every later answer.
 */
export async function discoverCauses(data: Rows, options: Options): Promise<CausalPosterior> {
  const chosen = checkOptions(options);
  const { registry, ignore = [], onWarning: warn = warnOnConsole } = options;
  const { standardize = true, bins = 3, dropIncomplete = false } = chosen;
  const task = createTask(options);
  const whole = toTable(data);
  const { interventions } = chosen;
  const set = interventions === undefined ? [] : readInterventions(whole, interventions);
  const unused = [...ignore, interventions ?? []].flat().map((name) => whole.column(name).name);
  const { table, rows } = usableTable(whole, unused, dropIncomplete, warn);
  const names = table.columns.map(({ name }) => name);
  const method = chooseMethod(options, names.length);
  const oracle = await registry.get(OrderOracle, chosen.oracle ?? "mcmc");
  const knowledge = both(options, {});
  const rules = parentRules(knowledge, names);

  const scoreName = chosen.score ?? (await chooseScore(table, task));
  const score = await registry.get(LocalScore, scoreName);
  const settings = readSettings(
    `the score ${quote(scoreName)}`,
    score.settings ?? {},
    options.settings,
  );
  const codings = chooseCodings(table, score, { standardize, bins });
  const gappy = encodeTable(table, codings, score);
  const columns = await fillGaps(gappy, createRandom(chosen.seed), task.part(0, 0));
  refuseTwins(columns, codings);
  const setRows = names.map(
    (name) =>
      new Set(range(set.length && rows.length).filter((at) => set[rows[at]].includes(name))),
  );
  const scores = scoreByChild((own) => score.prepare(own, settings), columns, setRows);

  const candidates = Math.min(names.length - 1, chosen.candidates ?? MOST_CANDIDATES);
  const needed = Math.max(...rules.map(({ required }) => required.length));
  const maxParents = Math.min(
    candidates,
    chosen.maxParents ?? Math.max(needed, affordableParents(scores, names.length, candidates)),
  );
  if (needed > maxParents) {
    const crowded = names[rules.findIndex(({ required }) => required.length === needed)];
    throw new TractaError(
      "impossible-evidence",
      `${needed} edges into ${quote(crowded)} have no support, as a column has at most ${maxParents} parents. Require fewer.`,
    );
  }
  if (chosen.maxParents === undefined && maxParents < candidates) {
    warn({
      code: "parent-limit",
      message: `To save time, a column has at most ${maxParents} parents; ${option("maxParents")} changes that.`,
    });
  }

  const scored = candidates < names.length - 1 || scores.cost ? 0.6 : 0.2;
  const families = await scoreParents(
    discounted(scores, gappy),
    rules,
    { candidates, maxParents },
    task.part(0, scored),
  );
  const problem = wholeProblem(families);
  const rest = task.part(scored, 1);
  const { circuit, logNormalizer }: { circuit?: OrderCircuit; logNormalizer?: number } =
    method === "trust"
      ? await trust(problem, oracle, options, rest)
      : {
          circuit:
            method === "mcmc"
              ? await sampledCircuit(problem, createRandom(chosen.seed), rest)
              : undefined,
        };
  const { scatter, scatters } = scores;
  const summary = {
    method,
    score: scoreName,
    rows: table.rowCount,
    candidates,
    maxParents,
    hasEffects: scatter !== undefined,
    ...(logNormalizer !== undefined && { logNormalizer }),
    knowledge,
  };
  const posterior = await startPosterior(
    { summary, settings, codings, families, scatter, scatters, circuit },
    registry,
    rest,
  );
  task.report("Done", 1);
  return posterior;
}
