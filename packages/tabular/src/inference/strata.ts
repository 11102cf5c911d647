/** Chooses a few points of an unknown field that stand, without bias, for the sum over all. */
import type { Distribution, NumberDistribution } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import type { Outlook } from "../encodings/encoding.js";

export interface Choice {
  readonly point: number;
  /** What the probability of a row with this point is multiplied by. */
  readonly weight: number;
  /** About how much of the sum it stands for. */
  readonly share: number;
}

interface Candidate {
  readonly point: number;
  /** The proposal's probability of the point, and of all the strata that it was drawn from. */
  readonly mass: number;
  stratum: number;
}

/** A number that spreads over no more points than this is summed over, and not drawn. */
const MOST_SUMMED = 128;
const TAIL = 1e-9;
/** The share of the choices that follows the proposal alone, in case the outlook misleads. */
const CAUTION = 0.05;
/** Sampling that stands for less of the sum than this leaves it exact. */
const NEGLIGIBLE = 1e-8;

/** The least point whose cdf reaches `level`, searched from a guess. */
function quantileNear(
  { cdf }: NumberDistribution,
  level: number,
  guess: number,
  firstStep: number,
): number {
  let low = guess - 1;
  let high = guess;
  for (let step = firstStep; cdf(high) < level && step < 1e200; step *= 2) {
    low = high;
    high += step;
  }
  for (let step = firstStep; high === guess && cdf(low) >= level && step < 1e200; step *= 2)
    low -= step;
  for (
    let middle = Math.floor((low + high) / 2);
    middle > low && middle < high;
    middle = Math.floor((low + high) / 2)
  ) {
    if (cdf(middle) >= level) high = middle;
    else low = middle;
  }
  return high;
}

function numberCandidates(
  of: NumberDistribution,
  count: number,
  edges: readonly number[],
  random: Random,
): Candidate[] {
  const sd = Math.sqrt(of.variance);
  const levels = [0, 1, ...edges.map(of.cdf)];
  const centre = Math.round(of.mean);
  const least = sd < MOST_SUMMED / 4 ? quantileNear(of, TAIL, centre, 8) : -Infinity;
  const most = sd < MOST_SUMMED / 4 ? quantileNear(of, 1 - TAIL, centre, 8) : Infinity;
  if (most - least < MOST_SUMMED)
    for (let point = least - 1; point <= most; point++) levels.push(of.cdf(point));
  else for (let at = 1; at < count; at++) levels.push(at / count);
  const sorted = Float64Array.from(levels).sort();

  const candidates: Candidate[] = [];
  const step = Math.max(1, Math.ceil(sd / count));
  for (let at = 1; at < sorted.length; at++) {
    const stratum = sorted[at] - sorted[at - 1];
    // Thinner strata are lost in the rounding of the cdf.
    if (!(stratum > 1e-13)) continue;
    const last = candidates.at(-1);
    const level = sorted[at - 1] + stratum * (0.001 + 0.998 * random.uniform());
    const point = quantileNear(of, level, last?.point ?? centre, step);
    if (last?.point === point) last.stratum += stratum;
    else candidates.push({ point, mass: of.density(point), stratum });
  }
  return candidates.filter(({ mass }) => mass > 0);
}

/** The chance of each being kept, in proportion to its size but at most 1, for `count` in all. */
function inclusions(sizes: readonly number[], count: number): number[] {
  if (sizes.length <= count) return sizes.map(() => 1);
  const descending = sizes.toSorted((a, b) => b - a);
  let rest = descending.reduce((total, size) => total + size);
  let sure = 0;
  while (sure < count - 1 && descending[sure] * (count - sure) >= rest) rest -= descending[sure++];
  return sizes.map((size) =>
    Math.min(1, (size * (count - sure)) / Math.max(rest, Number.MIN_VALUE)),
  );
}

/**
 * @param proposal - About how the field is distributed, before the outlooks.
 * @param count - The most points to choose.
 */
export function choosePoints(
  proposal: Distribution,
  outlooks: readonly Outlook[],
  count: number,
  random: Random,
): { choices: Choice[]; exact: boolean } {
  const candidates: Candidate[] = [];
  if (proposal.kind === "category") {
    for (const [point, mass] of proposal.probabilities.entries())
      if (mass > 0) candidates.push({ point, mass, stratum: mass });
  } else {
    const edges = outlooks.flatMap((outlook) => outlook.edges);
    const strata = outlooks.length > 0 ? Math.max(12, count) : count;
    for (const candidate of numberCandidates(proposal, strata, edges, random))
      candidates.push(candidate);
  }

  const hopes = candidates.map(({ point, stratum }) =>
    outlooks.reduce((product, outlook) => product * outlook.likelihood(point), stratum),
  );
  const total = hopes.reduce((sum, hope) => sum + hope, 0);
  const shares = candidates.map(({ stratum }, at) =>
    total > 1e-300 ? ((1 - CAUTION) * hopes[at]) / total + CAUTION * stratum : stratum,
  );
  const chances = inclusions(shares, count);
  const choices: Choice[] = [];
  let sampled = 0;
  let passed = random.uniform();
  for (const [at, { point, mass, stratum }] of candidates.entries()) {
    if (chances[at] < 1 || Math.abs(stratum - mass) > 1e-6 * stratum + 1e-12) sampled += shares[at];
    if (chances[at] < 1) {
      passed += chances[at];
      if (passed < 1) continue;
      passed--;
    }
    choices.push({ point, weight: stratum / mass / chances[at], share: shares[at] / chances[at] });
  }
  return { choices, exact: sampled < NEGLIGIBLE };
}
