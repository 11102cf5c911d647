/** Chooses, while text is made, the window that gives the most tokens for its time. */

export interface TunerPrior {
  /** For each draft, the chance that it is accepted if those before it were. */
  readonly rates: readonly number[];
  /** The time of a cycle with a window of 1, 2, ... over that of a plain pass. */
  readonly costs: readonly number[];
}

/** The tokens that a pass gives on average with a window of 1, 2, ... */
export function expectedTokens(rates: readonly number[]): number[] {
  const tokens = [1];
  let reach = 1;
  for (const rate of rates) {
    reach *= rate;
    tokens.push(tokens[tokens.length - 1] + reach);
  }
  return tokens;
}

/** For a drafter or a backend of which nothing was measured. */
export const guessedCosts = (window: number, drafting: number): number[] =>
  Array.from({ length: window }, (_, at) => (at === 0 ? 1 : 1 + drafting + 0.15 * at));

/** How many observations the prior counts for at first and for good, and how fast they fade. */
const FIRST_WEIGHT = 8;
const PRIOR_WEIGHT = 2;
const MEMORY = 0.97;
const TIMINGS = 8;
const LEAST_TIMINGS = 3;
const NEARLY = 0.95;
/** Drafting must promise this much, or noise would decide. */
const LEAST_GAIN = 1.02;
const CYCLES_PER_CHOICE = 8;
const FIRST_PROBE = 16;
const RAREST_PROBE = 96;

export class Tuner {
  readonly #tried: number[];
  readonly #accepted: number[];
  readonly #timings: number[][];
  #window = 1;
  #cycles = 0;
  #probes = 0;
  #nextProbe = FIRST_PROBE;

  /**
   * @param timed - Whether the clock may correct the costs. Sampled text depends on the windows, so
   * there it may not, or a seed would not repeat its text.
   */
  constructor(
    readonly prior: TunerPrior,
    readonly timed: boolean,
  ) {
    this.#tried = prior.rates.map(() => FIRST_WEIGHT);
    this.#accepted = prior.rates.map((rate) => FIRST_WEIGHT * rate);
    this.#timings = prior.costs.map(() => []);
  }

  /** The window for the next cycle. 1 is plain decoding. */
  next(): number {
    const justTimed = this.timed && this.#timings[this.#window - 1].length === LEAST_TIMINGS;
    if (this.#cycles++ % CYCLES_PER_CHOICE === 0 || justTimed) this.#window = this.#best();
    if (this.#cycles < this.#nextProbe) return this.#window;
    // Now and then another window is tried, as nothing is learned of those that are never used.
    this.#nextProbe += Math.min(RAREST_PROBE, FIRST_PROBE * 2 ** this.#probes++);
    const timesPlain = this.timed && this.#window > 1 && this.#probes % 2 === 1;
    return timesPlain ? 1 : this.prior.costs.length;
  }

  record(proposed: number, accepted: number, milliseconds: number): void {
    for (let at = 0; at < proposed && at <= accepted; at++) {
      this.#tried[at] = MEMORY * this.#tried[at] + 1;
      this.#accepted[at] = MEMORY * this.#accepted[at] + Number(at < accepted);
    }
    const timings = this.#timings[proposed];
    if (this.timed && timings.push(milliseconds) > TIMINGS) timings.shift();
  }

  /** The least of a window's last timings, as other work only ever adds to one. */
  #costs(): number[] {
    const times = this.#timings.map((timings, at) =>
      timings.length >= (at === 0 ? 1 : LEAST_TIMINGS) ? Math.min(...timings) : 0,
    );
    const units = times.flatMap((time, at) => (time > 0 ? [time / this.prior.costs[at]] : []));
    const unit = units.length > 0 ? Math.min(...units) : 1;
    const costs = times.map((time, at) => time || unit * this.prior.costs[at]);
    // A shorter window that seems dearer than a longer one was only timed at a bad moment.
    for (let at = costs.length - 2; at >= 0; at--) costs[at] = Math.min(costs[at], costs[at + 1]);
    return costs;
  }

  #best(): number {
    const rates = this.prior.rates.map(
      (rate, at) => (this.#accepted[at] + PRIOR_WEIGHT * rate) / (this.#tried[at] + PRIOR_WEIGHT),
    );
    const costs = this.#costs();
    const speeds = expectedTokens(rates).map((tokens, at) => tokens / costs[at]);
    const best = Math.max(...speeds);
    if (best < LEAST_GAIN * speeds[0]) return 1;
    // Greedy drafts succeed in runs, which the rates lag behind and a longer window is ready for.
    const enough = this.timed ? Math.max(NEARLY * best, speeds[0]) : best;
    return 1 + speeds.findLastIndex((speed) => speed >= enough);
  }
}
