/** Puts the library's options into the words of this page's controls. */
import { wordOptions } from "tracta";

const CONTROLS = new Map(
  Object.entries({
    dateOrder: "the setting “Date order”",
    decimal: "the setting “Decimal mark”",
    delimiter: "the setting “Separator”",
    encoding: "the setting “Encoding”",
    everyRow: "the setting “Totals and notes”",
    header: "the setting “First row”",
    labelCase: "the setting “Upper and lower case”",
    missing: "the setting “Marks of a missing cell”",
    sheet: "the setting “Excel sheet”",
    types: "another type for the column",
  }),
);

export function inControls(message: string): string {
  const worded = wordOptions(message, ({ name, value }) => {
    // The field takes a list, in which a pair of quotes is the empty mark.
    const isEmptyMark = name === "missing" && Array.isArray(value) && value[0] === "";
    return isEmptyMark ? `"" in ${CONTROLS.get(name)}` : CONTROLS.get(name);
  });
  // A message may suggest two values of one setting.
  return worded.replace(/(the setting “[^”]+”) or \1/, "$1");
}

/** Whether the reading options hold a way out that an error names. */
export const isReadingOption = ({ name }: { name: string }): boolean => CONTROLS.has(name);
