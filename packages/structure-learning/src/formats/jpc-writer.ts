import type { Circuit } from "@tracta/circuits";
import { unsupported } from "@tracta/core";
import { stateWeights } from "../psdd/from-circuit.js";
import { MOST_NUMBERS, SYNTAX, tooLarge } from "./jpc.js";
import { joinLines, MAX_ENTRIES, spellLog } from "./lines.js";

/** By block, which units the root depends on. A file may hold no others. */
function usedUnits(blocks: Circuit["blocks"]): Uint8Array[] {
  const used = blocks.map(({ units }) => new Uint8Array(units));
  used[blocks.length - 1][0] = 1;
  for (const [index, block] of [...blocks.entries()].reverse()) {
    if (block.kind === "input") continue;
    const inputs = block.children.flatMap((child) =>
      Array.from(used[child], (_, unit) => [child, unit]),
    );
    for (const unit of used[index].keys()) {
      for (const [at, [child, input]] of inputs.entries()) {
        const linked =
          block.kind === "sum" ? block.weights[unit * inputs.length + at] > 0 : input === unit;
        if (linked && used[index][unit]) used[child][input] = 1;
      }
    }
  }
  return used;
}

/** Writes each unit as a node. The leaves must be on categories, or Gaussians of one real. */
export function formatJpc({ variables, blocks }: Circuit): string {
  const lines: string[] = [];
  let length = 0;
  function add(kind: string, fields: readonly (number | string)[]): number {
    length += lines[lines.push(`${kind} ${lines.length} 0 ${fields.join(" ")}`) - 1].length;
    if (length > 10 * MOST_NUMBERS || lines.length > MAX_ENTRIES) throw tooLarge();
    return lines.length - 1;
  }
  function mix(children: readonly number[], weights: ArrayLike<number>): number {
    const terms = children.flatMap((child, at) =>
      weights[at] > 0 ? [`${child} ${spellLog(weights[at])}`] : [],
    );
    return add("S", [terms.length, ...terms]);
  }
  const literals = new Map<number, number>();
  function literal(variable: number, state: number): number {
    const signed = (2 * state - 1) * (variable + 1);
    if (!literals.has(signed)) literals.set(signed, add("L", [signed]));
    return literals.get(signed) as number;
  }
  const used = usedUnits(blocks);
  const ids: number[][] = [];
  for (const [index, block] of blocks.entries()) {
    const inputs = block.kind === "sum" ? block.children.flatMap((child) => ids[child]) : [];
    ids[index] = Array.from(used[index], (wanted, unit) => {
      if (!wanted) return -1;
      if (block.kind === "sum") return mix(inputs, block.weights.subarray(unit * inputs.length));
      if (block.kind === "product")
        return add("P", [
          block.children.length,
          ...block.children.map((child) => ids[child][unit]),
        ]);
      const [at] = block.variables;
      const variable = variables[at];
      if (variable.kind === "real" && block.family === "gaussian" && block.variables.length === 1) {
        return add("G", [
          at + 1,
          block.parameters[2 * unit],
          Math.sqrt(block.parameters[2 * unit + 1]),
        ]);
      }
      const weights = variable.kind === "category" && stateWeights(block, unit, variable.states);
      if (!weights) {
        throw unsupported(
          `A .jpc file cannot hold the ${block.family} leaves of column ${at + 1}. Fit with that column as a category, or without it.`,
        );
      }
      if (weights.length !== 2) return add("C", [at + 1, ...weights.map(spellLog)]);
      return weights.includes(0)
        ? literal(at, Number(weights[0] === 0))
        : mix([literal(at, 0), literal(at, 1)], weights);
    });
  }
  return joinLines("jpc", Object.values(SYNTAX), lines);
}
