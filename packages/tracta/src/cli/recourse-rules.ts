/** The flags that say what advice may change. */
import { quote } from "@tracta/core";
import type { RecourseRules } from "@tracta/recourse/serve";
import { parseCondition } from "./conditions.js";
import { parseEdge } from "./edges.js";
import { type FlagTable, grouped, usageError } from "./flags.js";
import type { Session } from "./session.js";

export const RECOURSE_RULE_FLAGS: FlagTable = grouped("Rules that every answer keeps:", {
  changeable: {
    value: "COLUMN",
    repeated: true,
    help: "free one that is held by default, as sex and age are",
  },
  immutable: { value: "COLUMN", repeated: true, help: "never change it" },
  "increase-only": { value: "COLUMN", repeated: true, help: "never lower it" },
  "decrease-only": { value: "COLUMN", repeated: true, help: "never raise it" },
  range: {
    value: "COLUMN=LOW..HIGH",
    repeated: true,
    help: "end up within these; one may be left out",
  },
  allow: { value: "COLUMN=A|B", repeated: true, help: "end up with one of these labels" },
  cause: { value: "CAUSE:EFFECT", repeated: true, help: "raise the effect only with its cause" },
  "max-changes": { value: "N", help: "change at most this many columns" },
});

/** The values of a repeated `COLUMN=A|B`, by column. */
export function readLabelLists({ flags }: Session, flag: string): Record<string, string[]> {
  const lists = new Map<string, string[]>();
  for (const text of flags.all(flag)) {
    const [[name, values]] = Object.entries(parseCondition(text));
    if (!Array.isArray(values))
      throw usageError(`--${flag} takes COLUMN=VALUES, not ${quote(text)}.`);
    if (lists.has(name) && String(lists.get(name)) !== String(values))
      throw usageError(
        `--${flag} is given twice for ${quote(name)}, and the two contradict each other. Keep one.`,
      );
    lists.set(name, values);
  }
  return Object.fromEntries(lists);
}

export function readRecourseRules(session: Session): RecourseRules {
  const { flags } = session;
  const ranges = Object.entries(readLabelLists(session, "range")).map(([name, values]) => {
    const ends = values.join("|").split("..");
    if (ends.length === 2 && ends.some(Boolean))
      return [name, { atLeast: ends[0] || undefined, atMost: ends[1] || undefined }];
    throw usageError(
      `--range takes COLUMN=LOW..HIGH, not ${quote(`${name}=${values.join("|")}`)}.`,
    );
  });
  return {
    changeable: flags.all("changeable"),
    immutable: flags.all("immutable"),
    increaseOnly: flags.all("increase-only"),
    decreaseOnly: flags.all("decrease-only"),
    ranges: Object.fromEntries(ranges),
    labels: readLabelLists(session, "allow"),
    causes: flags
      .all("cause")
      .map(parseEdge)
      .map(({ from, to }) => ({ cause: from, effect: to })),
    maxChanges: flags.number("max-changes", { min: 0 }),
  };
}
