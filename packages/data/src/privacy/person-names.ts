/** Tells people's names from the names of things. */
import { GIVEN_NAMES, SURNAMES } from "./common-names.js";

const TITLE = /^(?:mr|mrs|ms|miss|dr|prof|herr|frau|mme|sr|sra)\.?$/;
const INITIAL = /^\p{Lu}\.$/u;
/** Firms, places and goods are often named after people. */
const THING =
  /\b(?:inc|ltd|llc|plc|gmbh|corp|co|company|group|bank|air|airlines|airways|airport|university|college|school|hospital|clinic|center|centre|county|city|street|station|museum|office|business|team|owner)\b/i;

let lists: { given: Set<string>; family: Set<string> } | undefined;

function nameLists(): NonNullable<typeof lists> {
  const setOf = (list: string): Set<string> => new Set(list.trim().split(/\s+/));
  lists ??= { given: setOf(GIVEN_NAMES), family: setOf(SURNAMES) };
  return lists;
}

export const withoutAccents = (text: string): string =>
  text.normalize("NFD").replace(/\p{M}/gu, "");

const keyOf = (word: string): string => withoutAccents(word).toLowerCase();

export const namesThing = (text: string): boolean => THING.test(text);

/** The words of `Ann Ray` or `Ray, Ann (Annie)` with the given name first; none if it is no name. */
function nameWords(text: string): string[] {
  if (text.length > 80 || namesThing(text)) return [];
  const [family, ...given] = text.replace(/\(.*\)|".*"/g, "").split(",");
  const words = [...given, family].join(" ").trim().split(/\s+/);
  const isName = words.length <= 6 && words.every((word) => /^\p{L}[\p{L}\p{M}'’.-]*$/u.test(word));
  return isName && words.length >= 2 ? words : [];
}

/** Whether a text could be a full name, as `Blue Widget` could. */
export function hasNameShape(text: string): boolean {
  // Made-up people are often numbered.
  const words = nameWords(text.replace(/\d+/g, ""));
  return words.length > 0 && /^\P{Ll}/u.test(words[0]) === /^\P{Ll}/u.test(words.at(-1) ?? "");
}

/** Whether a text is a full name with a title, an initial, or a common given name or surname. */
export function isFullName(text: string): boolean {
  const words = nameWords(text);
  if (words.length === 0 || !hasNameShape(text)) return false;
  const { given, family } = nameLists();
  const first = keyOf(words[0]);
  if (TITLE.test(first) || INITIAL.test(words[0]) || given.has(first.split("-")[0])) return true;
  const last = keyOf(words.at(-1) ?? "");
  return family.has(last) || (family.has(first) && given.has(last));
}

export function isSurname(text: string): boolean {
  return nameLists().family.has(keyOf(text));
}
