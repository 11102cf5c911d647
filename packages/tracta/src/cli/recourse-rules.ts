/** The flags that say what advice may change. */
import { quote } from "@tracta/core";
import type { Comparison, RecourseRules } from "@tracta/recourse/serve";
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
  compare: {
    value: "A<=B",
    repeated: true,
    help: "end up so beside another column: 'loan<=4*income', 'age>=years+16'",
  },
  cause: { value: "CAUSE:EFFECT", repeated: true, help: "raise the effect only with its cause" },
  tie: {
    value: "CAUSE:EFFECT",
    repeated: true,
    help: "raise the cause as far as the effect, or with =N, N times as far",
  },
  cost: { value: "COLUMN=N", repeated: true, help: "count its change as N times as hard" },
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

const NUMBER = String.raw`\d*\.?\d+`;
const COMPARISON = new RegExp(
  String.raw`^(.+?)\s*([<>]=)\s*(?:(-?${NUMBER})\s*\*\s*)?(.+?)(?:\s*([+-])\s*(${NUMBER}))?$`,
  "s",
);

function parseComparison(text: string): Comparison {
  const [, column, sign, times = "1", other, direction = "+", plus = "0"] =
    COMPARISON.exec(text) ?? [];
  if (column === undefined)
    throw usageError(`--compare takes A<=B or A>=B, with B as in 4*B+10, not ${quote(text)}.`);
  const side = sign === "<=" ? "atMost" : "atLeast";
  return { column, [side]: other, times: Number(times), plus: Number(direction + plus) };
}

function readCauses({ flags }: Session): RecourseRules["causes"] {
  const link = (text: string, rate?: number): NonNullable<RecourseRules["causes"]>[number] => {
    const { from, to } = parseEdge(text);
    return { cause: from, effect: to, rate };
  };
  const ties = flags.all("tie").map((text) => {
    const [, edge = text, rate = "1"] = new RegExp(`^(.+)=(${NUMBER})$`, "s").exec(text) ?? [];
    return link(edge, Number(rate));
  });
  return [...flags.all("cause").map((text) => link(text)), ...ties];
}

function readCosts({ flags }: Session): RecourseRules["costs"] {
  const costs = Object.entries(flags.pairs("cost", "COLUMN=N")).map(([name, text]) => {
    if (text.trim() && Number(text) >= 0) return [name, Number(text)];
    throw usageError(`--cost takes a number from 0 on for ${quote(name)}, not ${quote(text)}.`);
  });
  return Object.fromEntries(costs);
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
    comparisons: flags.all("compare").map(parseComparison),
    causes: readCauses(session),
    costs: readCosts(session),
    maxChanges: flags.number("max-changes", { min: 0 }),
  };
}
