/** With no model: a table's texts judge each other, and each row is judged by a model of other rows. */
import { createRandom, messageOf, quote, type Task } from "@tracta/core";
import { type Table, type TableOptions, toTable } from "@tracta/data";
import { contextOf, type RunOptions } from "../circuit-model.js";
import { fitTable } from "../fitting/fit.js";
import type { TabularModel } from "../model.js";
import { rowNumbers } from "../questions/context.js";
import type { Warn } from "../warnings.js";
import { type Replacement, textsOf, textTable, withTexts } from "./cell-texts.js";
import { Judge } from "./cells/judge.js";
import { confidenceOf, type Finding, logit, mergeFindings } from "./finding.js";
import { hashTexts } from "./repeats.js";
import { TextProfile } from "./texts/profile.js";
import { attempt } from "./typed.js";
import { judgeChunk } from "./with-model.js";

/** The texts of at most so many rows and cells are held, and the models learn from the first of them. */
const HELD = { rows: 100_000, cells: 2e6 };
const LEARNED = { rows: 12_000, cells: 400_000 };
const FOLDS = 3;
/** Fewer rows make no model worth asking. */
const LEAST_ROWS = 30;

export interface OwnOptions {
  readonly run: RunOptions;
  readonly seed: number;
  readonly threshold: number;
  readonly spelling: TableOptions;
  readonly types?: TableOptions["types"];
}

interface Sample {
  readonly names: readonly string[];
  /** By column, as written and as `textsOf` gives them. The rows are in random order. */
  readonly written: string[][];
  readonly texts: string[][];
}

/** Keeps each row with the same chance, in bounded memory (Vitter's algorithm R). */
export async function sampleTexts(
  chunks: AsyncIterable<Table<unknown>>,
  seed: number,
  task: Task,
): Promise<Sample> {
  const random = createRandom(seed);
  let names: string[] = [];
  const written: string[][] = [];
  const texts: string[][] = [];
  let seen = 0;
  for await (const chunk of chunks) {
    if (seen === 0) names = chunk.columns.map(({ name }) => name);
    const size = Math.max(100, Math.min(HELD.rows, Math.floor(HELD.cells / names.length)));
    for (let row = 0; row < chunk.rowCount; row++, seen++) {
      const place = random.integer(seen + 1);
      for (let at = 0; place < size && at < names.length; at++) {
        const cell = chunk.has(names[at]) ? chunk.text(names[at], row) : "";
        const isEmpty = cell === "" || chunk.value(names[at], row) === null;
        for (const [columns, text] of [
          [written, cell],
          [texts, isEmpty ? "" : cell.trim()],
        ] as const) {
          columns[at] ??= [];
          if (seen < size) columns[at][seen] = columns[at][place];
          columns[at][place] = text;
        }
      }
    }
    task.report("Reading", undefined, { rows: seen });
  }
  return { names, written, texts };
}

/** Equal rows share a fold, so that a copy of a wrong row cannot vouch for it. */
const foldsOf = (texts: readonly (readonly string[])[]): number[] =>
  rowNumbers(texts[0].length).map((row) => hashTexts(texts.map((own) => own[row])) % FOLDS);

/** A wrong cell is mended or emptied, so that it misleads no model. */
const mended = (finding: Finding): Replacement => ({
  ...finding,
  text: (confidenceOf(finding) >= 0.7 && finding.repair?.text) || "",
});

/** The kinds of the columns. One that the reader refuses is judged by its texts alone. */
function typeSample(table: Table<unknown>, options: TableOptions, warn: Warn): Table {
  const objectsOf = (names: readonly string[]): object[] =>
    rowNumbers(table.rowCount).map((row) =>
      Object.fromEntries(names.map((name) => [name, table.text(name, row)])),
    );
  const names = table.columns.map(({ name }) => name);
  const whole = attempt(() => toTable(objectsOf(names), options));
  if (whole) return whole as Table;
  const types = { ...options.types };
  for (const name of names.filter((own) => !Object.hasOwn(types, own))) {
    try {
      toTable(objectsOf([name]), { ...options, types: undefined });
    } catch (error) {
      types[name] = "text";
      const cause = messageOf(error).replace(/ in (?:data )?row \d+(?: of the data)?/, "");
      warn({
        code: "left-out",
        column: name,
        message: `Only the spelling of ${quote(name)} is checked. ${cause}`,
      });
    }
  }
  return toTable(objectsOf(names), { ...options, types }) as Table;
}

export class OwnModels {
  readonly #options: OwnOptions;
  readonly #names: readonly string[];
  readonly #profile: TextProfile;
  readonly #models: TabularModel[] = [];
  readonly #judges: Judge[] = [];
  /** By column, the numbers that the reader takes for placeholders. */
  readonly #placeholders = new Map<string, Set<string>>();

