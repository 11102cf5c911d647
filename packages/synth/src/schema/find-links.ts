/** The keys and links of tables that declare none. */
import { invalidData, invalidOption, quote } from "@tracta/core";
import { type LinkDefinition, wordsOf } from "@tracta/data/related";
import { filledOf } from "../cells.js";
import { findColumn, isIdName, type Source, type Sources } from "./source.js";

export interface LinkOptions {
  /** Primary keys, as `TABLE.COLUMN`. Several of one table make one key. */
  readonly keys?: readonly string[];
  /** Each child's column with its parent's, as `{ "posts.author": "users.id" }`. */
  readonly links?: Readonly<Record<string, string>>;
}

/** The share of a column's values that must be keys of the parent. Exports often lack a few parents. */
const LEAST_FOUND = 0.9;
const SELF = /\b(parent|manager|supervisor|boss|reports to|reply to|referred by|referrer)\b/;
const PERSON = /\b(author|owner|creator|buyer|seller|sender|recipient|assignee|editor|\w+ed by)\b/;
const PEOPLE = /^(user|customer|employee|member|account|person|people)$/;

export const singular = (name: string): string =>
  wordsOf(name)
    .replace(/ies$/, "y")
    .replace(/(?<=ss|x|ch|sh)es$|(?<!s)s$/, "");

function setKey(source: Source, key: readonly string[]): void {
  source.definition = { ...source.definition, key };
}

/** A column that identifies the rows, by preference one that is named after the table. */
function findKey(source: Source, others: readonly Source[]): string | undefined {
  const stemOf = (name: string): string => wordsOf(name).replace(/ ?(id|key|code|no|number)$/, "");
  const isOwn = (name: string): boolean => singular(source.name).endsWith(stemOf(name));
  const isShared = (name: string): boolean =>
    name === source.names[0] &&
    source.table.column(name).kind !== "date" &&
    others.some(({ names }) => names.includes(name));
  const candidates = source.names.filter(
    (name) => (isIdName(name) || isOwn(name) || isShared(name)) && source.isUnique([name]),
  );
  return candidates.find(isOwn) ?? candidates[0];
}

/** How strongly a column's name points to a table. Small whole numbers are keys of every table, so they need a name. */
function hintOf(child: Source, name: string, parent: Source): number {
  const [key] = parent.definition.key;
  const words = wordsOf(name);
  const noun = singular(parent.name).split(" ").at(-1) ?? "";
  const isRefLike = isIdName(name) || /\b(code|no|number|ref)$/.test(words) || words === noun;
  if (isRefLike && words.replace(/ ?(id|uid|key|code|no|number|ref)$/, "").endsWith(noun)) return 3;
  if (name === key && wordsOf(key) !== "id" && child !== parent) return 2;
  if (child === parent ? SELF.test(words) : PERSON.test(words) && PEOPLE.test(noun)) return 1.5;
  return filledOf(parent.texts(key)).some((text) => /^-?\d+$/.test(text)) ? 0 : 1;
}

function findLink(child: Source, name: string, sources: Sources): LinkDefinition | undefined {
  const isKey = String(child.definition.key) === name;
  const [best] = [...sources.values()]
    .filter((parent) => parent.definition.key.length === 1 && !(isKey && parent === child))
    .map((parent) => ({ parent, hint: hintOf(child, name, parent) }))
    .filter(({ hint }) => hint > (isKey ? 2 : 0))
    .sort((a, b) => b.hint - a.hint)
    .filter(({ parent }) => {
      const keys = new Set(parent.tuples(parent.definition.key));
      const values = filledOf(child.texts(name));
      return (
        values.length > 0 &&
        values.filter((value) => keys.has(value)).length >= LEAST_FOUND * values.length
      );
    });
  return (
    best && { columns: [name], table: best.parent.name, references: best.parent.definition.key }
  );
}

/** Adds what the user states, and what the rows show where the schema says nothing. */
export function settleLinks(sources: Sources, { keys = [], links = {} }: LinkOptions): void {
  if (!Array.isArray(keys))
    throw invalidOption('The option "keys" is a list, such as ["users.id"].');
  const all = [...sources.values()];
  const isDeclared = all.some(({ definition }) => definition.links.length > 0);
  const given = keys.map((path) => findColumn(sources, path));
  for (const source of all) {
    const own = given.filter((key) => key.source === source).map(({ name }) => name);
    if (own.length > 0 && !source.isUnique(own))
      throw invalidData(
        `${quote(own.join(", "))} is no key of ${quote(source.name)}, as a value is repeated or empty. Name another.`,
      );
    const found =
      own.length > 0 || source.definition.key.length > 0
        ? undefined
        : findKey(
            source,
            all.filter((other) => other !== source),
          );
    if (own.length > 0 || found) setKey(source, found ? [found] : own);
  }
  for (const [from, to] of Object.entries(links)) {
    const [child, parent] = [from, to].map((path) => findColumn(sources, path));
    if (!parent.source.isUnique([parent.name]))
      throw invalidData(
        `${quote(to)} has a repeated or empty value, so it is no parent. Write the child's column first.`,
      );
    if (parent.source.definition.key.length === 0) setKey(parent.source, [parent.name]);
    if (!child.source.isLinked(child.name))
      child.source.addLink({
        columns: [child.name],
        table: parent.source.name,
        references: [parent.name],
      });
  }
  for (const source of isDeclared ? [] : all) {
    for (const name of source.names) {
      const link = source.isLinked(name) ? undefined : findLink(source, name, sources);
      if (link) source.addLink(link);
    }
    const linked = source.definition.links.flatMap(({ columns }) => columns);
    if (source.definition.key.length === 0 && linked.length === 2 && source.isUnique(linked))
      setKey(source, linked);
  }
}
