import { quote } from "@tracta/core";
import {
  type Answer,
  type CompiledNetwork,
  compileNetwork,
  formatResult,
  graphicalModels,
  type Marginals,
  type Network,
  type NetworkQueryOptions,
  readEvidence,
  type StateConditions,
  type TaskResult,
} from "@tracta/graphical-models";
import { shorten, significant } from "../../wording/text.js";
import type { Command } from "../command.js";
import { GIVEN_FLAG, parseCondition } from "../conditions.js";
import { usageError } from "../flags.js";
import { loadNetwork, memoryFlag } from "../networks.js";
import type { Session } from "../session.js";
import { bar, tabulate } from "../terminal/text.js";

interface Reply {
  readonly answer: Answer;
  readonly json: object;
  readonly lines: () => string[];
  /** Where a competition's result file could hold the reply. */
  readonly result?: TaskResult;
}

type Ask = (
  compiled: CompiledNetwork,
  options: NetworkQueryOptions,
  targets: readonly string[],
) => Promise<Reply>;

const shareCells = (share: number): string[] => [significant(share, 6), bar(share, 20)];

const marginals: Ask = async (compiled, options, targets) => {
  const { network } = compiled;
  const shown = targets.length > 0 ? targets : network.variables.map(({ name }) => name);
  const answer = await (targets.length === 1
    ? compiled.distribution(targets[0], options)
    : compiled.marginals(options));
  const found: Marginals = Object.fromEntries(
    shown.map((name) => [
      name,
      "marginals" in answer ? answer.marginals[name] : answer.probabilities,
    ]),
  );
  const rows = (name: string): string[][] =>
    network.variables[network.indexOf(name)].states.map((state, at) => [
      ...[at === 0 ? shorten(name) : "", shorten(state)],
      ...shareCells(found[name][state]),
    ]);
  return {
    answer,
    json: { marginals: found },
    lines: () => tabulate(shown.flatMap(rows)),
    result: targets.length === 0 ? { task: "MAR", marginals: found } : undefined,
  };
};

const joint: Ask = async (compiled, options, targets) => {
  const answer = await compiled.joint(targets, options);
  const rows = answer.rows.map(({ states, probability }) => [
    ...targets.map((name) => shorten(states[name])),
    ...shareCells(probability),
  ]);
  return { answer, json: { joint: answer.rows }, lines: () => tabulate([targets, ...rows]) };
};

const evidence: Ask = async (compiled, options) => {
  const answer = await compiled.evidence(options);
  const result = { task: "PR", log10Evidence: answer.logEvidence / Math.LN10 } as const;
  return { answer, json: {}, lines: () => [], result };
};

const mostProbable: Ask = async (compiled, options) => {
  const answer = await compiled.mostProbable(options);
  const { assignment } = answer;
  const log10Weight = answer.logWeight / Math.LN10;
  const lines = (): string[] => [
    ...tabulate(compiled.network.variables.map(({ name }) => [name, assignment[name]])),
    `log10 of its weight = ${significant(log10Weight, 9)}`,
  ];
  return { answer, json: { assignment, log10Weight }, lines, result: { task: "MPE", assignment } };
};

const plan: Ask = async (compiled, options) => {
  const json = await compiled.plan(options);
  const rows = Object.entries(json).map(([name, value]) => [name, significant(value, 6)]);
  return { answer: { exact: true }, json, lines: () => tabulate(rows) };
};

const TASKS = { MAR: marginals, PR: evidence, MPE: mostProbable, JOINT: joint, PLAN: plan };

const isUnnamed = ({ variables }: Network): boolean =>
  variables.every(({ name }, position) => name === String(position));

function intervene(network: Network, { flags }: Session): Network {
  const settings = flags.all("do").map((text) => {
    const [[name, states]] = Object.entries(parseCondition(text));
    if (Array.isArray(states) && states.length === 1) return [name, states[0]];
    throw usageError(`--do takes VARIABLE=STATE, not ${quote(text)}.`);
  });
  if (settings.length === 0) return network;
  const given = flags.all("given").flatMap((text) => Object.keys(parseCondition(text)));
  const narrow = flags.has("target") && !flags.has("evidence");
  const on = narrow ? [...flags.all("target"), ...given] : undefined;
  return network.intervene(Object.fromEntries(settings), on);
}

