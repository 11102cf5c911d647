/** What a table's own texts say of its cells, in every column and before anything is fitted. */
import type { Task } from "@tracta/core";
import { type Finding, remembering, type Verdict } from "../finding.js";
import { type Consensus, findConsensus, judgeByConsensus } from "./consensus.js";
import { type Coded, codeTexts, groupRows } from "./groups.js";
import { findKey, isVouchedFor, judgeByKeys, type Key } from "./keys.js";
import { findMeasure, type Measure } from "./measures.js";
import { findSlide, findSwaps, type Place, splitCell } from "./misplaced.js";
import { patternJudge } from "./patterns.js";
import { Spelling } from "./spelling.js";

/** The search for keys looks at about this many cells in all. */
const KEY_CELLS = 1e8;
const CODE_WORDS = /phone|fax|zip|post|code|number|(?:^|[^a-z])(?:id|no|tel)(?:$|[^a-z])/i;

interface ColumnProfile {
  readonly coded: Coded;
  readonly measure?: Measure;
  readonly keys: Key[];
  readonly judge: (text: string) => readonly Verdict[];
  /** The neighbours that its texts often slide into. */
  readonly slidesInto: Set<number>;
}

function profileOf(coded: Coded): ColumnProfile {
  const { name, counts } = coded;
  const measure = findMeasure(name, counts);
  const spelling = measure ? undefined : new Spelling(counts);
  const byPattern = patternJudge(name, counts, measure !== undefined && !CODE_WORDS.test(name));
  const judge = remembering((text) =>
    [measure?.judge(text), spelling?.judge(text), byPattern(text)].flatMap(
      (verdict) => verdict ?? [],
    ),
  );
  return { coded, measure, keys: [], judge, slidesInto: new Set() };
}

export class TextProfile {
  readonly #columns: readonly ColumnProfile[];
  #consensus?: Consensus;

  private constructor(columns: readonly ColumnProfile[]) {
    this.#columns = columns;
  }

  /** @param cells - By column, the trimmed texts of some rows, with "" for an empty cell. */
  static async learn(
    names: readonly string[],
    cells: readonly (readonly string[])[],
    task: Task,
  ): Promise<TextProfile> {
    const columns: ColumnProfile[] = [];
    for (const [at, name] of names.entries()) {
      columns.push(profileOf(codeTexts(name, cells[at])));
      task.report("Reading the texts", (0.5 * at) / names.length);
      await task.pause();
    }
    const profile = new TextProfile(columns);
    await profile.#learnKeys(task.part(0.5, 1));
    profile.#learnSlides(cells);
    return profile;
  }

  /** By column, the words that stand for an empty cell among its numbers or dates. */
  get blanks(): (readonly string[])[] {
    return this.#columns.map(({ measure }) => measure?.blanks ?? []);
  }

  /** The columns that many sources report on. Their disputes have been settled by vote. */
  get reported(): number[] {
    return [...(this.#consensus?.truths.keys() ?? [])];
  }

  /** Some cells get several findings. */
  judge(cells: readonly (readonly string[])[]): Finding[] {
    const places = this.#placesIn(cells);
    const findings: Finding[] = [];
    for (let row = 0; row < (cells[0]?.length ?? 0); row++) {
      const texts = cells.map((own) => own[row]);
      const strange: Place[] = [];
      for (const [at, { coded, judge, keys, slidesInto, measure }] of this.#columns.entries()) {
        const { name } = coded;
        const text = texts[at];
        const verdicts = this.#consensus?.truths.get(at)?.has(texts[this.#consensus.column])
          ? [judgeByConsensus(this.#consensus, at, name, texts)]
          : [
              ...(text === "" ? [] : judge(text)).filter(
                ({ kind }) => kind !== "misspelt" || !isVouchedFor(text, keys, texts),
              ),
              judgeByKeys(name, text, keys, texts),
            ];
        for (const verdict of verdicts)
          if (verdict) findings.push({ ...verdict, row, column: name });
        if (text !== "" && (measure ? verdicts[0]?.kind === "unreadable" : !places[at].takes(text)))
          strange.push(places[at]);
        for (const other of text === "" && !measure ? [at - 1, at + 1] : []) {
          if (places[other] && !this.#columns[other].measure)
            findings.push(
              ...findSlide(row, places[other], places[at], other < at, slidesInto.has(other)),
            );
        }
      }
      if (strange.length > 1) findings.push(...findSwaps(row, strange));
    }
    return findings;
  }

  #placesIn(cells: readonly (readonly string[])[]): Place[] {
    return this.#columns.map(({ coded: { name, counts }, measure }, at) => ({
      name,
      textAt: (row) => cells[at][row],
      takes: (text) => measure?.fits(text) ?? (counts.get(text) ?? 0) >= 2,
    }));
  }

  async #learnKeys(task: Task): Promise<void> {
    const coded = this.#columns.map((column) => column.coded);
    const rows = coded[0].codes.length;
    // The finest keys say most, so they come first in a table too wide for all.
    const candidates = coded
      .map((column, at) => [at, groupRows(column)] as const)
      .filter(([, groups]) => groups.length >= 2)
      .sort(([, a], [, b]) => b.length - a.length)
      .slice(0, Math.max(4, KEY_CELLS / (rows * coded.length)));
    for (const [place, [at, groups]] of candidates.entries()) {
      for (const [target, { keys }] of this.#columns.entries()) {
        const key = target === at ? undefined : findKey(coded, at, groups, coded[target]);
        if (key) keys.push(key);
      }
      task.report("Finding keys", place / candidates.length);
      await task.pause();
    }
    this.#consensus = findConsensus(coded, new Map(candidates));
  }

  /** A slide is a habit if most empty cells show it, and the neighbours of filled ones seldom would. */
  #learnSlides(cells: readonly (readonly string[])[]): void {
    const places = this.#placesIn(cells);
    for (const [at, { slidesInto, measure }] of this.#columns.entries()) {
      const rows = [...cells[at].keys()];
      const empty = rows.filter((row) => cells[at][row] === "");
      if (measure || empty.length < 3) continue;
      const filled = rows.filter((row) => cells[at][row] !== "").slice(0, 500);
      const emptied = { ...places[at], textAt: (): string => "" };
      for (const other of [at - 1, at + 1].filter((own) => places[own])) {
        const shareIn = (own: readonly number[]): number =>
          own.filter((row) => splitCell(row, places[other], emptied, other < at)).length /
          own.length;
        if (shareIn(empty.slice(0, 500)) >= 0.5 && shareIn(filled) <= 0.05) slidesInto.add(other);
      }
    }
  }
}
