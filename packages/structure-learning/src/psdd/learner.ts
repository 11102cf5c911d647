import type { Circuit, Effort, Engine, Evidence, Learner, LearningData } from "@tracta/circuits";
import { limitExceeded, quote, unsupported } from "@tracta/core";
import { sliceRows, weightOf } from "../learners/rows/columns.js";
import { ensembleToCircuit } from "./circuit.js";
import { Coding } from "./coding.js";
import { fillHoles, hasHoles } from "./holes.js";
import { mergeRows, sum } from "./rows.js";
import { MOST_SEARCHED_CELLS, selectEnsemble } from "./selection.js";
import { type Context, SETTINGS } from "./settings.js";
import { compileBase, pairInformation } from "./start.js";
import { VTREE_METHODS, type VtreeMethod } from "./vtrees.js";

const MOST_VARIABLES = 5000;
const MOST_HELD_ROWS = 10_000;
const LEAST_ROWS_TO_SPLIT = 10;
const DEFAULT_ELEMENTS = 200_000;
/** Steps of arithmetic for one search. */
const WORK: Record<Effort, number> = { quick: 5e8, default: 4e9, best: 2e10 };
const COMPONENTS: Record<Effort, readonly number[]> = {
  quick: [3],
  default: [5, 9],
  best: [3, 5, 7, 9],
};

function checkData({ variables, leaves = [] }: LearningData): void {
  if (variables.length > MOST_VARIABLES) {
    throw limitExceeded(
      `The learner "psdd" takes at most ${MOST_VARIABLES} columns, not ${variables.length}. Leave some out.`,
    );
  }
  for (const [at, variable] of variables.entries()) {
    const family = variable.kind === "category" ? "categorical" : variable.bins && "histogram";
    if (family && (leaves[at] ?? family) === family) continue;
    throw unsupported(
      `The learner "psdd" has categorical and histogram leaves, and cannot use ${quote(leaves[at] ?? "gaussian")}. Leave the leaf to it.`,
    );
  }
}

/** The rows to search on, those to judge by, and those that the search does not count. */
function splitRows(
  { rows, validation, variables }: LearningData,
  components: number,
): Record<"train" | "held" | "rest", Evidence> {
  const share = rows.rows < LEAST_ROWS_TO_SPLIT || validation ? 0 : rows.rows < 4000 ? 0.2 : 0.1;
  const held = Math.min(MOST_HELD_ROWS, Math.round(share * rows.rows));
  const room = Math.max(2000, Math.floor(MOST_SEARCHED_CELLS / variables.length / components));
  const end = Math.min(room, rows.rows - held);
  const train = sliceRows(rows, 0, end);
  return {
    train,
    held: validation ?? (held > 0 ? sliceRows(rows, end, end + held) : train),
    rest: sliceRows(rows, end, rows.rows),
  };
}

async function meanScore(engine: Engine, circuit: Circuit, rows: Evidence): Promise<number> {
  const compiled = await engine.compile(circuit);
  const scores = await compiled.logLikelihood(rows).finally(() => compiled.dispose());
  return sum(scores.map((score, row) => score * (rows.weights?.[row] ?? 1))) / weightOf(rows);
}

/**
 * Lets each leaf depart from the marginal within its states, and weighs missing cells properly:
 * a step of EM in which the circuit itself is the prior, at the strength that validates best.
 */
async function refine(
  circuit: Circuit,
  { train, held }: Record<"train" | "held", Evidence>,
  strengths: readonly number[],
  { engine, task }: Context,
): Promise<{ circuit: Circuit; score: number }> {
  let best = { circuit, score: await meanScore(engine, circuit, held) };
  for (const strength of strengths) {
    const { signal } = task.asOptions();
    const options = { signal, epochs: 1, smoothing: 0, priorRows: strength * weightOf(train) };
    const trained = (await engine.train(circuit, train, options)).circuit;
    const score = await meanScore(engine, trained, held);
    if (score <= best.score) break;
    best = { circuit: trained, score };
  }
  return best;
}

/** LearnPSDD, with its EM ensembles and their bagging. */
export const psdd: Learner<typeof SETTINGS> = {
  settings: SETTINGS,
  obeysRules: true,
  async learn(data, context) {
    const { settings, effort, engine, random, task } = context;
    checkData(data);
    const counts = settings.components
      ? [settings.components]
      : settings.ensemble
        ? COMPONENTS[effort]
        : [1];
    const split = splitRows(data, Math.max(...counts));
    const groups = Math.max(3, Math.min(16, Math.round(Math.cbrt(split.train.rows) * 0.6)));
    const coding = new Coding(data.variables, data.rules ?? [], groups);
    const states = coding.columns.map(({ marginal }) => marginal.length);
    let rows = coding.encode(split.train);
    let held = coding.encode(split.held);
    const holed = hasHoles(rows);

    task.report("Learning the vtree", 0);
    const information = await pairInformation(rows, states, task);
    const methods = settings.vtree
      ? [settings.vtree as VtreeMethod]
      : VTREE_METHODS.slice(0, effort === "quick" ? 1 : 2);
    const bases = [];
    for (const method of methods) {
      const options = { method, random, maxNodes: settings.maxNodes, task: task.part(0, 0.02) };
      bases.push({ method, base: await compileBase(coding, information, options) });
    }
    const common = {
      ordered: data.variables.map(({ kind }) => kind !== "category"),
      smoothing: settings.smoothing,
      elements: settings.elements ?? DEFAULT_ELEMENTS,
      work: WORK[effort],
      seed: random.integer(2 ** 30),
    };
    if (holed || hasHoles(held)) {
      const draft = { ...common, ...bases[0], components: 1, depth: 1, work: WORK[effort] / 10 };
      [rows, held] = await fillHoles([rows, held], draft, {
        ...context,
        task: task.part(0.02, 0.05),
      });
    }
    const starts = bases.map((start) => ({ ...common, ...start, validation: mergeRows(held) }));
    const selecting = { ...context, task: task.part(0.05, 0.95) };
    const { ensemble, choices } = await selectEnsemble(starts, counts, rows, selecting);

    const strengths = coding.coarse || holed ? [16, 4, 1, 0.25, 0.06] : [];
    let { circuit, score } = await refine(
      ensembleToCircuit(ensemble, coding),
      split,
      strengths,
      context,
    );
    if (split.rest.rows > 0) {
      const options = { ...task.part(0.95, 1).asOptions(), epochs: 1, smoothing: 0 };
      ({ circuit } = await engine.train(circuit, split.rest, {
        ...options,
        priorRows: weightOf(split.train),
      }));
    }
    return {
      circuit,
      choices,
      ...(split.held !== split.train && { validationLogLikelihood: score }),
    };
  },
};
