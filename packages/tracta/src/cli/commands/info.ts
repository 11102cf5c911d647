import {
  describeModel,
  loadModel,
  type Model,
  type ModelDescription,
  type SavableModel,
  TractaError,
} from "@tracta/core";
import type { TabularModel } from "@tracta/tabular";
import type { Command } from "../command.js";
import { describeAnyKind, describeAsJson, describeAsText } from "../description.js";
import { holdsNetwork, modelKindOf } from "../model-input.js";
import type { Session } from "../session.js";
import { openTableModel } from "../table-models.js";

/** A network shows as the model of a table that the other commands make of it, unless it is too large. */
async function openAsTable(
  path: string,
  kind: string | undefined,
  session: Session,
): Promise<TabularModel | undefined> {
  if (kind === undefined || kind === "tabular") return openTableModel(path, session);
  if (kind !== "network" && kind !== "ising") return undefined;
  return openTableModel(path, session).catch((error: unknown) => {
    if (error instanceof TractaError && error.code === "limit-exceeded") return undefined;
    throw error;
  });
}

async function describeDiagram(
  path: string,
  session: Session,
): Promise<ModelDescription | undefined> {
  if (!(await holdsNetwork(path))) return undefined;
  const { loadNetwork } = await import("../networks.js");
  const network = await loadNetwork(path, session);
  return network.isDiagram ? network.describe() : undefined;
}

export default {
  operands: ["MODEL"],
  flags: {},
  examples: ["tracta info penguins.tracta --json"],
  async run([path], session) {
    const kind = await modelKindOf(path);
    const diagram = await describeDiagram(path, session);
    if (diagram) return session.answer(diagram, () => describeAnyKind(diagram));
    const table = await openAsTable(path, kind, session);
    if (table) {
      const json = { kind: kind ?? table.kind, ...describeAsJson(table) };
      return session.answer(json, () => describeAsText(table));
    }
    const { furtherPlugins } = await import("../../default-registry.js");
    const registry = session.registryWith(...furtherPlugins());
    const model: SavableModel & Partial<Model> = await loadModel(path, {
      ...session.runOptions,
      registry,
    });
    // A plugin's kind may be older than `describe`.
    const description =
      model.describe?.() ?? describeModel(model.kind, { title: "A plugin's model" });
    await session.answer(description, () => describeAnyKind(description));
  },
} satisfies Command;
