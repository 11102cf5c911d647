import manifest from "../../package.json" with { type: "json" };
import type { Command } from "./command.js";
import { COMMANDS, TASKS } from "./commands/index.js";
import { COMMON_FLAGS, type Flag } from "./flags.js";
import { tabulate } from "./terminal/text.js";

export const VERSION: string = manifest.version;

const section = (heading: string, lines: readonly string[]): string =>
  [heading, ...lines].join("\n  ");

export function overview(): string {
  // One table for all tasks keeps the summaries in one column.
  const lines = tabulate(Object.entries(COMMANDS).map(([name, [summary]]) => [name, summary]));
  const tasks = Object.entries(TASKS).map(([task, commands]) =>
    section(`${task}:`, lines.splice(0, Object.keys(commands).length)),
  );
  return [
    "Usage: tracta COMMAND [options]",
    "Fit a probability model to a table, then ask it anything.",
    ...tasks,
    section("Examples:", [
      "tracta fit orders.csv -o orders.tracta",
      "tracta query orders.tracta --target city --given 'total>=100'",
      "tracta check orders.tracta next-month.csv",
      "tracta query --help",
    ]),
  ].join("\n\n");
}

function describeFlag([long, { short, value, help, repeated }]: [string, Flag]): string[] {
  const spelling = `${short ? `-${short}, ` : ""}--${long}${value ? ` ${value}` : ""}`;
  return [spelling, repeated ? `${help} (repeatable)` : help];
}

export function commandHelp(name: string, { operands, flags, examples }: Command): string {
  const common = Object.entries(COMMON_FLAGS).filter(([long]) => !Object.hasOwn(flags, long));
  const all = [...Object.entries(flags), ...common];
  const lines = tabulate(all.map(describeFlag));
  const headings = all.map(([, { group = "Options:" }]) => group);
  return [
    ["Usage: tracta", name, ...operands, "[options]"].join(" "),
    COMMANDS[name][0],
    ...[...new Set(headings)].map((heading) =>
      section(
        heading,
        lines.filter((_, at) => headings[at] === heading),
      ),
    ),
    section("Examples:", examples),
  ].join("\n\n");
}

/** Levenshtein's distance. */
function distance(from: string, to: string): number {
  let above = Array.from({ length: to.length + 1 }, (_, at) => at);
  for (const letter of from) {
    const row = [above[0] + 1];
    for (let at = 0; at < to.length; at++) {
      row.push(Math.min(row[at] + 1, above[at + 1] + 1, above[at] + Number(letter !== to[at])));
    }
    above = row;
  }
  return above[to.length];
}

/** A question that offers the known word nearest to a slip, if one is near. */
export function suggest(slip: string, known: readonly string[]): string | undefined {
  const [nearest] = known.toSorted((a, b) => distance(slip, a) - distance(slip, b));
  return distance(slip, nearest) <= 2 ? `Did you mean ${nearest}?` : undefined;
}
