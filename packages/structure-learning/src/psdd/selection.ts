/** Which searches are run, and which of their results is kept. */
import { invalidOption, type Random } from "@tracta/core";
import { countElements, type Ensemble } from "./psdd.js";
import { mergeRows, type StateRows, sum } from "./rows.js";
import type { Judged } from "./search/mixture.js";
import type { Search } from "./search/search.js";
import type { Context } from "./settings.js";
import { runSearches } from "./threads/run-all.js";
import type { VtreeMethod } from "./vtrees.js";

/** A search holds about 30 bytes for each cell and component. Other rows only refine its weights. */
export const MOST_SEARCHED_CELLS = 2 ** 24;
const DEPTHS = [3, 2, 1];
/** At the default effort, only a single PSDD on up to this many distinct cells tries each depth. */
const FEW_CELLS = 100_000;
const TEACHER = { bags: 10, components: 3 };
const DRAWS_PER_ROW = 20;

type Candidate = Search & { readonly method: VtreeMethod };

function bootstrap({ columns, weights }: StateRows, random: Random): StateRows {
  const drawn = new Float64Array(weights.length);
  for (let draw = 0; draw < drawn.length; draw++) {
    const row = random.integer(drawn.length);
    drawn[row] += weights[row];
  }
  const kept = [...drawn.keys()].filter((row) => drawn[row] > 0);
  return mergeRows({
    columns: columns.map((column) => Int16Array.from(kept, (row) => column[row])),
    weights: Float64Array.from(kept, (row) => drawn[row]),
  });
}

/** The rows, followed by as many drawn from an ensemble as make `total`. */
function withDraws(rows: StateRows, ensemble: Ensemble, total: number, random: Random): StateRows {
  const weights = new Float64Array(total).fill(1);
  weights.set(rows.weights);
  const columns = rows.columns.map(() => new Int16Array(total));
  for (const [at, column] of rows.columns.entries()) columns[at].set(column);
  for (let row = rows.weights.length; row < total; row++) {
    const { nodes } = ensemble.components[random.choose(ensemble.weights)];
    for (const stack = [nodes.length - 1]; stack.length > 0; ) {
      const node = nodes[stack.pop() as number];
      const at = node.weights.length > 1 ? random.choose(node.weights) : 0;
      if ("primes" in node) stack.push(node.primes[at], node.subs[at]);
      else columns[node.variable][row] = node.values[at];
    }
  }
  return mergeRows({ columns, weights });
}

const average = (bags: readonly Judged[]): Ensemble => ({
  components: bags.flatMap(({ ensemble }) => ensemble.components),
  weights: bags.flatMap(({ ensemble }) => ensemble.weights.map((weight) => weight / bags.length)),
});

/** Tries the settings that are open. The best of them then serve for bagging or distilling. */
export async function selectEnsemble(
  starts: readonly Omit<Candidate, "rows" | "components" | "depth">[],
  counts: readonly number[],
  rows: StateRows,
  { settings, effort, engine, random, task }: Context,
): Promise<{ ensemble: Ensemble; choices: Record<string, number | string> }> {
  const { bags = 1, seconds = Infinity } = settings;
  const single = counts[0] === 1 && bags === 1;
  const { distill = single && effort === "best" } = settings;
  if (distill && !single) {
    throw invalidOption(
      'The setting "distill" makes a single PSDD. Leave out "ensemble", "components" and "bags".',
    );
  }
  const merged = mergeRows(rows);
  const few = effort === "default" && merged.weights.length * rows.columns.length <= FEW_CELLS;
  const tried = single && (few || effort === "best") ? DEPTHS : DEPTHS.slice(0, 1);
  const depths = settings.depth === undefined ? tried : [settings.depth];
  const candidates = starts.flatMap((start) =>
    counts.flatMap((components) =>
      depths.map((depth) => ({ ...start, rows: merged, components, depth })),
    ),
  );

  const trials = candidates.length > 1 || bags === 1 ? candidates.length : 0;
  const runs = trials + (bags > 1 ? bags : 0) + (distill ? TEACHER.bags + 1 : 0);
  const deadline = performance.now() + 1000 * seconds;
  let done = 0;
  function run(searches: readonly Search[]): Promise<Judged[]> {
    const share = searches.length / (runs - done);
    const part = task.part(done / runs, (done + searches.length) / runs);
    done += searches.length;
    return runSearches(
      searches,
      { threads: engine.threads, seconds: (share * (deadline - performance.now())) / 1000 },
      part,
    );
  }
  const bag = (search: Search, length: number): Promise<Judged[]> =>
    run(
      Array.from({ length }, () => ({
        ...search,
        rows: bootstrap(rows, random),
        seed: random.integer(2 ** 30),
      })),
    );

  const results = trials > 0 ? await run(candidates) : [];
  const winner = results.reduce(
    (best, { score }, at) => (score > results[best].score ? at : best),
    0,
  );
  const chosen = candidates[winner];
  let kept = bags > 1 ? await bag(chosen, bags) : [results[winner]];
  if (distill) {
    const work = (3 * chosen.work) / TEACHER.bags;
    const teacher = average(
      await bag({ ...chosen, components: TEACHER.components, work }, TEACHER.bags),
    );
    const { length } = rows.weights;
    const room = Math.floor(MOST_SEARCHED_CELLS / rows.columns.length);
    const total = Math.max(length, Math.min(room, (DRAWS_PER_ROW + 1) * length));
    const [pupil] = await run([{ ...chosen, rows: withDraws(rows, teacher, total, random) }]);
    if (pupil.score > kept[0].score) kept = [pupil];
  }

  const ensemble = average(kept);
  const { method, depth, components } = chosen;
  const choices = {
    vtree: method,
    depth,
    elements: sum(ensemble.components.map(countElements)),
    ...(components > 1 && { components }),
    ...(bags > 1 ? { bags } : { smoothing: kept[0].smoothing }),
    ...(distill && kept[0] !== results[winner] && { distill: "true" }),
  };
  return { ensemble, choices };
}
