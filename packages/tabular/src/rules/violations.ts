import { option, TractaError } from "@tracta/core";
import type { Table } from "@tracta/data";
import type { Warn } from "../warnings.js";
import { nameRule } from "./rule.js";
import type { RuleSet } from "./rule-set.js";

const LISTED_RULES = 5;
const LISTED_ROWS = 10;

function list(items: readonly (string | number)[], count = items.length): string {
  const all =
    count > items.length
      ? [...items, `${(count - items.length).toLocaleString("en")} more`]
      : items;
  return all.length > 1 ? `${all.slice(0, -1).join(", ")} and ${all.at(-1)}` : String(all[0]);
}

export const listRules = (rules: RuleSet["rules"]): string =>
  list(rules.slice(0, 2 * LISTED_RULES).map(nameRule), rules.length);

/** The rows that break rules, gathered chunk by chunk. */
export class Violations {
  rows = 0;
  broken = 0;
  /** By the rules that they break, how many rows there are, and the numbers of the first. */
  readonly #found = new Map<string, { count: number; numbers: number[]; joint: boolean }>();

  /** @param noun - What a row is called, such as `Data row`. */
  constructor(readonly noun: string) {}

  /** @returns The rows of the table that keep the rules, or undefined if all do. */
  check(rules: RuleSet, table: Table<unknown>): number[] | undefined {
    const rowAt = rules.reader(table);
    const kept: number[] = [];
    for (let row = 0; row < table.rowCount; row++) {
      const blamed = rules.blame(rowAt(row));
      if (blamed.length === 0) {
        kept.push(row);
        continue;
      }
      const key = listRules(blamed);
      const entry = this.#found.get(key) ?? { count: 0, numbers: [], joint: blamed.length > 1 };
      this.#found.set(key, entry);
      if (entry.count++ < LISTED_ROWS) entry.numbers.push(this.rows + row + 1);
    }
    this.rows += table.rowCount;
    this.broken += table.rowCount - kept.length;
    return kept.length < table.rowCount ? kept : undefined;
  }

  /** Refuses the rows that were found or, if they are to be dropped, warns of them. */
  conclude(drop: boolean, warn: Warn): void {
    if (this.broken === 0) return;
    const sentences = [...this.#found]
      .slice(0, LISTED_RULES)
      .map(([named, { count, numbers, joint }]) => {
        const subject = `${this.noun}${count > 1 ? "s" : ""} ${list(numbers, count)}`;
        return joint
          ? `${subject} cannot keep all of the rules ${named}.`
          : `${subject} break${count > 1 ? "" : "s"} the rule ${named}.`;
      });
    if (this.#found.size > LISTED_RULES)
      sentences.push(`Others break ${this.#found.size - LISTED_RULES} more.`);
    const [found, all] = [sentences.join(" "), this.broken === this.rows];
    const share = `${this.broken.toLocaleString("en")} of ${this.rows.toLocaleString("en")} rows`;
    if (drop && !all) {
      warn({ code: "broken-rule", message: `Dropped ${share}. ${found}` });
      return;
    }
    const remedy = all
      ? "No row keeps the rules, so correct them."
      : `Correct the rows or the rules, or drop these ${share} with ${option("dropViolations", true)}.`;
    throw new TractaError("broken-rule", `${found} ${remedy}`);
  }
}
