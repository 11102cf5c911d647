/** What stands in for a column's own values. */
import { wordsOf } from "@tracta/data/related";

/** `code` has the shape of the column's values, and `text` is filler of about their length. */
export const REPLACEMENTS = [
  "name",
  "first-name",
  "last-name",
  "prefix",
  "email",
  "username",
  "phone",
  "street",
  "city",
  "region",
  "country",
  "company",
  "job",
  "product",
  "url",
  "ip",
  "iban",
  "card",
  "code",
  "text",
  "json",
  "bytes",
  "empty",
] as const;

export type Replacement = (typeof REPLACEMENTS)[number];

const BY_DETAIL: Readonly<Record<string, Replacement>> = {
  "people's names": "name",
  "e-mail addresses": "email",
  "phone numbers": "phone",
  "street addresses": "street",
  "card numbers": "card",
};

const BY_HEADING: readonly [RegExp, Replacement][] = [
  [/\b(first|given|fore|middle) ?name$|^vorname$|^prenom$/, "first-name"],
  [/\b(last|sur|family|maiden) ?name$|^nachname$/, "last-name"],
  [/\b(salutation|honorific|title of courtesy)$/, "prefix"],
  [/\b(user ?name|login|nickname|screen name|display name)$/, "username"],
  [/\be ?mail\b/, "email"],
  [/\b(phone|fax|mobile|tel)\b/, "phone"],
  [/\bip( address)?$/, "ip"],
  [/\b(address|street)\b/, "street"],
  [/\b(city|town)\b/, "city"],
  [/\b(region|state|province|county)\b/, "region"],
  [/\bcountry\b/, "country"],
  [/\b(company|firm|employer|supplier|vendor|organi[sz]ation)\b/, "company"],
  [/\b(job|occupation|position|contact title)\b/, "job"],
  [/\b(product|item|article)( name)?$/, "product"],
  [/\b(url|website|home ?page|link|path)$/, "url"],
  [/\biban$/, "iban"],
];

/** @param type - The column's in its database, which takes only values of that type. */
function byType(type: string): Replacement | undefined {
  if (/blob|bytea|binary/i.test(type)) return "bytes";
  if (/json|\[\]$/i.test(type)) return "json";
  if (/inet|cidr/i.test(type)) return "ip";
  if (/uuid/i.test(type)) return "code";
  return /^(tsvector|xml|geo|point|polygon|interval|struct|map)/i.test(type) ? "empty" : undefined;
}

export function replacementFor(
  name: string,
  type: string,
  detail: string | undefined,
  texts: readonly string[],
): Replacement {
  const named = BY_HEADING.find(([heading]) => heading.test(wordsOf(name)))?.[1];
  const shown =
    detail === undefined ? undefined : (BY_DETAIL[detail] ?? (named === "iban" ? named : "code"));
  const known = byType(type) ?? (shown === "name" ? (named ?? shown) : (shown ?? named));
  if (known) return known;
  const sample = texts.slice(0, 200);
  const share = (pattern: RegExp): number =>
    sample.filter((text) => pattern.test(text)).length / sample.length;
  if (share(/^[[{]/) > 0.9) return "json";
  if (share(/^https?:/) > 0.5) return "url";
  return share(/^(?=.*\d)[^a-z]{1,40}$|^\S{1,64}$/) > 0.8 && share(/^\p{L}\p{Ll}+$/u) < 0.5
    ? "code"
    : "text";
}
