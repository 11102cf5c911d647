/** A stray e-mail address or phone number among ordinary labels does not cost the column. */
import type { Labelling } from "../inference/categories.js";
import { certainDetail, isPhoneOrNationalNumber } from "./details.js";

export const HIDDEN_LABEL = "(hidden)";

const isDetail = (label: string): boolean =>
  label.length >= 6 && (certainDetail(label) !== undefined || isPhoneOrNationalNumber(label));

/**
 * Puts one label in place of those that are people's details. The cells keep their text.
 *
 * @param settled - How many of the labels are a model's, and so stay.
 * @returns `undefined` if there is none, or if the details are the column's subject.
 */
export function hideDetails(
  { labels, codeOfEntry }: Labelling,
  settled = 0,
): Labelling | undefined {
  const hidden = labels.map((label, code) => code >= settled && isDetail(label));
  if (!hidden.includes(true) || labels.slice(0, settled).some(isDetail)) return undefined;
  const kept = labels.filter((_, code) => !hidden[code]);
  // Part numbers may all have the shape of phone numbers.
  if (settled === 0 && kept.length < labels.length / 2) return undefined;
  if (!kept.includes(HIDDEN_LABEL)) kept.push(HIDDEN_LABEL);
  const codes = new Map(kept.map((label, code) => [label, code]));
  const recoded = labels.map((label, code) => codes.get(hidden[code] ? HIDDEN_LABEL : label) ?? -1);
  return { labels: kept, codeOfEntry: codeOfEntry.map((code) => recoded[code] ?? -1) };
}
