import { invalidOption, quote, quoteList, TractaError } from "@tracta/core";
import type { ParentRules } from "./parents/candidates.js";

export interface Edge {
  readonly from: string;
  readonly to: string;
}

/** What is known about direct causes. */
export interface Knowledge {
  readonly require?: readonly Edge[];
  readonly forbid?: readonly Edge[];
}

export const spellEdge = ({ from, to }: Edge): string => `${quote(from)} -> ${quote(to)}`;

export const noSupport = (message: string): TractaError =>
  new TractaError("impossible-evidence", message);

/** Two bodies of knowledge as one. */
export function both(one: Knowledge, other: Knowledge): Required<Knowledge> {
  const join = (name: keyof Knowledge): Edge[] =>
    [one[name] ?? [], other[name] ?? []].flatMap((edges) => {
      if (
        Array.isArray(edges) &&
        edges.every((edge) => typeof edge?.from === "string" && typeof edge.to === "string")
      ) {
        return edges.map(({ from, to }) => ({ from, to }));
      }
      throw invalidOption(
        `"${name}" must be a list of edges, such as [{ from: "rain", to: "mud" }].`,
      );
    });
  return { require: join("require"), forbid: join("forbid") };
}

function findCycle(rules: ParentRules): number[] | undefined {
  const cleared = new Set<number>();
  const climb = (path: readonly number[]): number[] | undefined => {
    for (const parent of rules[path[0]].required) {
      if (path.includes(parent)) return [parent, ...path.slice(0, path.indexOf(parent) + 1)];
      const cycle = cleared.has(parent) ? undefined : climb([parent, ...path]);
      if (cycle) return cycle;
    }
    cleared.add(path[0]);
    return undefined;
  };
  return rules.reduce<number[] | undefined>(
    (cycle, _, start) => cycle ?? climb([start]),
    undefined,
  );
}

/** Checks knowledge for everything that does not depend on the data. */
export function parentRules(
  { require, forbid }: Required<Knowledge>,
  columns: readonly string[],
): ParentRules {
  const indexOf = (name: string): number => {
    const index = columns.indexOf(name.normalize());
    if (index >= 0) return index;
    throw new TractaError(
      "unknown-column",
      `The graph has no column ${quote(name)}. It has ${quoteList(columns)}.`,
    );
  };
  const rules = columns.map(() => ({ required: [] as number[], forbidden: [] as number[] }));
  for (const [kind, edges] of [
    ["required", require],
    ["forbidden", forbid],
  ] as const) {
    for (const edge of edges) {
      const parent = indexOf(edge.from);
      const own = rules[indexOf(edge.to)];
      if (!own[kind].includes(parent)) own[kind].push(parent);
      if (own.required.includes(parent) && own.forbidden.includes(parent)) {
        throw noSupport(
          `The edge ${spellEdge(edge)} is both required and forbidden. Drop one of the two.`,
        );
      }
    }
  }
  const cycle = findCycle(rules);
  if (!cycle) return rules;
  throw noSupport(
    `The required edges form a cycle: ${cycle.map((at) => quote(columns[at])).join(" -> ")}. Drop one of them.`,
  );
}
