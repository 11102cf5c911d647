import type { PolicyRow, Strategy } from "@tracta/graphical-models";
import { shorten, significant } from "./text.js";

/** How much better the choice is than the next best. */
function marginOf({ choose, regrets }: PolicyRow): string {
  const others = Object.entries(regrets).filter(([choice]) => choice !== choose);
  const least = others.reduce((margin, [, regret]) => Math.min(margin, regret), Infinity);
  return others.length > 0 ? significant(least, 6) : "";
}

/** For each decision a table under a header: what is known, the best choice, and its margin. */
export function policyTables(
  { policy }: Strategy,
  mostRows = Infinity,
): { name: string; rows: string[][]; more: number }[] {
  return Object.entries(policy).map(([name, situations = []]) => {
    const known = Object.keys(situations[0]?.given ?? {});
    const header = [
      ...known.map((own) => `If ${shorten(own)}`),
      `Choose ${shorten(name)}`,
      "Better by",
    ];
    const rows = situations
      .slice(0, mostRows)
      .map((row) => [
        ...known.map((own) => shorten(row.given[own] ?? "")),
        shorten(row.choose),
        marginOf(row),
      ]);
    return { name, rows: [header, ...rows], more: situations.length - rows.length };
  });
}
