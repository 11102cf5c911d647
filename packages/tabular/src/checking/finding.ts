/** What any judge says of one cell. */
import { sigmoid } from "@tracta/numerics";

/** How a cell came to be wrong. */
export type FaultKind =
  | "unreadable"
  | "misspelt"
  | "pattern"
  | "new-label"
  | "empty"
  | "placeholder"
  | "slip"
  | "misplaced"
  | "fact"
  | "conflict"
  | "unlikely";

export interface Verdict {
  readonly kind: FaultKind;
  /** That the cell is wrong. Unlike probabilities, these still differ where both are near 1. */
  readonly logOdds: number;
  readonly reason: string;
  readonly repair?: Repair;
}

export interface Repair {
  /** In the column's spelling. */
  readonly text: string;
  /** The probability that it is right, if the cell is wrong. */
  readonly certainty: number;
}

export interface Finding extends Verdict {
  /** Its place in its chunk. */
  readonly row: number;
  readonly column: string;
}

export const logit = (probability: number): number => Math.log(probability / (1 - probability));

/** The probability that the cell is wrong and its repair right. */
export const confidenceOf = ({ logOdds, repair }: Verdict): number =>
  sigmoid(logOdds) * (repair?.certainty ?? 0);

/** Gives each cell one finding: the surest verdict, with the surest repair. */
export function mergeFindings(findings: readonly Finding[]): Finding[] {
  const merged = new Map<string, Finding>();
  for (const finding of findings) {
    const key = `${finding.row} ${finding.column}`;
    const other = merged.get(key) ?? finding;
    const logOdds = Math.max(finding.logOdds, other.logOdds);
    const surer = finding.logOdds > other.logOdds ? finding : other;
    const mending = confidenceOf(finding) > confidenceOf(other) ? finding : other;
    merged.set(key, { ...(mending.repair ? mending : surer), kind: surer.kind, logOdds });
  }
  return [...merged.values()];
}

/** Remembers the results of a function of a cell's text, in bounded memory. */
export function remembering<Result>(compute: (text: string) => Result): (text: string) => Result {
  const known = new Map<string, Result>();
  return (text) => {
    if (!known.has(text)) {
      if (known.size >= 50_000) known.clear();
      known.set(text, compute(text));
    }
    return known.get(text) as Result;
  };
}
