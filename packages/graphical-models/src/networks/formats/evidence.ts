/** Evidence files: the UAI competitions' pairs of numbers, or a JSON object of conditions. */
import { is, messageOf, option, readSettings, TractaError } from "@tracta/core";
import { readText, type TableSource } from "@tracta/data";
import { likelihoodsOf, type StateConditions } from "../inference/conditions.js";
import { type Network, stateIndex } from "../model/network.js";
import { describeSource } from "./files.js";
import { scanUai } from "./numbered.js";

export interface EvidenceOptions {
  /** `sets` starts with the number of evidence sets. By default, whichever uses up the file. */
  readonly dialect?: "single" | "sets";
  /** Which of several sets to read, from 1. */
  readonly set?: number;
}

const RULES = {
  dialect: is.oneOf(["single", "sets"], "The file's grammar."),
  set: { type: "integer", min: 1, description: "One of several sets." },
} as const;

/** Where each set's count stands, if `sets` of them from `start` use up the numbers. */
function findSets(numbers: readonly number[], start: number, sets: number): number[] | undefined {
  const starts: number[] = [];
  let at = start;
  for (; starts.length < sets && at < numbers.length; at += 1 + 2 * numbers[at]) starts.push(at);
  return starts.length === sets && at === numbers.length ? starts : undefined;
}

function parsePairs<States>(
  text: string,
  source: string,
  { variables }: Network<States>,
  { dialect, set }: { dialect?: string; set?: number },
): Record<string, string> {
  const scanner = scanUai(text, source);
  const numbers: number[] = [];
  while (scanner.peek() !== "") numbers.push(scanner.count("a count, a variable or a state"));
  if (numbers.length === 0) return {};
  const fail = (problem: string, index: number): TractaError =>
    scanner.fail(problem, scanner.locate(0, index));
  const starts =
    (dialect === "sets" ? undefined : findSets(numbers, 0, 1)) ??
    (dialect === "single" ? undefined : findSets(numbers, 1, numbers[0]));
  if (!starts) {
    const problem = `The count ${numbers[0]} does not fit the ${numbers.length - 1} numbers after it. Evidence is a count, then that many pairs of a variable and a state.`;
    throw fail(problem, 0);
  }
  if (set === undefined ? starts.length > 1 : set > starts.length) {
    throw new TractaError(
      "ambiguous-data",
      `There are ${starts.length} sets of evidence in ${source}. Choose one with ${option("set")}.`,
    );
  }
  const start = starts[(set ?? 1) - 1] ?? 0;
  const observed = new Map<string, string>();
  for (let at = start + 1; at < start + 2 * numbers[start]; at += 2) {
    const variable = numbers[at];
    const index = numbers[at + 1];
    if (variable >= variables.length) {
      throw fail(
        `There is no variable ${variable}. They run from 0 to ${variables.length - 1}.`,
        at,
      );
    }
    const { name, states } = variables[variable];
    if (index >= states.length) {
      throw fail(`Variable ${variable} has no state ${index}, only 0 to ${states.length - 1}.`, at);
    }
    if ((observed.get(name) ?? states[index]) !== states[index]) {
      throw fail(`Variable ${variable} is observed in two states. Remove one.`, at);
    }
    observed.set(name, states[index]);
  }
  return Object.fromEntries(observed);
}

/** Reads an evidence file, in the UAI or Ergo format or as JSON, as conditions for `given`. */
export async function readEvidence<States>(
  source: TableSource,
  network: Network<States>,
  options: EvidenceOptions = {},
): Promise<StateConditions<States>> {
  const settings = readSettings("readEvidence", RULES, { ...options });
  const { name } = describeSource(source);
  const text = await readText(source, name);
  if (!/^\s*\{/.test(text)) {
    return parsePairs(text, name, network, settings) as StateConditions<States>;
  }
  try {
    const given: StateConditions<States> = JSON.parse(text);
    likelihoodsOf(network, given);
    return given;
  } catch (cause) {
    const problem = `The evidence in ${name} is not valid. ${messageOf(cause)}`;
    throw new TractaError("invalid-data", problem, { cause });
  }
}

/** Observed states as a UAI evidence file. */
export function formatEvidence<States>(
  network: Network<States>,
  observed: Readonly<Partial<States>>,
): string {
  const pairs = Object.entries(observed).flatMap(([name, state]) => {
    if (state === undefined || state === null) return [];
    const variable = network.indexOf(name);
    return `${variable} ${stateIndex(network.variables[variable], state)}`;
  });
  return `${[pairs.length, ...pairs].join(" ")}\n`;
}
