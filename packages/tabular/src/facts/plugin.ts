import type { Plugin } from "@tracta/core";
import { FactFinder } from "./finder.js";

/** In the order of their ranks. A field that one takes is no longer free for the later ones. */
const FINDERS: Readonly<Record<string, () => Promise<Pick<FactFinder, "find">>>> = {
  placeholders: () => import("./placeholders.js"),
  formulas: () => import("./formulas.js"),
  lookups: () => import("./lookups.js"),
  orders: () => import("./orders.js"),
  implications: () => import("./implications.js"),
  exclusions: () => import("./exclusions.js"),
  steps: () => import("./steps.js"),
  cycles: () => import("./cycles.js"),
  "many-labels": () => import("./many-labels.js"),
  empties: () => import("./empties.js"),
  learned: () => import("./learned.js"),
};

/** The searches for a table's facts. A program that only loads models does not need them. */
export function tableFacts(): Plugin {
  return {
    name: "@tracta/tabular/facts",
    apiVersion: 1,
    register(host) {
      for (const [at, [name, load]] of Object.entries(FINDERS).entries())
        host.add(FactFinder, name, async () => ({
          rank: 10 * (at + 1),
          find: (await load()).find,
        }));
    },
  };
}
