/**
 * Tables in which many sources report on the same things, some wrongly or not at all. The truth is
 * the vote of the sources, each weighed by how often it is right, with those that repeat each other's
 * mistakes counted as one (after Dong, Berti-Équille and Srivastava, 2009).
 */
import { quote } from "@tracta/core";
import { softmax } from "@tracta/numerics";
import { namesPeriod } from "../cells/advance.js";
import { logit, type Verdict } from "../finding.js";
import { agreementIn, type Coded } from "./groups.js";

const MOST_SOURCES = 200;
const LEAST_REPORTS = 4;
const ROUNDS = 8;
/** So many wrong texts are taken to be within a source's reach. */
const FALSE_TEXTS = 20;
const SOURCE_WORDS =
  /source|src|site|vendor|supplier|rater|annotator|reporter|judge|worker|sensor|feed/i;

interface Truth {
  readonly text: string;
  readonly probability: number;
  /** How many sources give it. */
  readonly sources: number;
}

export interface Consensus {
  /** The column that names the things. */
  readonly column: number;
  readonly name: string;
  /** By the place of a reported column, and the thing's name. */
  readonly truths: ReadonlyMap<number, ReadonlyMap<string, Truth>>;
}

/** The sources that give one text for one thing's one column. */
interface Claim {
  readonly text: string;
  readonly sources: number[];
  probability: number;
}

/** Times and periods cross with things too, but what changes with them is no dispute. */
function couldNameSources({ name, texts }: Coded): boolean {
  if (texts.length < 3 || texts.length > MOST_SOURCES) return false;
  if (SOURCE_WORDS.test(name)) return true;
  return (
    !namesPeriod(name) &&
    !/date|time/i.test(name) &&
    texts.every((text) => /\p{L}{2}/u.test(text) && !/\d{4}|^\d/.test(text))
  );
}

function reportsOnce(groups: readonly number[][], { codes }: Coded): boolean {
  let reports = 0;
  let rows = 0;
  for (const group of groups) {
    reports += new Set(group.map((row) => codes[row])).size;
    rows += group.length;
  }
  return reports >= 0.97 * rows;
}

function claimsOf(rows: readonly number[], source: Coded, target: Coded): Claim[] {
  const claims = new Map<number, Claim>();
  for (const row of rows) {
    const code = target.codes[row];
    if (code < 0 || source.codes[row] < 0) continue;
    const claim = claims.get(code) ?? { text: target.texts[code], sources: [], probability: 0 };
    claims.set(code, claim);
    claim.sources.push(source.codes[row]);
  }
  return [...claims.values()];
}

/** Sets each claim's probability. @param disputes - By reported column and thing, the rival claims. */
function vote(disputes: readonly Claim[][][], sources: number): void {
  let weights = disputes.map(() => new Float64Array(sources).fill(1));
  const copying = new Float64Array(sources * sources);
  for (let round = 0; round < ROUNDS; round++) {
    const mistakes = new Float64Array(sources);
    const shared = new Float64Array(sources * sources);
    const tallies = disputes.map(() => ({
      right: new Float64Array(sources),
      all: new Float64Array(sources),
    }));
    for (const [column, things] of disputes.entries()) {
      for (const claims of things) {
        const votes = Float64Array.from(claims, (claim) =>
          claim.sources.reduce((total, source) => {
            const copies = claim.sources.reduce(
              (sum, other) => sum + copying[source * sources + other],
              1,
            );
            return total + weights[column][source] / copies;
          }, 0),
        );
        softmax(votes);
        for (const [at, claim] of claims.entries()) {
          claim.probability = votes[at];
          for (const source of claim.sources) {
            tallies[column].right[source] += votes[at];
            tallies[column].all[source]++;
            mistakes[source] += 1 - votes[at];
            for (const other of votes[at] < 0.5 ? claim.sources : [])
              if (other !== source) shared[source * sources + other] += 1 - votes[at];
          }
        }
      }
    }
    for (let at = 0; at < shared.length; at++) {
      const most = Math.max(mistakes[Math.floor(at / sources)], mistakes[at % sources]);
      copying[at] = (shared[at] / (most + 3)) ** 2;
    }
    weights = tallies.map(({ right, all }) =>
      right.map((count, source) =>
        Math.max(0.05, Math.log(FALSE_TEXTS) + logit((count + 1) / (all[source] + 2))),
      ),
    );
  }
}

