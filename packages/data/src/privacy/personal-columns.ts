/** Recognises columns of people's details, by their cells and their name together. */
import type { Entries } from "../raw/raw-column.js";
import { isDate } from "../spelling/dates.js";
import type { MissingTokens } from "../spelling/missing.js";
import { certainDetail, likelyDetail } from "./details.js";
import { announcedBy, areAboutPeople, subjectOf } from "./headings.js";
import { hasNameShape, isFullName, isSurname } from "./person-names.js";

const SAMPLED_ENTRIES = 200;

/** Different filled cells from all over a column. */
function sampleTexts(entries: Entries, missing: MissingTokens): string[] {
  const step = Math.max(1, (entries.count - 1) / SAMPLED_ENTRIES);
  const texts = new Set<string>();
  for (let at = 1; at < entries.count; at += step) texts.add(entries.text(Math.floor(at)).trim());
  return [...texts].filter((text) => !missing.amongValues(text));
}

/** The commonest answer for the texts, if at least the given share of them has an answer. */
function prevailing(
  texts: readonly string[],
  detailOf: (text: string) => string | undefined,
  share: number,
): string | undefined {
  const found = texts.flatMap((text) => detailOf(text) ?? []).sort();
  return found.length >= share * texts.length ? found[found.length >> 1] : undefined;
}

export interface ColumnClues {
  readonly name: string;
  readonly entries: Entries;
  readonly missing: MissingTokens;
  /** Whether the cells are numbers of a size that only a heading could make personal. */
  readonly areMeasurements: boolean;
  tableHeadings(): readonly string[];
}

/** The people's details that a column holds, such as `phone numbers`, if it holds any. */
export function personalDetailOf(column: ColumnClues): string | undefined {
  const announced = announcedBy(column.name);
  if (announced.length === 0 && column.areMeasurements) return undefined;
  const texts = sampleTexts(column.entries, column.missing);
  if (texts.length === 0) return undefined;
  const share = (test: (text: string) => boolean): number =>
    texts.filter(test).length / texts.length;

  if (share(isDate) > 0.8) return undefined;
  const confirmed = announced.find(([, , fits]) => share(fits) >= 0.5);
  const certain = prevailing(texts, certainDetail, 0.2);
  if (certain || confirmed) return certain ?? confirmed?.[0];
  if (column.areMeasurements) return undefined;

  const subject = subjectOf(column.name);
  // One long number in ten has a card's check digit by chance.
  const areDigits = share((text) => /^\d+$/.test(text)) > 0.5;
  const likely = prevailing(texts, likelyDetail, areDigits ? 0.8 : 0.5);
  if (subject === "site") return undefined;
  // A part number may look like a phone number, but nothing else looks like an address or an IBAN.
  if (subject === "thing")
    return likely === "street addresses" || likely === "account numbers" ? likely : undefined;
  if (likely) return likely;

  const known = share((text) => isFullName(text) || isSurname(text));
  if (subject ? known >= 0.2 : known >= 0.5 && texts.length >= 2) return "people's names";
  if (!subject || share(hasNameShape) < 0.8) return undefined;
  // A few labels such as "First Owner" describe a role. Many name those who have it.
  const arePeople = subject === "role" ? texts.length > 8 : areAboutPeople(column.tableHeadings());
  return arePeople ? "people's names" : undefined;
}
