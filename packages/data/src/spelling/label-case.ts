/** When two spellings of a label mean the same. */

const UNIT = /^[\d.,]*([mMpP])(Wh?|VA?|Ah?|J|Hz|Pa|N|g|m|[lL]|s|Ω|eV|Bq|Sv|T|F|H|S)(?:\/\w+)?$/;
const DATA_UNIT = /^[\d.,]*[kKMGT]i?([bB])(?:ps|\/s)?$/;
const GENOTYPE = /^(?:([a-z])\1){1,4}$/i;

/** Without invisible characters, and with one plain space between words. */
export function tidySpaces(label: string): string {
  return label
    .replace(/[\u00ad\u200b\u2060\ufeff]/g, "")
    .replace(/\s+/g, " ")
    .trim();
}

/** Whether letters that differ only in case stand for different things: mW and MW, or Aa and AA. */
export function caseMatters(one: string, other: string): boolean {
  if (one === other) return false;
  if (GENOTYPE.test(one))
    return [one, other].some((label) => /[a-z]/.test(label) && /[A-Z]/.test(label));
  const others = other.split(/[ ()]/);
  return one.split(/[ ()]/).some((word, at) =>
    [UNIT, DATA_UNIT].some((unit) => {
      const a = unit.exec(word);
      const b = unit.exec(others[at] ?? "");
      return a && b && a[1] !== b[1] && a[2] === b[2];
    }),
  );
}

/** Whether every word is in lower case, in capitals, or has only a first capital. */
const isPlainlyCased = (label: string): boolean => !/\p{Ll}\d*\p{Lu}|\p{Lu}{2}\p{Ll}/u.test(label);

/** Whether spellings that differ in case are surely one word, however often each occurs. */
export function areOneWord(spellings: readonly string[]): boolean {
  const [first] = spellings;
  if (first.length === 1 || GENOTYPE.test(first)) return false;
  // Co is cobalt and CO a gas, but ny is NY.
  if (first.length === 2)
    return (
      !spellings.some((label) => /^\p{Lu}\p{Ll}$/u.test(label)) ||
      /^(?:no|ok|mr|ms|dr)$/i.test(first)
    );
  // McDonald has one odd spelling, whereas keys such as aB3x and Ab3X have many.
  return spellings.filter((label) => !isPlainlyCased(label)).length <= 1;
}
