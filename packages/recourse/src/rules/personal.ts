/** What nobody can be advised to change, known by a column's name or its labels. */
import type { Feature } from "../space/features.js";

/** How a column is held unless the user frees it. */
export type Hold = "immutable" | "increase-only";

const anyWord = (...words: string[]): RegExp => new RegExp(` (${words.join("|")}) `);

const INNATE = anyWord(
  "sex[eo]?|gender|genero|geschlecht|geslacht|sesso|(fe)?male|wom[ae]n|sexual\\w*|transgender|pregnan\\w+",
  "race|racial|raza|raca|ethni\\w+|etnia|hispanic|latin[oax]|caste|tribe|indigenous|skin colou?r|ancestry|heritage",
  "origine?|origen|herkunft|nationali\\w+|nacionalidad\\w*|citizen\\w*|country|foreign(er| worker| born)|native\\w*",
  "(im)?migra(nt|tion)|refugee|mother tongue|first language",
  "religi\\w+|faith|creed|konfession",
  "birth\\w*|\\w+ofbirth|born|dob|yob|geburt\\w*|naissance|nacimiento|nascimento|nascita",
  "disab\\w+|handicap\\w*|blood (type|group)|genotype|height|family history|veteran",
  "marital\\w*|married|marriage|widowed|familienstand|children|kids|depend[ae]nts|siblings",
);
const AGE = anyWord(
  "ages?|aged|age(group|band|range|years)|years old|alter|edad|idade|eta|leeftijd",
);
const GAINED = anyWord("tenure|seniority|experience|education\\w*|schooling");
/** An old one can be replaced. */
const THING = anyWord("car|vehicle|house|home|building|property|machine|device");

const SEX_LABEL = anyWord(
  "(fe)?males?|wom[ae]n|m[ae]n|husband|wife|boy|girl|mannlich|weiblich|homme|femme|hombre|mujer",
);
const GROUP_LABEL = anyWord(
  "asian|hispanic|latin[oax]|caucasian|african|pacific islander|native american",
  "christian|catholic|protestant|muslim|islam|jewish|hindu|buddhist|sikh|atheist",
);

/** Lower-case words without accents, each between spaces. */
function wordsOf(text: string): string {
  const parted = text
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2")
    .replace(/\P{L}+/gu, " ");
  return ` ${parted.toLowerCase().trim()} `;
}

function labelsArePersonal(labels: readonly string[]): boolean {
  const words = labels.map(wordsOf);
  const isSexCode = words.length <= 3 && words.includes(" f ") && words.includes(" m ");
  const count = (pattern: RegExp): number => words.filter((label) => pattern.test(label)).length;
  const isRace = words.includes(" white ") || words.includes(" black ");
  return isSexCode || count(SEX_LABEL) >= 2 || count(GROUP_LABEL) >= (isRace ? 1 : 2);
}

export function holdOf({ schema, ordered }: Feature): Hold | undefined {
  const name = wordsOf(schema.name);
  if (INNATE.test(name)) return "immutable";
  if (schema.kind === "category" && labelsArePersonal(schema.labels)) return "immutable";
  // Without an order, any change might be a step back.
  if (AGE.test(name) && !THING.test(name)) return ordered ? "increase-only" : "immutable";
  return GAINED.test(name) && ordered ? "increase-only" : undefined;
}
