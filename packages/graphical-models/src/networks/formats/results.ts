/** The result files of the UAI competitions. */
import { readText, type TableSource } from "@tracta/data";
import type { Marginals } from "../inference/answers.js";
import { type AnyStates, type Network, stateIndex } from "../model/network.js";
import { describeSource } from "./files.js";
import { scanNumbered } from "./numbered.js";
import type { Scanner } from "./scanner.js";

/** The answer to one task of a competition. */
export type TaskResult<States = AnyStates> =
  | { readonly task: "PR"; readonly log10Evidence: number }
  | { readonly task: "MAR"; readonly marginals: Marginals<States> }
  | { readonly task: "MPE"; readonly assignment: States };

/** A result in the UAI format. */
export function formatResult<States>(network: Network<States>, typed: TaskResult<States>): string {
  const result = typed as TaskResult;
  if (result.task === "PR") return `PR\n${result.log10Evidence}\n`;
  const entries = network.variables.flatMap((variable) => {
    const { name, states } = variable;
    return result.task === "MAR"
      ? [states.length, ...states.map((state) => result.marginals[name][state])]
      : stateIndex(variable, result.assignment[name]);
  });
  return `${result.task}\n${network.variables.length} ${entries.join(" ")}\n`;
}

function parseResult(scanner: Scanner, { variables, sizes }: Network<unknown>): TaskResult {
  const task = scanner.match(/(?:PR|MAR|MPE|MAP)\b/y);
  if (!task) throw scanner.unexpected("PR, MAR, MPE or MAP");
  const separator = scanner.text.lastIndexOf("-BEGIN-");
  const start = separator < 0 ? scanner.at : separator + "-BEGIN-".length;
  scanner.at = start;
  if (task === "PR" && scanner.match(/(?:1\s+)?-inf(?:inity)?\s*$/iy)) {
    return { task, log10Evidence: -Infinity };
  }
  const numbers = scanner.numbers();
  if (scanner.peek() !== "") throw scanner.unexpected("a number");
  const cells = task === "MAR" ? sizes.reduce((sum, size) => sum + size) : 0;
  const length = task === "PR" ? 1 : 1 + sizes.length + cells;
  // The older dialect first gives the number of evidence sets.
  scanner.at = scanner.locate(start, numbers.length === length + 1 && numbers[0] === 1 ? 0 : -1);
  const exactly = (wanted: string, count: number): number => scanner.count(wanted, count, count);
  const read = (): TaskResult => {
    if (task === "PR") return { task, log10Evidence: scanner.number() };
    exactly("the number of variables", sizes.length);
    const entries = variables.map(({ name, states }) => {
      if (task !== "MAR") return [name, states[scanner.count("a state", 0, states.length - 1)]];
      exactly("a number of states", states.length);
      return [name, Object.fromEntries(states.map((state) => [state, scanner.number()]))];
    });
    const found = Object.fromEntries(entries);
    return task === "MAR" ? { task, marginals: found } : { task: "MPE", assignment: found };
  };
  const result = read();
  if (scanner.peek() !== "") throw scanner.unexpected("nothing after the answer for one evidence");
  return result;
}

/** Reads a UAI result file. Of several answers after `-BEGIN-`, the last counts. */
export async function readResult<States>(
  source: TableSource,
  network: Network<States>,
): Promise<TaskResult<States>> {
  const { name } = describeSource(source);
  const scanner = scanNumbered(await readText(source, name), name);
  return parseResult(scanner, network as Network<unknown>) as TaskResult<States>;
}
