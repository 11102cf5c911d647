import { quote } from "@tracta/core";
import { usageError } from "./flags.js";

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
