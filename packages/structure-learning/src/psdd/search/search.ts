import { createRandom } from "@tracta/core";
import type { Psdd } from "../psdd.js";
import type { StateRows } from "../rows.js";
import { Grower } from "./grower.js";
import { type Judged, Mixture } from "./mixture.js";

/** One run of the search, as plain data that can go to another thread. */
export interface Search {
  readonly base: Psdd;
  readonly rows: StateRows;
  readonly validation: StateRows;
  readonly ordered: readonly boolean[];
  readonly components: number;
  /** How many levels below its node an operation copies. */
  readonly depth: number;
  /** By default it is chosen on the validation rows. */
  readonly smoothing?: number;
  readonly seed: number;
  /** It stops at the first of these: a size of each component, steps of arithmetic, and seconds. */
  readonly elements: number;
  readonly work: number;
  readonly seconds?: number;
}

export interface SearchProgress {
  readonly fraction: number;
  readonly elements: number;
  readonly validation: number;
}

/** All scores are renewed, and the model is judged, whenever it has grown by this share. */
const ROUND_GROWTH = 0.05;
/** The search ends once the model is this many times the size of the best one. */
const PATIENCE = 1.6;
const LEAST_PATIENCE_ROUNDS = 8;
const EM_STEPS = 3;
/** The share of a mixture's rounds that use minimal operations. */
const MINIMAL_SHARE = 0.8;
const NEGLIGIBLE_SHARE = 1e-3;
const FIRST_SMOOTHING = 8;
const SMOOTHING_RANGE = [0.5, 1024];

/** Grows a PSDD, or a mixture of some, and returns it as it was when it validated best. */
export function* runSearch(search: Search): Generator<SearchProgress, Judged> {
  const { base, rows, validation, ordered, components, seconds = Infinity } = search;
  const started = performance.now();
  const random = createRandom(search.seed);
  const mixture = new Mixture(base, rows, { ordered, pseudocount: 1 }, components, random);
  const growers = mixture.graphs.map((graph) => new Grower(graph));
  const judge = (near: number): Judged =>
    mixture.judge(
      validation,
      search.smoothing === undefined
        ? [near, Math.max(SMOOTHING_RANGE[0], near / 2), Math.min(SMOOTHING_RANGE[1], near * 2)]
        : [search.smoothing],
    );
  let latest = judge(FIRST_SMOOTHING);
  let best = { judged: latest, size: mixture.size, round: 0 };

  const spent = (): number =>
    Math.max(mixture.work / search.work, (performance.now() - started) / 1000 / seconds);
  const progress = (): SearchProgress => {
    const { size } = mixture;
    const fraction = Math.max(spent(), size / components / search.elements);
    return { fraction, elements: size, validation: latest.score };
  };

  for (let round = 1, idle = 0; spent() < 1 && idle < (components > 1 ? 3 : 1); round++) {
    idle++;
    for (const [at, graph] of mixture.graphs.entries()) {
      const minimal = components > 1 && idle === 1 && random.uniform() < MINIMAL_SHARE;
      let reported = graph.work;
      for (const _ of growers[at].rescore(minimal ? 0 : search.depth)) {
        if (graph.work - reported < 1e7) continue;
        reported = graph.work;
        yield progress();
      }
      const goal = graph.size * (1 + ROUND_GROWTH);
      while (graph.size < goal && spent() < 1 && growers[at].step(search.elements - graph.size)) {
        idle = 0;
        yield progress();
      }
    }
    for (let step = 0; components > 1 && step < EM_STEPS; step++) {
      mixture.reassign(latest.smoothing, NEGLIGIBLE_SHARE);
    }
    latest = judge(latest.smoothing);
    if (latest.score > best.judged.score) best = { judged: latest, size: mixture.size, round };
    if (mixture.size > PATIENCE * best.size && round - best.round >= LEAST_PATIENCE_ROUNDS) break;
  }
  return best.judged;
}
