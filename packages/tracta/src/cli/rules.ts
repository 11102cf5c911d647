import { TractaError } from "@tracta/core";
import { readText } from "@tracta/data";
import type { FitOptions } from "@tracta/tabular";
import { type Flag, type FlagTable, grouped } from "./flags.js";
import type { Session } from "./session.js";

export const DROP_FLAG: Flag = { help: "leave out rows that break a rule, instead of stopping" };

export const RULE_FLAGS: FlagTable = grouped("Rules that every row obeys:", {
  rule: { value: "TEXT", repeated: true, help: "such as 'if age<18 then marital!=Married'" },
  rules: { value: "FILE", reads: "data", help: "a text file with one such rule on each line" },
  constraints: {
    value: "CNF",
    reads: "data",
    help: "clauses in DIMACS form, where variable i is column i",
  },
  "drop-violations": DROP_FLAG,
});

/** `--encoding` is about the table, which comes from elsewhere. Rules are written in Unicode. */
async function readRulesFile(path: string): Promise<string> {
  const name = JSON.stringify(path);
  const text = await readText(path, name);
  // The line break makes even a file of one rule count by lines.
  if (/^[^\S\r\n]*[^\s#]/m.test(text)) return `${text}\n`;
  throw new TractaError("invalid-data", `There is no rule in ${name}. Is it the right file?`);
}

export async function readRuleFlags(
  session: Session,
): Promise<Pick<FitOptions, "rules" | "constraints" | "dropViolations">> {
  const { flags } = session;
  const file = flags.text("rules");
  const cnf = flags.text("constraints");
  const rules = [...flags.all("rule"), ...(file === undefined ? [] : [await readRulesFile(file)])];
  const options = {
    rules: rules.length > 0 ? rules : undefined,
    dropViolations: flags.has("drop-violations"),
  };
  if (cnf === undefined) return options;
  const { readCnf } = await import("@tracta/structure-learning/formats");
  return {
    ...options,
    constraints: await readCnf(cnf, { encoding: flags.text("encoding") }),
  };
}
