/** Which tables are small lists that others refer to, and so are copied. */
import { invalidOption, quote, quoteList, TractaError } from "@tracta/core";
import { detailOfColumn, parentsFirst, wordsOf } from "@tracta/data/related";
import { singular } from "./find-links.js";
import { namesPerson } from "./groups.js";
import type { Source, Sources } from "./source.js";

/** The most rows of a list: of one with amounts, of one with labels alone, and of one that nothing refers to. */
const MOST_ROWS = { measured: 100, labelled: 1000, alone: 30 };

/** Such a table is never copied unasked, as its other cells would still tell who each row is. */
function isAboutPeople(source: Source): boolean {
  if (
    namesPerson(singular(source.name)) ||
    /\b(account|people|staff)s?$/.test(wordsOf(source.name))
  )
    return true;
  const headings = source.names.map(wordsOf).join(", ");
  if (/\b(birth\w*|dob|gender|sex|salary|diagnosis|age)\b/.test(headings)) return true;
  const details = source.names.map((name) => detailOfColumn(source.table, name));
  const isOfFirms = /\b(company|firm|supplier|vendor|store|shop|branch)/.test(
    `${wordsOf(source.name)}, ${headings}`,
  );
  return (
    !isOfFirms && details.some((detail) => detail !== undefined && detail !== "street addresses")
  );
}

function mostRowsOf(source: Source, sources: Sources): number {
  const isParent = [...sources.values()].some(
    (other) =>
      other !== source && other.definition.links.some(({ table }) => table === source.name),
  );
  const kinds = source.names
    .filter((name) => !source.definition.key.includes(name) && !source.isLinked(name))
    .map((name) => source.table.column(name).kind);
  const isMeasured = kinds.some((kind) => kind !== "category" && kind !== "text");
  if (!isParent)
    return sources.size > 1 && source.definition.links.length === 0 && !isMeasured
      ? MOST_ROWS.alone
      : 0;
  // Rows with a date are events, such as orders.
  if (kinds.includes("date")) return 0;
  return isMeasured ? MOST_ROWS.measured : MOST_ROWS.labelled;
}

export function findReferences(
  sources: Sources,
  copy: readonly string[],
  model: readonly string[],
): Set<string> {
  const stranger = [...copy, ...model].find((name) => !sources.has(name));
  if (stranger !== undefined)
    throw new TractaError(
      "unknown-name",
      `There is no table ${quote(stranger)}. There are ${quoteList([...sources.keys()])}.`,
    );
  const references = new Set<string>();
  for (const { name, links } of parentsFirst(
    Array.from(sources.values(), ({ definition }) => definition),
  )) {
    const source = sources.get(name) as Source;
    const drawn = links.find(({ table }) => table !== name && !references.has(table));
    if (drawn && copy.includes(name))
      throw invalidOption(
        `The table ${quote(name)} refers to ${quote(drawn.table)}, whose keys are new. Copy both, or neither.`,
      );
    const isList = !drawn && source.rows <= mostRowsOf(source, sources) && !isAboutPeople(source);
    if (copy.includes(name) || (isList && !model.includes(name))) references.add(name);
  }
  return references;
}
