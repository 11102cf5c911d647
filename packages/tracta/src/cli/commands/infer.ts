import { quote } from "@tracta/core";
import {
  compileNetwork,
  decide,
  formatResult,
  graphicalModels,
  type Network,
  readEvidence,
  type StateConditions,
  type Strategy,
} from "@tracta/graphical-models";
import type { NetworkPictureOptions } from "../../report/network-scene.js";
import { significant } from "../../wording/text.js";
import type { Command } from "../command.js";
import { GIVEN_FLAG, parseCondition } from "../conditions.js";
import { usageError } from "../flags.js";
import { describeStrategy, TASKS } from "../network-tasks.js";
import { loadNetwork, memoryFlag } from "../networks.js";
import type { Session } from "../session.js";
import { titleOf } from "../terminal/text.js";

type TaskName = keyof typeof TASKS | "DECIDE";

const isUnnamed = ({ variables }: Network): boolean =>
  variables.every(({ name }, position) => name === String(position));

function readTask({ flags }: Session): TaskName {
  const task = flags.choice("task", [...Object.keys(TASKS), "DECIDE"] as TaskName[]) ?? "MAR";
  const needsTarget = task === "JOINT" || task === "MAP";
  if (needsTarget && !flags.has("target")) throw usageError(`--task ${task} needs --target.`);
  if (!needsTarget && task !== "MAR" && task !== "MPE" && flags.has("target")) {
    throw usageError(`--target does not go with --task ${task}.`);
  }
  const idle = ["engine", "samples", "iterations"].find((name) => flags.has(name));
  if (task === "DECIDE" && idle)
    throw usageError(`--${idle} does not go with DECIDE, which is exact.`);
  return task;
}

function readSettings({ flags }: Session): Record<string, string> {
  const settings = flags.all("do").map((text) => {
    const [[name, states]] = Object.entries(parseCondition(text));
    if (Array.isArray(states) && states.length === 1) return [name, states[0]];
    throw usageError(`--do takes VARIABLE=STATE, not ${quote(text)}.`);
  });
  return Object.fromEntries(settings);
}

function intervene(network: Network, session: Session): Network {
  const { flags } = session;
  if (!flags.has("do")) return network;
  const given = flags.all("given").flatMap((text) => Object.keys(parseCondition(text)));
  const narrow = flags.has("target") && !flags.has("evidence");
  return network.intervene(
    readSettings(session),
    narrow ? [...flags.all("target"), ...given] : undefined,
  );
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
      help: "MAR marginals (default), PR evidence, MPE or MAP best states, JOINT, DECIDE, PLAN",
    },
    target: { value: "VARIABLE", repeated: true, help: "what MAR, MAP or JOINT is about" },
    html: { value: "FILE", writes: "result", help: "write a page that draws the network" },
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
    "tracta infer oil.net --task DECIDE --html oil.html",
    "tracta infer wide.uai --engine belief-propagation --json",
  ],
  async run([path], session) {
    const { flags } = session;
    const task = readTask(session);
    const original = await loadNetwork(path, session);
    const network = intervene(original, session);
    const targets = flags
      .all("target")
      .map((name) => network.variables[network.indexOf(name)].name);
    const given = await readGiven(network, session);
    const memory = memoryFlag(session);
    const compiling = {
      registry: session.registryWith(graphicalModels()),
      engine: flags.text("engine"),
      memory,
      samples: flags.number("samples", { min: 16 }),
      iterations: flags.number("iterations", { min: 1 }),
    };
    const options = { given, seed: session.seed, ...session.taskOptions };
    async function draw(strategy?: Strategy, answer?: () => string[]): Promise<void> {
      const page = flags.text("html");
      if (page === undefined) return;
      const { scenePage } = await import("../../report/network-page.js");
      const { sceneOf } = await import("../../report/network-scene.js");
      const picture: NetworkPictureOptions = {
        ...compiling,
        ...options,
        targets,
        do: readSettings(session),
      };
      const scene = await sceneOf(original, picture, strategy);
      await session.files.write(page, scenePage(scene, titleOf(path), answer?.()));
    }

    if (task === "DECIDE") {
      const best = await decide(network, { ...session.taskOptions, memory, given });
      await draw(best);
      return session.answer(best, () => describeStrategy(best));
    }
    // Other questions about a diagram are about what happens under its best policy.
    const strategy = network.isDiagram
      ? await decide(network, { ...session.taskOptions, memory })
      : undefined;
    const compiled = await compileNetwork(strategy?.network ?? network, compiling);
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
    const text = (): string[] =>
      log10Evidence === undefined || !told
        ? lines()
        : [...lines(), `log10 ${subject} = ${significant(log10Evidence, 9)}`];
    await draw(strategy, task === "MAR" ? undefined : text);
    await session.answer({ log10Evidence, ...json, exact, diagnostic }, () =>
      result && isUnnamed(network) ? formatResult(network, result).trimEnd().split("\n") : text(),
    );
  },
} satisfies Command;
