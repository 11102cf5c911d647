/**
 * Rows that belong together inside one table, as the lines of an order do. Each such group becomes a
 * row of a hidden parent, which takes the cells that the group shares.
 */
import { Table } from "@tracta/data";
import { detailOfColumn, subjectOf, wordsOf } from "@tracta/data/related";
import { filledOf, type Texts } from "../cells.js";
import { isIdName, Source, type Sources } from "./source.js";

/** An id of fewer values is a code, such as a status, unless it stands for a person. */
const LEAST_GROUPS = 20;
const LEAST_AGREEMENT = 0.97;
const NAMING = [
  "people's names",
  "e-mail addresses",
  "phone numbers",
  "national identity numbers",
  "account numbers",
  "card numbers",
];

export const namesPerson = (name: string): boolean =>
  subjectOf(
    wordsOf(name)
      .replace(/ ?(id|uid|uuid|key|no|number)$/, "")
      .replace(/s$/, ""),
  ) === "role";

/** Where no two rows share an e-mail address or the like, each is a person, and equal names are namesakes. */
function hasOwnContacts(source: Source): boolean {
  return source.names.some((name) => {
    const filled = filledOf(source.texts(name));
    const isDistinct =
      new Set(filled).size === filled.length && 2 * filled.length > source.table.rowCount;
    return isDistinct && NAMING.includes(detailOfColumn(source.table, name) ?? "");
  });
}

/** How many groups a column makes, if it identifies something that recurs. */
function groupCount(source: Source, name: string): number {
  const { kind } = source.table.column(name);
  if (kind === "date" || source.isLinked(name)) return 0;
  const filled = filledOf(source.texts(name));
  const distinct = new Set(filled).size;
  if (distinct < 2 || distinct === filled.length) return 0;
  const isNumbered =
    /\b(order|invoice|ticket|receipt|case|customer|patient|member|account) (no|number|num|nr|#)$/.test(
      wordsOf(name),
    );
  if (isIdName(name) || isNumbered)
    return distinct >= LEAST_GROUPS || namesPerson(name) ? distinct : 0;
  const isPart = /\b(first|last|given|middle|sur|fore|family) ?name$/.test(wordsOf(name));
  const names =
    !isPart &&
    distinct < 0.7 * filled.length &&
    NAMING.includes(detailOfColumn(source.table, name) ?? "") &&
    !hasOwnContacts(source);
  // An id comes before the name that goes with it.
  return names ? distinct / filled.length : 0;
}

/** By row, the first row of its group, or -1. */
function firstRows(keys: Texts): Int32Array {
  const firsts = new Map<string, number>();
  return Int32Array.from(keys, (key, row) => {
    if (key === null) return -1;
    if (!firsts.has(key)) firsts.set(key, row);
    return firsts.get(key) as number;
  });
}

function isShared(texts: Texts, firsts: Int32Array): boolean {
  const later = [...firsts.keys()].filter((row) => firsts[row] >= 0 && firsts[row] !== row);
  const agreeing = later.filter((row) => texts[row] === texts[firsts[row]]);
  // A row outside every group would lose its own cell.
  const isKept = firsts.every((first, row) => first >= 0 || texts[row] === null);
  return isKept && agreeing.length >= LEAST_AGREEMENT * later.length;
}

function splitOff(source: Source, key: string, open: readonly string[], sources: Sources): Source {
  const firsts = firstRows(source.texts(key));
  const { links, columns } = source.definition;
  const isWhole = (name: string): boolean =>
    links.every((link) => !link.columns.includes(name) || link.columns.length === 1);
  const shared = open.filter(
    (name) => name === key || (isWhole(name) && isShared(source.texts(name), firsts)),
  );
  const moved = links.filter(
    (link) => shared.includes(link.columns[0]) && link.table !== source.name,
  );
  const taken = shared.filter(
    (name) => !source.isLinked(name) || moved.some((link) => link.columns[0] === name),
  );

  let name = `${source.name} by ${key}`;
  while (sources.has(name)) name += "'";
  const definition = {
    name,
    columns: columns.filter((column) => taken.includes(column.name)),
    key: [key],
    unique: [],
    links: moved,
  };
  const table = new Table(taken.map((own) => source.table.column(own))).take(
    firsts.filter((first, row) => first === row),
  );
  const link = { columns: [key], table: name, references: [key] };
  source.definition = {
    ...source.definition,
    links: [...links.filter((own) => !moved.includes(own)), link],
  };
  for (const own of taken) source.inherited.set(own, link);
  return new Source(definition, table, true);
}

/** @param isKept - Whether the user wants a column's own values. */
export function addGroups(
  sources: Sources,
  source: Source,
  isKept: (name: string) => boolean,
): void {
  for (;;) {
    const open = source.names.filter((name) => !source.inherited.has(name));
    const [best] = open
      .filter((name) => !isKept(name))
      .map((name) => ({ name, groups: groupCount(source, name) }))
      .sort((a, b) => b.groups - a.groups);
    if (!best?.groups) return;
    const hidden = splitOff(source, best.name, open, sources);
    sources.set(hidden.name, hidden);
    addGroups(sources, hidden, isKept);
  }
}
