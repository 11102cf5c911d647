import { quote } from "@tracta/core";
import type { Knowledge } from "@tracta/structure-learning/causal";
import { type Flag, type Flags, type FlagTable, usageError } from "./flags.js";

export const KNOWLEDGE_FLAGS: FlagTable = {
  require: { value: "A:B", repeated: true, help: "A is known to cause B directly" },
  forbid: { value: "A:B", repeated: true, help: "A is known not to cause B directly" },
};

export const INTERVENTIONS_FLAG: Flag = {
  value: "COLUMN",
  help: "it names the columns that an experiment set in each row",
};

export function parseEdge(text: string): { from: string; to: string } {
  const [, from, to] =
    /^((?:\\.|[^\\:])+):((?:\\.|[^\\:])+)$/s
      .exec(text)
      ?.map((part) => part.replace(/\\(.)/gs, "$1")) ?? [];
  if (from !== undefined) return { from, to };
  throw usageError(
    `${quote(text)} is not an edge. Write CAUSE:EFFECT, with a backslash before a colon in a name.`,
  );
}

export const spellEdge = ({ from, to }: { from: string; to: string }): string =>
  [from, to].map((name) => name.replace(/[\\:]/g, "\\$&")).join(":");

export const readKnowledge = (flags: Flags): Required<Knowledge> => ({
  require: flags.all("require").map(parseEdge),
  forbid: flags.all("forbid").map(parseEdge),
});
