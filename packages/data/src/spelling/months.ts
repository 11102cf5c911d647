/** Month names. They are listed here, since `Intl` abbreviates them differently from one runtime to the next. */

const NAMES = {
  en: "January February March April May June July August September October November December",
  de: "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
  fr: "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
  es: "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
  it: "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
  pt: "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
  nl: "januari februari maart april mei juni juli augustus september oktober november december",
} as const;

export type Language = keyof typeof NAMES;
export const LANGUAGES: readonly Language[] = ["en", "de", "fr", "es", "it", "pt", "nl"];

const FRENCH_SHORT = "janv févr mars avr mai juin juil août sept oct nov déc";
/** Abbreviations that are not the start of their name. */
const CONTRACTIONS = [
  ["mrz", 3, "de"],
  ["mrt", 3, "nl"],
] as const;

export function monthName(month: number, language: Language, short: boolean): string {
  const name = NAMES[language].split(" ")[month - 1];
  if (!short) return name;
  if (language === "fr") return FRENCH_SHORT.split(" ")[month - 1];
  return language === "nl" && month === 3 ? "mrt" : name.slice(0, 3);
}

export interface NamedMonth {
  readonly month: number;
  /** The languages that have this word, each with whether it is the full name there. */
  readonly languages: Map<Language, boolean>;
}

const keyOf = (word: string): string => word.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

let byWord: Map<string, NamedMonth> | undefined;

function indexWords(): Map<string, NamedMonth> {
  const index = new Map<string, NamedMonth>();
  const enter = (word: string, month: number, language: Language, full: boolean): void => {
    const found = index.get(keyOf(word)) ?? { month, languages: new Map() };
    found.languages.set(language, full);
    index.set(keyOf(word), found);
  };
  for (const language of LANGUAGES) {
    for (let month = 1; month <= 12; month++) {
      enter(monthName(month, language, false), month, language, true);
      enter(monthName(month, language, true), month, language, false);
    }
  }
  for (const language of ["en", "de", "es", "nl"] as const) enter("sept", 9, language, false);
  for (const [word, month, language] of CONTRACTIONS) enter(word, month, language, false);
  enter("fév", 2, "fr", false);
  return index;
}

export function monthNamed(word: string): NamedMonth | undefined {
  byWord ??= indexWords();
  return byWord.get(word.toLowerCase()) ?? byWord.get(keyOf(word));
}
