import {
  createRegistry,
  createTask,
  quote,
  type Registry,
  readSettings,
  type TaskOptions,
  TractaError,
} from "@tracta/core";
import type { Evidence } from "./evidence/evidence.js";
import { loadBinder } from "./leaves/binding.js";
import { LeafFamily } from "./leaves/leaf.js";
import { Backend, Executor, type PairCounter } from "./plan/contract.js";
import { Evaluator } from "./plan/evaluator.js";
import { circuitBasics } from "./plugin.js";
import { askOf, type CompiledCircuit } from "./queries/compiled-circuit.js";
import {
  type Block,
  type Circuit,
  countParameters,
  gatherValues,
  withValues,
} from "./structure/circuit.js";
import { checkCircuit } from "./structure/validate.js";
import type { CheckpointStore } from "./training/checkpoint.js";
import type { TrainOptions, TrainResult } from "./training/options.js";
import type { PagedEvidence } from "./training/run.js";
import type { Means } from "./training/train.js";

export interface EngineOptions {
  /** Where leaves and backends come from. By default, this package's own. */
  readonly registry?: Registry;
  /**
   * A backend's name, or `auto` (the default) for the fastest that works here. Large work then goes
   * to a GPU if that wins a short timed trial, so name a backend to get the same bits every time.
   */
  readonly backend?: string;
  /** An executor's name. By default `threads`, if the registry has it. */
  readonly executor?: string;
  /** How many threads may compute. By default, one per core. Results do not depend on it. */
  readonly threads?: number;
  /** Lets interrupted training resume. */
  readonly checkpoints?: CheckpointStore;
}

/** Compiles and trains circuits on one backend. */
export interface Engine {
  readonly registry: Registry;
  /** The name of the backend in use. */
  readonly backend: string;
  /** How many threads may compute, if the caller said so. */
  readonly threads?: number;
  /** Counts pairs of columns elsewhere, if the executor can. */
  readonly pairStrengths?: PairCounter;
  /** How many runs of `train` with `validation` its executor can have under way at once, if it takes whole runs. */
  readonly countTrainers?: () => Promise<number>;
  compile(circuit: Circuit): Promise<CompiledCircuit>;
  /** Trains a copy of the circuit by expectation-maximisation, from its present parameters. */
  train(
    circuit: Circuit,
    rows: Evidence | PagedEvidence,
    options?: TrainOptions,
  ): Promise<TrainResult>;
  /**
   * Removes the `fraction` (default 0.5) of the weighted edges that these rows use least, and then
   * all that nothing leads to. Training with smoothing brings back edges between surviving units.
   */
  prune(
    circuit: Circuit,
    rows: Evidence,
    options?: TaskOptions & { readonly fraction?: number },
  ): Promise<Circuit>;
  /** Ends the engine's threads now. Idle threads never keep a process alive. */
  close(): Promise<void>;
}

const RULES = {
  threads: { type: "integer", min: 1, max: 1024, description: "Threads that may compute." },
  fraction: { type: "number", min: 0, max: 1, description: "The share of edges to remove." },
} as const;

/** In multiply-adds, about ten seconds on one core: beside this, a timed trial costs little. */
const LARGE_WORK = 1e12;
const LARGE_BATCH = 2048;

