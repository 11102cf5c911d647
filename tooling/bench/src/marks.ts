export interface FigureFormat {
  /** Follows the number, such as `s` or `times`. */
  readonly unit?: string;
  /** Significant digits to show. The default is 5. Marks are judged on the unrounded figure. */
  readonly digits?: number;
}

/** Prints each figure beside its pass mark, and counts the misses. NaN misses every mark. */
export class Marks {
  met = 0;
  readonly missed: string[] = [];
  readonly #print: (line: string) => void;

  constructor(print: (line: string) => void = console.log) {
    this.#print = print;
  }

  atLeast(label: string, figure: number, mark: number, format?: FigureFormat): void {
    this.#judge(label, show(figure, format), `at least ${mark}`, figure >= mark);
  }

  atMost(label: string, figure: number, mark: number, format?: FigureFormat): void {
    this.#judge(label, show(figure, format), `at most ${mark}`, figure <= mark);
  }

  between(label: string, figure: number, low: number, high: number, format?: FigureFormat): void {
    this.#judge(label, show(figure, format), `${low} to ${high}`, figure >= low && figure <= high);
  }

  /** A figure without a mark. */
  inform(label: string, figure: number | string, format?: FigureFormat): void {
    this.#print(row("", label, typeof figure === "string" ? figure : show(figure, format), ""));
  }

  #judge(label: string, figure: string, mark: string, met: boolean): void {
    if (met) this.met++;
    else this.missed.push(label);
    this.#print(row(met ? "met" : "MISSED", label, figure, mark));
  }
}

function show(figure: number, { unit = "", digits = 5 }: FigureFormat = {}): string {
  return `${Number.isInteger(figure) ? figure : Number(figure.toPrecision(digits))} ${unit}`.trim();
}

function row(verdict: string, label: string, figure: string, mark: string): string {
  return `${verdict.padEnd(6)} ${label.padEnd(52)} ${figure.padStart(18)}  ${mark}`.trimEnd();
}
