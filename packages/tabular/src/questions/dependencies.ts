import type { Variable } from "@tracta/circuits";
import type { Context } from "./context.js";

export interface Dependency {
  readonly columns: readonly [string, string];
  /** In nats. A number is cut into 16 groups first, which makes it a lower bound. */
  readonly mutualInformation: number;
}

type Pair = readonly [number, number];

const GROUPS = 8;

/** Sorts drawn points into a few groups: the commonest labels, or stretches between quantiles. */
function group(points: Float64Array, variable: Variable): Uint8Array {
  if (variable.kind === "category") {
    const counts = new Int32Array(variable.states);
    for (const state of points) counts[state]++;
    const groups = new Uint8Array(variable.states);
    const commonest = Array.from(counts.keys()).sort((a, b) => counts[b] - counts[a]);
    for (const [rank, state] of commonest.entries()) groups[state] = rank % GROUPS;
    return Uint8Array.from(points, (state) => groups[state]);
  }
  const sorted = points.toSorted();
  const cuts = Array.from(
    { length: GROUPS - 1 },
    (_, at) => sorted[Math.floor(((at + 1) * sorted.length) / GROUPS)],
  );
  return Uint8Array.from(
    points,
    (point) =>
      cuts.reduce((below, cut) => below + Number(point > cut) + Number(point >= cut), 0) >> 1,
  );
}

/** The pairs that rows drawn from the model show to be the most dependent. */
async function screen(context: Context, wanted: number, only?: number): Promise<Pair[]> {
  const { compiled, layout, task } = context;
  const width = layout.columns.length;
  const pairCount = only === undefined ? (width * (width - 1)) / 2 : width;
  const rows = Math.round(Math.max(250, Math.min(8000, 1e9 / pairCount, 4e6 / width)));
  const drawn = await compiled.sample(rows, task.part(0, 0.3).asOptions());
  const groups = drawn.map((points, index) => group(points, layout.variables[index]));
  const terms = new Float64Array(rows + 1).map((_, count) => count && count * Math.log(count));
  const counts = new Int32Array(GROUPS * GROUPS);
  /** Minus `rows` times the entropy, less a constant, with Miller and Madow's correction. */
  const drain = (): number => {
    let total = 0;
    for (let cell = 0; cell < counts.length; cell++) {
      if (counts[cell] > 0) total += terms[counts[cell]] - 0.5;
      counts[cell] = 0;
    }
    return total;
  };
  const singles = groups.map((own) => {
    for (const code of own) counts[code]++;
    return drain();
  });

  let kept: { pair: Pair; score: number }[] = [];
  const trim = (): void => {
    kept = kept.sort((a, b) => b.score - a.score).slice(0, wanted);
  };
  let bar = -Infinity;
  for (const first of only === undefined ? groups.keys() : [only]) {
    const own = groups[first].map((code) => code * GROUPS);
    for (let second = only === undefined ? first + 1 : 0; second < width; second++) {
      if (second === first) continue;
      const other = groups[second];
      for (let row = 0; row < rows; row++) counts[own[row] + other[row]]++;
      const score = drain() - singles[first] - singles[second];
      if (score > bar) kept.push({ pair: [first, second], score });
    }
    trim();
    bar = kept[wanted - 1]?.score ?? bar;
    task.report("Screening pairs", 0.3 + 0.7 * (1 - (1 - first / width) ** 2));
    await task.pause();
  }
  return kept.map(({ pair }) => pair);
}

/** The `top` pairs of columns by their mutual information; with `only`, the pairs that hold it. */
export async function findDependencies(
  context: Context,
  top: number,
  only?: number,
): Promise<Dependency[]> {
  const { compiled, layout, task } = context;
  const indexes = [...layout.columns.keys()];
  const wanted = 2 * top + 10;
  const all = only === undefined ? (indexes.length * (indexes.length - 1)) / 2 : indexes.length - 1;
  const pairs =
    all > wanted
      ? await screen({ ...context, task: task.part(0, 0.5) }, wanted, only)
      : (only === undefined ? indexes : [only]).flatMap((first) =>
          indexes
            .filter((second) => (only === undefined ? second > first : second !== first))
            .map((second): Pair => [first, second]),
        );

  // A pair costs one row for each group of the variable that is conditioned on.
  const cost = (index: number): number => {
    const variable = layout.variables[index];
    return variable.kind === "category" ? variable.states : 100;
  };
  const partners = new Map<number, Pair[]>();
  for (const pair of pairs) {
    const given = cost(pair[0]) <= cost(pair[1]) ? pair[0] : pair[1];
    partners.set(given, [...(partners.get(given) ?? []), pair]);
  }
  const found: Dependency[] = [];
  const { signal } = task.asOptions();
  for (const [given, own] of partners) {
    const others = own.map(([first, second]) => (first === given ? second : first));
    const information = await compiled.mutualInformation(given, others, { signal });
    for (const [at, [first, second]] of own.entries()) {
      const columns = [layout.columns[first].name, layout.columns[second].name] as const;
      found.push({ columns, mutualInformation: information[at] });
    }
    task.report("Measuring pairs", 0.5 + (0.5 * found.length) / pairs.length);
    await task.pause();
  }
  return found.sort((a, b) => b.mutualInformation - a.mutualInformation).slice(0, top);
}