async function readGiven(network: Network, { flags }: Session): Promise<StateConditions> {
  const given = flags.all("given").map(parseCondition) as StateConditions[];
  const set = flags.number("evidence-set", { min: 1 });
  const dialect = flags.choice("evidence-dialect", ["single", "sets"]);
  for (const path of flags.all("evidence")) {
    given.push(await readEvidence(path, network, { set, dialect }));
  }
  return given.flat();
}

export default {
  operands: ["NETWORK"],
  flags: {
    given: { ...GIVEN_FLAG, help: "what is known: smoke=yes, 'age=adult|old', 'age!=young'" },
    evidence: {
      value: "FILE",
      reads: "data",
      help: "a UAI or Ergo evidence file, or conditions as JSON",
    },
    do: { value: "VARIABLE=STATE", repeated: true, help: "set a variable by intervention" },
    task: {
      value: "NAME",
      help: "MAR marginals (default), PR evidence, MPE best states, JOINT or PLAN",
    },
    target: { value: "VARIABLE", repeated: true, help: "what MAR or JOINT is about" },
    engine: { value: "NAME", help: "auto (default, exact), or one that tracta plugins lists" },
    memory: { value: "MIB", help: "the budget of exact inference (default 2048)" },
    samples: { value: "N", help: "draws of likelihood-weighting, or sweeps of gibbs" },
    iterations: { value: "N", help: "the most rounds of belief-propagation (default 1000)" },
    "evidence-set": { value: "N", help: "which of a file's sets of evidence, from 1" },
    "evidence-dialect": { value: "single|sets", help: "whether that file first counts its sets" },
    encoding: { value: "NAME", help: "of NETWORK, such as windows-1252 (default: detected)" },
  },
  examples: [
    "tracta infer asia.bif --given xray=yes --given dysp=yes --target lung",
    "tracta infer Pedigree_12.uai --evidence Pedigree_12.uai.evid --task PR",
    "tracta infer wide.uai --engine belief-propagation --json",
  ],
  async run([path], session) {
    const { flags } = session;
    const task = flags.choice("task", Object.keys(TASKS) as (keyof typeof TASKS)[]) ?? "MAR";
    if (task !== "MAR" && flags.has("target") !== (task === "JOINT")) {
      throw usageError("--task JOINT needs --target, which goes only with that and MAR.");
    }
    const network = intervene(await loadNetwork(path, session), session);
    const targets = flags
      .all("target")
      .map((name) => network.variables[network.indexOf(name)].name);
    const compiled = await compileNetwork(network, {
      registry: session.registryWith(graphicalModels()),
      engine: flags.text("engine"),
      memory: memoryFlag(session),
      samples: flags.number("samples", { min: 16 }),
      iterations: flags.number("iterations", { min: 1 }),
    });
    const given = await readGiven(network, session);
    const options = { given, seed: session.seed, ...session.taskOptions };
    const { answer, json, lines, result } = await TASKS[task](compiled, options, targets);

    const { exact, diagnostic, logEvidence } = answer;
    if (!exact) {
      const measure = diagnostic && ` (${diagnostic.measure} ${significant(diagnostic.value)})`;
      const doubt = diagnostic?.acceptable === false ? ", and not to be trusted" : "";
      const message = `The answer is approximate${doubt}${measure ?? ""}.`;
      session.warn({ code: "approximate", message });
    }
    const log10Evidence = logEvidence === undefined ? undefined : logEvidence / Math.LN10;
    const subject = network.type === "markov" ? "Z" : "P(evidence)";
    const told = task === "PR" || flags.has("given") || flags.has("evidence");
    await session.answer({ log10Evidence, ...json, exact, diagnostic }, () => {
      if (result && isUnnamed(network)) return formatResult(network, result).trimEnd().split("\n");
      if (log10Evidence === undefined || !told) return lines();
      return [...lines(), `log10 ${subject} = ${significant(log10Evidence, 9)}`];
    });
  },
} satisfies Command;
