/** Effects on invented tables whose true effect is known, beside DoWhy and EconML. */
import { type EffectAnswer, effect, toTable } from "tracta";
import { type Confounded, confounded } from "../causes/confounded.js";
import { mean } from "../circuits/binary-sets.js";
import { runPeer } from "../peers.js";
import type { Parts } from "../runner.js";

const TABLES = 200;
const ROWS = 2000;
const FIRST_SEED = 1000;
const ASKED = { of: "treatment", on: "outcome" };
const PERCENT = { unit: "%", digits: 3 };

const tablesOf = (count: number): Confounded[] =>
  Array.from({ length: count }, (_, at) => confounded(FIRST_SEED + at, ROWS));

const holds = ({ interval: [low, high] }: Pick<EffectAnswer, "interval">, truth: number): boolean =>
  low <= truth && truth <= high;

const shareOf = (flags: readonly boolean[]): number => 100 * mean(flags.map(Number));

/** A refused table counts against the intervals, and has no error. */
const attempt = (answer: Promise<EffectAnswer>): Promise<EffectAnswer | undefined> =>
  answer.catch((error) => (error.code === "no-overlap" ? undefined : Promise.reject(error)));

export const parts: Parts = {
  async adjusted(marks) {
    const tables = tablesOf(TABLES);
    const answers: (EffectAnswer | undefined)[] = [];
    const bare: EffectAnswer[] = [];
    for (const { rows, adjust } of tables) {
      const table = toTable(rows);
      answers.push(await attempt(effect(table, { ...ASKED, adjust })));
      bare.push(await effect(table, { ...ASKED, adjust: [] }));
    }
    const coverageOf = (own: typeof answers): number =>
      shareOf(own.map((answer, at) => answer !== undefined && holds(answer, tables[at].effect)));
    marks.inform("Tables that are refused", answers.filter((answer) => !answer).length);
    marks.atLeast("Intervals that hold the true effect", coverageOf(answers), 85, PERCENT);
    marks.atMost("  The same", coverageOf(answers), 95, PERCENT);
    marks.inform("  Without adjusting", coverageOf(bare), PERCENT);

    const peers = await runPeer<Record<string, number>[]>("effects.py", {
      requirements: ["dowhy", "econml"],
      input: tables,
    });
    for (const [half, label] of ["Linear tables", "Curved tables"].entries()) {
      const own = [...tables.keys()].filter((at) => at % 2 === half && answers[at]);
      const rmseOf = (estimate: (at: number) => number): number =>
        Math.sqrt(mean(own.map((at) => (estimate(at) - tables[at].effect) ** 2)));
      const ours = rmseOf((at) => answers[at]?.effect ?? NaN);
      const theirs = ["DoWhy", "EconML"].map((peer) => rmseOf((at) => peers[at][peer]));
      marks.inform(
        `${label}: RMSE of ours, DoWhy's and EconML's`,
        [ours, ...theirs].map((rmse) => rmse.toFixed(4)).join(", "),
      );
      marks.atMost("  Ours over the better one", ours / Math.min(...theirs), 1.1, { digits: 3 });
    }
  },

  /** The graph is unknown, so an answer may be several cases. */
  async overGraphs(marks) {
    const held: boolean[] = [];
    let split = 0;
    for (const { rows, effect: truth } of tablesOf(TABLES / 2)) {
      const answer = await attempt(effect(rows, ASKED));
      split += Number(answer?.cases !== undefined);
      held.push(
        answer !== undefined && (answer.cases ?? [answer]).some((own) => holds(own, truth)),
      );
    }
    marks.inform("Answers that are split into cases", split);
    for (const [half, label] of ["Linear tables", "Curved tables"].entries())
      marks.inform(
        `${label}: an interval holds the true effect`,
        shareOf(held.filter((_, at) => at % 2 === half)),
        PERCENT,
      );
  },

  async speed(marks) {
    const seconds = { adjusted: 0, "over graphs": 0 };
    for (let seed = 0; seed < 12; seed++) {
      const { rows, adjust } = confounded(seed, 5000);
      const table = toTable(rows);
      for (const way of ["adjusted", "over graphs"] as const) {
        const start = performance.now();
        await attempt(effect(table, { ...ASKED, ...(way === "adjusted" && { adjust }) }));
        seconds[way] = Math.max(seconds[way], (performance.now() - start) / 1000);
      }
    }
    for (const [way, slowest] of Object.entries(seconds))
      marks.atMost(`The slowest of 12 tables of 5,000 rows, ${way}`, slowest, 2, {
        unit: "s",
        digits: 2,
      });
  },
};
