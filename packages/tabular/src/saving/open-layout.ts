import type { Registry } from "@tracta/core";
import { Layout } from "../columns/layout.js";
import type { ModelColumn } from "../columns/model-column.js";
import { openGraph } from "../encodings/graph.js";
import type { ModelRules } from "../rules/model-rules.js";
import type { Contents } from "./contents.js";

/** Loads the code for rules only if there are any. */
export async function openRules(
  { rules, rulesInCircuit }: Pick<Contents, "rules" | "rulesInCircuit">,
  columns: readonly ModelColumn[],
): Promise<ModelRules | undefined> {
  if (rules === undefined) return undefined;
  const { ModelRules } = await import("../rules/model-rules.js");
  return new ModelRules(rules, columns, rulesInCircuit === true);
}

export async function openLayout(contents: Contents, registry: Registry): Promise<Layout> {
  const { columns, continuous, encodings, summary } = contents;
  const graph = await openGraph(columns, continuous, encodings, registry);
  return new Layout(graph, {
    rows: summary.rows,
    leftOut: summary.leftOut,
    rules: await openRules(contents, columns),
  });
}
