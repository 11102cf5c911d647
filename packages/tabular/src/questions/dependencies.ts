import { createRandom } from "@tracta/core";
import { Drawer, type Drawn } from "../inference/draws.js";
import type { Context } from "./context.js";
import { drawnInformation, group, groupPoints } from "./information.js";

export interface Dependency {
  readonly columns: readonly [string, string];
  /** In nats. A number is cut into 16 groups first, which makes it a lower bound. */
  readonly mutualInformation: number;
  /** Its standard error, if it was measured on rows drawn from the model. */
  readonly error?: number;
}

type Pair = readonly [number, number];

const GROUPS = 8;
const MEASURED_ROWS = 20_000;

async function drawRows({ layout, solver, task }: Context, rows: number): Promise<Drawn> {
  const answers = await solver.solve([{ cases: [layout.newCase()] }], { particles: 2048 }, task);
  return new Drawer(solver, "none", createRandom(0)).draw(answers, rows, task);
}

function measureDrawn({ layout }: Context, drawn: Drawn, pair: Pair): Omit<Dependency, "columns"> {
  const [first, second] = pair.map((column) => groupPoints(drawn[column], layout.fields[column]));
  const { information, error } = drawnInformation(first, second);
  return { mutualInformation: information, error };
}

/** The pairs that rows drawn from the model show to be the most dependent. */
async function screen(context: Context, wanted: number, only?: number): Promise<Pair[]> {
  const { layout, task } = context;
  const width = layout.columns.length;
  const pairCount = only === undefined ? (width * (width - 1)) / 2 : width;
  const rows = Math.round(Math.max(250, Math.min(8000, 1e9 / pairCount, 4e6 / width)));
  const drawn = await drawRows({ ...context, task: task.part(0, 0.3) }, rows);
  const groups = drawn.map((points, index) => group(points, layout.fields[index], GROUPS));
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
  const { solver, layout, task } = context;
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

  const found: Dependency[] = [];
  const namesOf = ([first, second]: Pair): Dependency["columns"] => [
    layout.columns[first].name,
    layout.columns[second].name,
  ];
  const isExact = (pair: Pair): boolean =>
    !layout.rules?.truncates && pair.every((column) => layout.variableOf(column) !== undefined);
  let drawn: Drawn | undefined;
  for (const pair of pairs.filter((own) => !isExact(own))) {
    drawn ??= await drawRows(
      { ...context, task: task.part(0.5, 0.5) },
      Math.min(MEASURED_ROWS, Math.ceil(4e6 / indexes.length)),
    );
    found.push({ columns: namesOf(pair), ...measureDrawn(context, drawn, pair) });
  }

  // A pair costs one row for each group of the variable that is conditioned on.
  const cost = (column: number): number => layout.fields[column].states ?? 100;
  const variableOf = (column: number): number => layout.variableOf(column) as number;
  const partners = new Map<number, Pair[]>();
  for (const pair of pairs.filter(isExact)) {
    const given = cost(pair[0]) <= cost(pair[1]) ? pair[0] : pair[1];
    partners.set(given, [...(partners.get(given) ?? []), pair]);
  }
  const { signal } = task.asOptions();
  for (const [given, own] of partners) {
    const others = own.map(([first, second]) => variableOf(first === given ? second : first));
    const information = await solver.compiled.mutualInformation(variableOf(given), others, {
      signal,
    });
    for (const [at, pair] of own.entries())
      found.push({ columns: namesOf(pair), mutualInformation: information[at] });
    task.report("Measuring pairs", 0.5 + (0.5 * found.length) / pairs.length);
    await task.pause();
  }
  return found.sort((a, b) => b.mutualInformation - a.mutualInformation).slice(0, top);
}
