/** Says in a sentence why a model blames a cell, and what it would put there. */
import type { Distribution } from "@tracta/circuits";
import { quote } from "@tracta/core";
import { formatCell } from "@tracta/data";
import type { Case } from "../../encodings/case.js";
import { compile } from "../../encodings/expression.js";
import type { FormulaSettings } from "../../encodings/formula.js";
import type { Link } from "../../encodings/graph.js";
import { spellExpression } from "../../facts/wording.js";
import type { Repair, Verdict } from "../finding.js";
import type { Judge, Reading } from "./judge.js";
import type { Blame, Suspect } from "./weigh.js";

/** What the rest of its row says of a cell. */
export interface Guess {
  readonly distribution?: Distribution;
  /** The likeliest value or label, if it stands out. */
  readonly best?: { readonly value: number; readonly probability: number };
}

export class Reasons {
  readonly #judge: Judge;
  readonly #reading: Reading;

  constructor(judge: Judge, reading: Reading) {
    this.#judge = judge;
    this.#reading = reading;
  }

  repairOf(column: number, value: number, certainty: number): Repair {
    return { text: this.#spell(column, value), certainty };
  }

  /** @param links - Those whose facts the row breaks. */
  verdictOf(
    row: number,
    suspect: Suspect,
    blame: Blame,
    links: readonly Link[],
    guess: Guess,
  ): Verdict {
    const { column, logOdds, account, share } = blame;
    const guessed = (guess.best?.probability ?? 0) * (blame.any + blame.placeholder);
    const agrees = account !== undefined && account.value === guess.best?.value;
    const told = share + (agrees ? guessed : 0);
    const best = account && told >= guessed ? account : guess.best;
    const repair = best && this.repairOf(column, best.value, Math.max(told, guessed));
    const cell = this.#cite(column, row);

    if (account?.partner !== undefined && share >= 0.5) {
      const reason = `${cell} and ${this.#cite(account.partner, row)}: they are probably swapped.`;
      return { kind: "misplaced", logOdds, reason, repair };
    }
    if (account?.cause && share >= 0.5)
      return { kind: "slip", logOdds, reason: `${cell}, which ${account.cause}.`, repair };
    if (blame.placeholder >= 0.5) {
      const reason = `${cell}, which probably stands for an empty cell.`;
      const emptied = { text: "", certainty: blame.placeholder };
      return { kind: "placeholder", logOdds, reason, repair: guessed >= 0.9 ? repair : emptied };
    }
    for (const link of links) {
      const reason = this.#brokenFact(link, row, suspect, column, guess);
      if (reason) return { kind: "fact", logOdds, reason, repair };
    }
    const own = this.#judge.context.layout.graph.explainerOf(column);
    const reason =
      (own && this.#againstFormula(own, row, suspect.known)) ??
      `${cell}, but the rest of its row suggests ${this.#expected(column, suspect, guess)}.`;
    return { kind: suspect.known.isPoint(column) ? "unlikely" : "empty", logOdds, reason, repair };
  }

  #brokenFact(
    link: Link,
    row: number,
    { known }: Suspect,
    column: number,
    { best }: Guess,
  ): string | undefined {
    const { layout } = this.#judge.context;
    const fact = this.#judge.factOf(link, column, known);
    if (!fact) return undefined;
    const { kind } = layout.graph.uses[layout.graph.links.indexOf(link)];
    const sum = this.#againstFormula(link, row, known);
    if (sum) return sum;
    const key = layout.indexOf(fact.columns[0]);
    if (kind === "lookup" && key !== column && best && known.isPoint(key))
      return `${this.#cite(column, row)}, but where ${this.#cite(key, row)} it is ${this.#show(column, best.value)}.`;
    return `${this.#cite(column, row)}, which breaks a fact: ${fact.text}`;
  }

  /** Sets a formula's result beside what its parents give. */
  #againstFormula(link: Link, row: number, known: Case): string | undefined {
    const { layout } = this.#judge.context;
    const { kind, settings } = layout.graph.uses[layout.graph.links.indexOf(link)];
    const { source, measure } = layout.fields[link.inputs[0]];
    const isFormula =
      kind === "formula" && this.#judge.factOf(link, source, known)?.kind === "formula";
    if (!isFormula || measure?.kind === "date" || !known.isPoint(source)) return undefined;
    const { centre } = settings as FormulaSettings;
    const value = compile(centre, layout.fields)(known.points);
    if (!Number.isFinite(value) || centre.length === 0) return undefined;
    return `${this.#cite(source, row)}, but ${spellExpression(layout, centre)} is ${this.#spell(source, value)}.`;
  }

  #expected(column: number, { offsets }: Suspect, { distribution, best }: Guess): string {
    const scale = this.#judge.context.layout.scales[column];
    if (best && best.probability >= 0.5) return this.#show(column, best.value);
    if (!scale || !distribution || distribution.kind === "category") return "something else";
    const [low, high] = [0.05, 0.95].map((level) =>
      this.#show(column, scale.decode(distribution.quantile(level)) + offsets[column]),
    );
    return low === high ? low : `${low} to ${high}`;
  }

  #spell(column: number, value: number): string {
    return formatCell(this.#reading.table.column(this.#nameOf(column)), value);
  }

  #show(column: number, value: number): string {
    const text = this.#spell(column, value);
    return this.#judge.context.layout.scales[column] ? text : quote(text);
  }

  #cite(column: number, row: number): string {
    const name = this.#nameOf(column);
    const { table, sheet } = this.#reading;
    if (sheet.flags[column][row] === 0) return `${quote(name)} is empty`;
    const text = table.text(name, row).trim();
    return `${quote(name)} is ${sheet.layout.scales[column] ? text : quote(text)}`;
  }

  #nameOf(column: number): string {
    return this.#judge.context.layout.columns[column].name;
  }
}
