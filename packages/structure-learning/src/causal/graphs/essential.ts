/**
 * The essential graph of a DAG: what all graphs with its independences share. An arrow from a to b
 * sets `[a][b]`; an edge that they orient differently sets `[b][a]` too. The colliders are oriented
 * first, and then what Meek's rules (1995) derive from them.
 *
 * @param parents - By variable.
 */
export function essentialGraph(parents: readonly (readonly number[])[]): boolean[][] {
  const graph = parents.map(() => parents.map(() => false));
  const adjacent = (a: number, b: number): boolean =>
    parents[a].includes(b) || parents[b].includes(a);
  for (const [to, own] of parents.entries()) {
    for (const from of own) {
      graph[from][to] = true;
      graph[to][from] = own.every((other) => other === from || adjacent(from, other));
    }
  }
  const arrow = (a: number, b: number): boolean => graph[a][b] && !graph[b][a];
  const compelled = (from: number, to: number): boolean => {
    if (parents[from].some((other) => arrow(other, from) && !adjacent(other, to))) return true;
    const into = parents[to].filter((other) => arrow(other, to));
    if (into.some((other) => arrow(from, other))) return true;
    const beside = into.filter((other) => graph[from][other] && graph[other][from]);
    return beside.some((one) => beside.some((other) => one !== other && !adjacent(one, other)));
  };
  for (let changed = true; changed; ) {
    changed = false;
    for (const [to, own] of parents.entries()) {
      for (const from of own) {
        if (!graph[to][from] || !compelled(from, to)) continue;
        graph[to][from] = false;
        changed = true;
      }
    }
  }
  return graph;
}