/** @param rowsOfKeys - By column, the groups of rows that share a text, if it may name things. */
export function findConsensus(
  columns: readonly Coded[],
  rowsOfKeys: ReadonlyMap<number, number[][]>,
): Consensus | undefined {
  let best: { column: number; source: Coded; targets: number[]; score: number } | undefined;
  for (const [column, groups] of rowsOfKeys) {
    const rows = groups.reduce((total, { length }) => total + length, 0);
    if (
      groups.length < 5 ||
      rows < LEAST_REPORTS * groups.length ||
      rows < 0.8 * columns[column].codes.length
    )
      continue;
    const source = columns.find(
      (own, at) => at !== column && couldNameSources(own) && reportsOnce(groups, own),
    );
    if (!source) continue;
    const kappas = columns.map((target, at) => {
      if (at === column || target === source) return 0;
      const { within, chance } = agreementIn(target, groups);
      const kappa = (within - chance) / (1 - chance);
      return kappa >= (chance < 0.05 ? 0.12 : 0.4) && within >= 1.5 * chance ? kappa : 0;
    });
    const targets = [...kappas.keys()].filter((at) => kappas[at] > 0);
    // Such a table holds little but reports, and its sources differ in some of them.
    const isDisputed = targets.some((at) => kappas[at] < 0.85);
    const score = kappas.reduce((sum, kappa) => sum + kappa);
    const varied = columns.filter(
      ({ texts, codes }) => texts.length > 1 && texts.length < 0.9 * codes.length,
    );
    const isOfReports = SOURCE_WORDS.test(source.name) || targets.length >= varied.length - 2;
    if (isDisputed && isOfReports && score > (best?.score ?? 0))
      best = { column, source, targets, score };
  }
  if (!best) return undefined;

  const { column, source, targets } = best;
  const groups = rowsOfKeys.get(column) as number[][];
  const disputes = targets.map((at) => groups.map((rows) => claimsOf(rows, source, columns[at])));
  vote(disputes, source.texts.length);
  const { name, texts, codes } = columns[column];
  const truths = targets.map((target, at) => {
    const entries = disputes[at].flatMap((claims, thing) => {
      const [winner] = claims.toSorted((a, b) => b.probability - a.probability);
      if (!winner || winner.sources.length < 2) return [];
      const truth = {
        text: winner.text,
        probability: winner.probability,
        sources: winner.sources.length,
      };
      return [[texts[codes[groups[thing][0]]], truth] as const];
    });
    return [target, new Map(entries)] as const;
  });
  return { column, name, truths: new Map(truths) };
}

export function judgeByConsensus(
  consensus: Consensus,
  column: number,
  name: string,
  row: readonly string[],
): Verdict | undefined {
  const thing = row[consensus.column];
  const truth = consensus.truths.get(column)?.get(thing);
  const text = row[column];
  if (!truth || truth.text === text) return undefined;
  // The vote takes sources for more independent than they are.
  const probability = Math.min(truth.probability, 0.98);
  const others = `${truth.sources} other sources give ${quote(truth.text)} where ${quote(consensus.name)} is ${quote(thing)}`;
  return {
    kind: text === "" ? "empty" : "conflict",
    logOdds: logit(text === "" ? 0.98 : Math.max(0.5, probability)),
    reason: `${quote(name)} is ${text === "" ? "empty" : quote(text)}, but ${others}.`,
    repair: { text: truth.text, certainty: probability },
  };
}
