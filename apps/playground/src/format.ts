const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** For a bar: never 0% or 100% for what is merely close. */
export function percent(probability: number): string {
  if (probability > 0 && probability < 0.0005) return "<0.1%";
  if (probability >= 0.9995) return probability > 1 - 1e-7 ? "100%" : ">99.9%";
  return probability > 0 ? `${(100 * probability).toFixed(1)}%` : "0%";
}

/** For the selection: three digits, however rare it is. */
export function chance(probability: number): string {
  if (probability >= 0.1 || probability === 0) return percent(probability);
  return probability < 1e-5
    ? probability.toExponential(2)
    : `${(100 * probability).toPrecision(3)}%`;
}

/** Below this many rows, an estimate comes with a warning. */
export const FEW_ROWS = 30;

export const percentRange = ([low, high]: readonly number[]): string =>
  `${(100 * low).toFixed(1)}–${(100 * high).toFixed(1)}%`;

/** For an axis: a number to about a hundredth of `span`. */
export function shortNumber(value: number, span: number): string {
  if (span >= 1e5 && span > Math.abs(value) / 20) return compact.format(value);
  const decimals = Math.max(0, 2 - Math.floor(Math.log10(span || 1)));
  return decimals > 8 ? value.toPrecision(3) : String(Number(value.toFixed(decimals)));
}

/** A name in the pieces between which a line may break. */
export const wordsOf = (name: string): string[] =>
  name.split(/(?<=[\s_./-])|(?<=\p{Ll})(?=\p{Lu})/u);
