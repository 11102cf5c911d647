/** Tells the user when an answer comes from a leaf that has to sample. */
import { type CompiledCircuit, type Evidence, LeafFamily } from "@tracta/circuits";
import { quoteList, type Registry } from "@tracta/core";
import type { Layout } from "../columns/layout.js";
import type { Contents } from "../saving/contents.js";
import type { Warn } from "../warnings.js";

/** The variables without whose values some leaf only estimates its answers. */
export async function pivotsOf({ circuit }: Contents, registry: Registry): Promise<number[]> {
  const families = new Map<string, LeafFamily>();
  const pivots = new Set<number>();
  for (const block of circuit.blocks) {
    if (block.kind !== "input") continue;
    const family = families.get(block.family) ?? (await registry.get(LeafFamily, block.family));
    families.set(block.family, family);
    for (const position of family.exactGiven?.(block) ?? []) pivots.add(block.variables[position]);
  }
  return [...pivots];
}

/** The same circuit, which warns of each estimate that has no `error` to show for it. */
export function warningOfSamples(
  compiled: CompiledCircuit,
  pivots: readonly number[],
  { columns, variableFields }: Layout,
  warn: Warn,
): CompiledCircuit {
  const tell = (exact: boolean): void => {
    if (exact) return;
    const names = quoteList(pivots.map((index) => columns[variableFields[index].source].name));
    const message = `Some answers are estimated by sampling. This model is exact only given values, not ranges, that include ${names}.`;
    warn({ code: "sampled", message });
  };
  const isValue = (cell: unknown): boolean => typeof cell === "number" && !Number.isNaN(cell);
  const isRange = (cell: unknown): boolean => typeof cell === "object" && cell !== null;
  const checkRows = ({ columns: cells }: Evidence): void =>
    tell(
      pivots.every((index) => (cells[index] as readonly unknown[] | undefined)?.every(isValue)) &&
        !cells.some((column) => Array.isArray(column) && column.some(isRange)),
    );
  const onRows =
    <Rest extends unknown[], Answer>(ask: (evidence: Evidence, ...rest: Rest) => Answer) =>
    (evidence: Evidence, ...rest: Rest): Answer => {
      checkRows(evidence);
      return ask(evidence, ...rest);
    };
  const checked: Partial<CompiledCircuit> = {
    logLikelihood: onRows(compiled.logLikelihood),
    posteriors: onRows(compiled.posteriors),
    complete(evidence, options) {
      // Without a condition, a draw is always exact.
      const isKnown = (cell: unknown): boolean => isValue(cell) || isRange(cell);
      if (
        evidence.columns.some((cells) => (cells as readonly unknown[] | undefined)?.some(isKnown))
      )
        checkRows(evidence);
      return compiled.complete(evidence, options);
    },
    mostProbable: onRows(compiled.mostProbable),
    mutualInformation(...request) {
      tell(false);
      return compiled.mutualInformation(...request);
    },
  };
  return Object.assign(Object.create(compiled), checked);
}