  private constructor(names: readonly string[], profile: TextProfile, options: OwnOptions) {
    this.#names = names;
    this.#profile = profile;
    this.#options = options;
  }

  static async learn(
    sample: Sample,
    options: OwnOptions,
    task: Task,
    warn: Warn,
  ): Promise<OwnModels> {
    const profile = await TextProfile.learn(sample.names, sample.texts, task.part(0, 0.1));
    const own = new OwnModels(sample.names, profile, options);
    try {
      await own.#fit(sample, task.part(0.1, 1), warn);
    } catch (error) {
      await own.dispose();
      throw error;
    }
    return own;
  }

  async judge(chunk: Table<unknown>): Promise<Finding[]> {
    const texts = textsOf(chunk, this.#names);
    const { found, blanks } = this.#judgeTexts(texts);
    if (this.#judges.length === 0) return found;
    // A sound text that is at odds with other rows stays, as a model may know more of it.
    const findings = found.filter(({ kind }) => kind === "conflict");
    const known = found.filter(({ kind }) => kind !== "conflict");
    const table = withTexts(chunk, [...blanks, ...known.map(mended)]);
    const folds = foldsOf(texts);
    for (const [fold, judge] of this.#judges.entries()) {
      const rows = rowNumbers(chunk.rowCount).filter((row) => folds[row] === fold);
      const places = new Map(rows.map((row, place) => [row, place]));
      const own = known.flatMap((finding) =>
        places.has(finding.row) ? { ...finding, row: places.get(finding.row) as number } : [],
      );
      const judged = await judgeChunk(judge, table.take(rows), this.#options, {
        known: own,
        written: chunk.take(rows),
      });
      for (const finding of judged.findings) findings.push({ ...finding, row: rows[finding.row] });
    }
    return findings;
  }

  async dispose(): Promise<void> {
    for (const model of this.#models.splice(0)) await model.dispose();
  }

  /** The cells that the texts alone show to be wrong, and those whose word stands for an empty cell. */
  #judgeTexts(texts: readonly (readonly string[])[]): { found: Finding[]; blanks: Replacement[] } {
    const least = Math.min(0, logit(this.#options.threshold));
    const findings = this.#profile.judge(texts).filter(({ logOdds }) => logOdds >= least);
    const replacements: Replacement[] = [];
    for (const [at, blanks] of this.#profile.blanks.entries()) {
      const column = this.#names[at];
      const placeholders = this.#placeholders.get(column);
      for (const [row, text] of blanks.length > 0 || placeholders ? texts[at].entries() : []) {
        if (blanks.includes(text)) replacements.push({ row, column, text: "" });
        if (!placeholders?.has(text)) continue;
        const reason = `${quote(column)} is ${text}, which probably stands for an empty cell.`;
        findings.push({
          row,
          column,
          kind: "placeholder",
          logOdds: 3,
          reason,
          repair: { text: "", certainty: 1 },
        });
      }
    }
    return { found: mergeFindings(findings), blanks: replacements };
  }

  async #fit({ names, written, texts }: Sample, task: Task, warn: Warn): Promise<void> {
    const { seed, spelling, types, run } = this.#options;
    const size = Math.min(LEARNED.rows, Math.max(300, Math.floor(LEARNED.cells / names.length)));
    const first = (columns: readonly string[][]): string[][] =>
      columns.map((own) => own.slice(0, size));
    const { found, blanks } = this.#judgeTexts(first(texts));
    const table = withTexts(textTable(names, first(written)), [...blanks, ...found.map(mended)]);
    if (table.rowCount < LEAST_ROWS) return;
    // A vote has settled the reported columns, and a model would only take their copies for new rows.
    const reported = this.#profile.reported.map((at) => [names[at], "text"]);
    const typed = typeSample(
      table,
      { ...spelling, types: { ...Object.fromEntries(reported), ...types } },
      warn,
    );
    if (typed.columns.every(({ kind }) => kind === "text")) return;
    for (const { column, token } of typed.missingTokens) {
      if (/\d/.test(token) && !token.startsWith("#") && !spelling.missing?.includes(token))
        this.#placeholders.set(column, (this.#placeholders.get(column) ?? new Set()).add(token));
    }

    const folds = foldsOf(first(texts));
    for (let fold = 0; fold < FOLDS; fold++) {
      const others = rowNumbers(typed.rowCount).filter((row) => folds[row] !== fold);
      const rows = others.length >= LEAST_ROWS / 3 ? typed.take(others) : typed;
      const part = task.part(fold / FOLDS, (fold + 1) / FOLDS).asOptions();
      const model = await fitTable(rows, {
        ...run,
        ...part,
        effort: "quick",
        seed,
        onWarning() {},
      });
      this.#models.push(model);
      this.#judges.push(
        await Judge.open(contextOf(model, { signal: part.signal, onWarning() {} })),
      );
    }
  }
}
