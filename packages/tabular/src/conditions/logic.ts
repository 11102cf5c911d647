/** Statements made of "and", "or" and "not". */
export type Logic<Leaf> =
  | Leaf
  | { readonly not: Logic<Leaf> }
  | { readonly all: readonly Logic<Leaf>[] }
  | { readonly any: readonly Logic<Leaf>[] };

export function mapLeaves<From extends object, To>(
  logic: Logic<From>,
  map: (leaf: From) => Logic<To>,
): Logic<To> {
  if ("not" in logic) return { not: mapLeaves(logic.not as Logic<From>, map) };
  const mapAll = (parts: unknown): Logic<To>[] =>
    (parts as Logic<From>[]).map((part) => mapLeaves(part, map));
  if ("all" in logic) return { all: mapAll(logic.all) };
  return "any" in logic ? { any: mapAll(logic.any) } : map(logic);
}

export function leavesOf<Leaf extends object>(logic: Logic<Leaf>): Leaf[] {
  const leaves: Leaf[] = [];
  mapLeaves(logic, (leaf: Leaf) => leaves.push(leaf));
  return leaves;
}
