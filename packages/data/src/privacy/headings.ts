/** What a column's name says about whose details it holds. */
import { wordsOf } from "../inference/identifiers.js";
import { digitCount } from "./details.js";
import { namesThing, withoutAccents } from "./person-names.js";

const ROLES =
  "customer|client|patient|employee|staff|person|people|student|pupil|teacher|doctor|physician|nurse|surgeon|author|owner|manager|supervisor|driver|passenger|guest|member|contact|applicant|candidate|agent|rep|salesperson|buyer|seller|tenant|borrower|donor|holder|cardholder|recipient|sender|player|athlete|participant|user|assignee|spouse|mother|father|kunde|mitarbeiter|\\w+e[dn] by|assigned to";
const NUMBER = "(?: ?(?:number|num|no|nr|nummer|#))";

/** A heading that ends in one of the words, as `home phone 2` does and `phone minutes` does not. */
const endingIn = (words: string): RegExp => new RegExp(`\\b(?:${words})${NUMBER}?(?: ?\\d)?$`);

const isCode = (text: string, fewestDigits: number): boolean =>
  /^[\p{L}\d(+*][\p{L}\d ()./*#+-]*$/u.test(text) &&
  !/^\+?\d+\.\d*[1-9]\d*$/.test(text) &&
  digitCount(text.replace(/\.0$/, "")) >= fewestDigits;
const isWords = (text: string): boolean => /\p{L}/u.test(text) && !namesThing(text);

/** What a heading announces, and the test that most cells must then pass. */
type Announcement = readonly [detail: string, heading: RegExp, fits: (text: string) => boolean];

const listAnnouncements = (): Announcement[] => [
  [
    "e-mail addresses",
    endingIn("e ?mail(?: address)?|mail|courriel|correo"),
    (text) => /.@./.test(text),
  ],
  [
    "phone numbers",
    endingIn(
      `(?:tele|cell|home|work|mobile)?phone|tel|mobile|mob|cell|fax|telefoo?n[oe]?|handy|movil|celular|msisdn|whatsapp|(?:caller|ph)${NUMBER}`,
    ),
    (text) => isCode(text, 7),
  ],
  [
    "phone numbers",
    endingIn("contact"),
    (text) => /^[+(\d][\d ().-]+$/.test(text) && isCode(text, 9),
  ],
  [
    "national identity numbers",
    endingIn(
      "ssn|social security|social insurance|sin|nino|ni|national (?:id|insurance|identity)|personal (?:id|code)|citizen id|(?:identity|identification|national|personal|insurance|tax)(?= n)|id card|passport(?: id)?|tax ?(?:payer )?id|tin|itin|nif|dni|nie|cpf|curp|pesel|bsn|aadhaa?r|personnummer|nhs|medicare|(?:drivers?|driver s|driving) licen[cs]e|steuer ?id|codice fiscale",
    ),
    (text) => isCode(text, 6),
  ],
  [
    "card numbers",
    endingIn("(?:credit|debit)?card|cc|ccn|pan|kreditkarte"),
    (text) => isCode(text, 8) || /[*x]{4}[ -]?\d{4}$/i.test(text),
  ],
  [
    "account numbers",
    new RegExp(`\\b(?:(?:account|acct|acc|konto|routing)${NUMBER}|iban|bban|bank account)$`),
    (text) => isCode(text, 5),
  ],
  [
    "account numbers",
    endingIn("account|acct|konto"),
    (text) => /^[\d -]+$/.test(text) && isCode(text, 8),
  ],
  [
    "street addresses",
    endingIn(
      "(?<!(?:ip|mac|web|wallet|memory) )(?:address|addr)(?: ?line)?|street|adresse|anschrift|stra(?:ß|ss)e|direccion|indirizzo|endereco",
    ),
    (text) => /\d/.test(text) && /\p{L}{2}/u.test(text) && /[ ,]/.test(text),
  ],
  [
    "people's names",
    endingIn(
      `(?:sur|last|family|first|given|fore|middle|maiden|l|f|${ROLES.replace("|user", "")}) ?name|name (?:last|first)|(?:nach|vor|familien)name|achternaam|apellidos?|cognome|sobrenome|nazwisko|nom de famille|prenom|(?:${ROLES}) full ?name|^full ?name`,
    ),
    isWords,
  ],
  ["people's names", /^(?:姓名|氏名|фамилия|фио)$/, isWords],
  [
    "passwords or tokens",
    endingIn("password|passwd|pwd|passwort|secret|api ?key|(?:access|auth|api) ?token"),
    (text) => text.length >= 6,
  ],
];

const THING_HEADING =
  /\b(?:product|item|article|part|sku|model|brand|company|vendor|supplier|manufacturer|city|town|county|state|country|region|district|neighbou?rhood|place|location|team|club|airline|carrier|species|breed|variety|vessel|title|film|song|album|book|isbn|ean|gtin|imei|barcode|order|invoice|serial|tracking|code|id|key)\b/;
/** These are often named after their street. */
const SITE_HEADING = /\b(?:store|shop|branch|station|stop|zone|school|airport)\b/;
const NAME_HEADING = /^(?:names?|nom|nombre|nome|naam)$/;
/** Beside such a column, a plain `name` is a person's. */
const ABOUT_PEOPLE =
  /\b(?:e ?mail|phone|ssn|age|gender|dob|birth|birthday|salary|wage|diagnosis|hired?|dept|department|occupation|marital|patient|employee)\b/;

let announcements: Announcement[] | undefined;

/** The details that a column's name could announce. */
export function announcedBy(name: string): Announcement[] {
  const heading = withoutAccents(wordsOf(name));
  announcements ??= listAnnouncements();
  return /\bper\b/.test(heading)
    ? []
    : announcements.filter(([, pattern]) => pattern.test(heading));
}

/** Whether a column's name is that of a thing, of a public site, of a person's role, or just `name`. */
export function subjectOf(name: string): "thing" | "site" | "role" | "name" | undefined {
  const heading = withoutAccents(wordsOf(name));
  // A customer id may be the customer's phone number.
  if (new RegExp(`^(?:${ROLES})? ?id$`).test(heading)) return undefined;
  if (endingIn(ROLES).test(heading)) return "role";
  if (SITE_HEADING.test(heading)) return "site";
  if (THING_HEADING.test(heading)) return "thing";
  return NAME_HEADING.test(heading) ? "name" : undefined;
}

export function areAboutPeople(names: readonly string[]): boolean {
  const headings = names.map(wordsOf).join(", ");
  // Goods have a department and a gender too.
  return (
    ABOUT_PEOPLE.test(headings) &&
    !/\b(?:price|sku|product|brand|stock|species|breed)\b/.test(headings)
  );
}