/** Picks a backend, and returns what runs circuits on it. */
export async function createEngine(options: EngineOptions = {}): Promise<Engine> {
  const {
    registry = createRegistry([circuitBasics()]),
    backend: name = "auto",
    checkpoints,
  } = options;
  const { threads } = readSettings("the engine", RULES, { threads: options.threads });
  const plain = await (name === "auto" ? registry.choose(Backend) : registry.get(Backend, name));
  const threaded = threads !== 1 && registry.pluginOf(Executor, "threads");
  const executorName = options.executor ?? (threaded ? "threads" : undefined);
  const executor =
    executorName === undefined ? undefined : await registry.get(Executor, executorName);
  const backend: ReturnType<Executor["start"]> = executor?.start(plain, { threads }) ?? plain;

  const evaluate = async (circuit: Circuit, on: Backend = backend): Promise<Evaluator> =>
    new Evaluator(circuit, await loadBinder(circuit, registry)).start(on);
  const mayMove = name === "auto" && options.executor === undefined && !plain.isAccelerator;

  /** Without a sum, EM and flows would hand such a circuit back as it came. */
  async function checkHasFlows(circuit: Circuit, work: string): Promise<void> {
    if (circuit.blocks.some(({ kind }) => kind === "sum")) return;
    for (const block of circuit.blocks) {
      if (block.kind !== "input") continue;
      if (!(await registry.get(LeafFamily, block.family)).trainedByGradient) continue;
      throw new TractaError(
        "unsupported",
        `${work} does not apply to the leaf ${quote(block.family)}, which is trained by gradient. Fit it again with its own learner.`,
      );
    }
  }

  async function withEvaluator<Result>(
    circuit: Circuit,
    work: (evaluator: Evaluator) => Promise<Result>,
    on?: Backend,
  ): Promise<Result> {
    const evaluator = await evaluate(circuit, on);
    try {
      return await work(evaluator);
    } finally {
      evaluator.dispose();
    }
  }

  /** Once a circuit has scored enough rows, it finds out where to score further large batches. */
  function scoringWhereFastest(evaluator: Evaluator): CompiledCircuit {
    const { circuit, rowWork } = evaluator;
    const compiled = askOf(evaluator);
    const { logLikelihood, dispose } = compiled;
    let workSeen = 0;
    let rival: Promise<CompiledCircuit | undefined> | undefined;
    async function hold(evidence: Evidence): Promise<CompiledCircuit | undefined> {
      const { fasterBackend } = await import("./trial.js");
      let other: CompiledCircuit | undefined;
      const faster = await fasterBackend(
        registry,
        backend,
        { evidence, rowWork },
        async (on, rows) => {
          if (on === backend) return logLikelihood(rows);
          other ??= askOf(await evaluate(circuit, on));
          return other.logLikelihood(rows);
        },
      );
      if (!faster) other?.dispose();
      return faster && other;
    }
    compiled.logLikelihood = async (evidence, taskOptions) => {
      if (evidence.rows < LARGE_BATCH) return logLikelihood(evidence, taskOptions);
      workSeen += evidence.rows * rowWork;
      if (workSeen >= LARGE_WORK) rival ??= hold(evidence).catch(() => undefined);
      return ((await rival)?.logLikelihood ?? logLikelihood)(evidence, taskOptions);
    };
    compiled.dispose = () => {
      dispose();
      void rival?.then((other) => other?.dispose());
    };
    return compiled;
  }

  return {
    registry,
    backend: plain.name,
    threads,
    pairStrengths: backend.pairStrengths,
    countTrainers: backend.trainers?.count,
    async compile(circuit) {
      checkCircuit(circuit);
      const evaluator = await evaluate(circuit);
      return mayMove ? scoringWhereFastest(evaluator) : askOf(evaluator);
    },
    async train(circuit, rows, trainOptions = {}) {
      checkCircuit(circuit);
      await checkHasFlows(circuit, "EM");
      const { train } = await import("./training/train.js");
      const trainOn = (
        on: Backend,
        own: typeof rows,
        how: TrainOptions,
        means: Means = {},
      ): Promise<TrainResult> => {
        const values = gatherValues(circuit);
        return withEvaluator(
          withValues(circuit, values),
          (evaluator) => train(evaluator, values, own, how, means),
          on,
        );
      };
      const { epochs = 50, batchSize, smoothing, priorRows, signal } = trainOptions;
      const rowWork = 3 * countParameters(circuit);
      let faster: Backend | undefined;
      if (mayMove && rows.rows * epochs * rowWork >= 2 * LARGE_WORK) {
        const { fasterBackend } = await import("./trial.js");
        const evidence = "pages" in rows ? await rows.load(0) : rows;
        const brief = { epochs: 2, batchSize, smoothing, priorRows, signal };
        faster = await fasterBackend(registry, backend, { evidence, rowWork }, (on, some) =>
          trainOn(on, some, brief),
        );
      }
      // A run with validation rows is a candidate in a search, and has small batches or few rows.
      const isBuiltIn = (block: Block): boolean =>
        block.kind !== "input" ||
        registry.pluginOf(LeafFamily, block.family) === circuitBasics().name;
      const goesWhole =
        backend.trainers && trainOptions.validation && circuit.blocks.every(isBuiltIn);
      return trainOn(faster ?? backend, rows, trainOptions, {
        checkpoints,
        trainers: goesWhole ? backend.trainers : undefined,
      });
    },
    async prune(circuit, rows, pruneOptions = {}) {
      const { fraction = 0.5 } = readSettings("prune", RULES, { fraction: pruneOptions.fraction });
      checkCircuit(circuit);
      await checkHasFlows(circuit, "Pruning by flow");
      const { prune } = await import("./training/prune.js");
      return withEvaluator(circuit, (evaluator) =>
        prune(evaluator, rows, fraction, createTask(pruneOptions)),
      );
    },
    close: async () => backend.close?.(),
  };
}
