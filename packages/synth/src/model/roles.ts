/** What becomes of each column of a table. */
import type { Column } from "@tracta/data";
import { certainDetail, detailOfColumn, holdsBytes, wordsOf } from "@tracta/data/related";
import { range } from "@tracta/numerics";
import { briefCell, filledOf, type Texts, tally } from "../cells.js";
import { isIdName, type Source } from "../schema/source.js";
import { type Replacement, replacementFor } from "../values/kinds.js";
import type { Recipe } from "../values/maker.js";
import { learnShapes } from "../values/shapes.js";
import { asModelled, filledCount, filledFlags, suppressed } from "./features.js";
import { FEATURE, type Role } from "./plan.js";

/** A table's link with each row's parent. */
export interface Tie {
  readonly parent: Source;
  readonly rows: Int32Array;
  readonly isOwner: boolean;
  /** Whether the parent is made before this table. */
  readonly isBehind: boolean;
}

export interface Choices {
  readonly leastRows: number;
  readonly isCopied: boolean;
  readonly ties: readonly Tie[];
  /** The user's word on a column. */
  wishFor(name: string): "keep" | Replacement | undefined;
  isPublic(label: string): boolean;
}

export interface Decided {
  readonly role: Role;
  readonly features: readonly Column[];
  /** What a replaced column must never give. */
  readonly real?: ReadonlySet<string>;
}

/** How many of its filled cells a column shares with a parent's, if it is that column: when it is modelled, and when not. */
const LEAST_SHARED = { modelled: 0.9, replaced: 0.6 };
/** Labels that cover less of a column than this cannot stand for it. */
const LEAST_COMMON = 0.3;
const MOST_CODED_LABELS = 50;
/** Among fewer owners than so many times the least rows, hardly any label would be common. */
const LEAST_OWNERS = 4;
const SAMPLED_ROWS = 2000;
/** Whatever their type, these tell who a row is. */
const TELLING =
  /\b(user ?name|login|nickname|screen name|display name|ip( address)?|e ?mail|(phone|fax)( no| number)?|street|address)$/;
/** A reference table's rows keep their places and firms, and lose these. */
const PRIVATE: readonly Replacement[] = [
  "name",
  "first-name",
  "last-name",
  "email",
  "username",
  "phone",
  "street",
  "ip",
  "iban",
  "card",
];

const areWhole = (texts: readonly string[]): boolean =>
  texts.every((text) => /^(0|-?[1-9]\d{0,14})$/.test(text));

/** The parent's column that this one repeats, as an order does its customer's address. */
function findInherited(
  source: Source,
  name: string,
  ties: readonly Tie[],
  least: number,
): Role | undefined {
  const texts = source.texts(name);
  const step = Math.ceil(source.rows / SAMPLED_ROWS);
  const rows = [...texts.keys()].filter((row) => row % step === 0 && texts[row] !== null);
  const chance = Math.max(...tally(rows.map((row) => texts[row])).values()) / rows.length;
  const [best] = ties
    .flatMap(({ parent, rows: parents, isBehind }, link) =>
      (isBehind && !parents.includes(-1) ? parent.names : []).map((column) => {
        const theirs = parent.texts(column);
        const share =
          rows.filter((row) => theirs[parents[row]] === texts[row]).length / rows.length;
        const fits = !source.isRequired(name) || !theirs.includes(null);
        return { link, column, share: fits ? share : 0 };
      }),
    )
    .sort((a, b) => b.share - a.share);
  return best?.share >= least && best.share > (1 + chance) / 2
    ? { role: "inherited", link: best.link, column: best.column }
    : undefined;
}

/** The first number, if the column counts the rows of each owner. */
function findPosition(texts: Texts, ties: readonly Tie[]): number | undefined {
  const owners = ties.find(({ isOwner }) => isOwner)?.rows;
  if (!owners || texts.includes(null) || !areWhole(filledOf(texts))) return undefined;
  const sizes = tally(owners);
  const start = texts.includes("0") ? 0 : 1;
  const fitting = texts.filter(
    (text, row) => Number(text) - start < (sizes.get(owners[row]) ?? 0) && Number(text) >= start,
  );
  const isDistinct =
    new Set(texts.map((text, row) => `${owners[row]} ${text}`)).size === texts.length;
  return isDistinct && sizes.size < texts.length && fitting.length >= 0.9 * texts.length
    ? start
    : undefined;
}

/** The columns that a part of a code may repeat: dates, and those of few labels. */
function briefCells({ table, names }: Source): Map<string, Texts> {
  const usable = names
    .map((name) => table.column(name))
    .filter(
      (column) =>
        column.kind === "date" ||
        (column.kind === "category" && column.labels.length <= MOST_CODED_LABELS),
    );
  return new Map(
    usable.map((column) => [
      column.name,
      range(table.rowCount).map((row) => briefCell(column, row)),
    ]),
  );
}

function recipeOf(
  source: Source,
  name: string,
  kind: Replacement,
  isUnique: boolean,
  leastRows: number,
): Recipe {
  const texts = source.texts(name);
  const lengths = Float64Array.from(filledOf(texts), ({ length }) => length).sort();
  const type = source.definition.columns.find((column) => column.name === name)?.type ?? "";
  const mostLength = Number(/char[a-z ]*\((\d+)\)/i.exec(type)?.[1]);
  const isShaped = kind === "code" || kind === "phone";
  return {
    kind,
    isUnique,
    usualLength: lengths[lengths.length >> 1] ?? 0,
    ...(mostLength > 0 && { mostLength }),
    ...(isShaped && { shapes: learnShapes(texts, { leastRows, cells: briefCells(source) }) }),
  };
}

/** New numbers start after the real ones, unless the column's type has no room there. */
function counterAfter(texts: readonly string[], type: string): Role {
  const next = 1 + texts.reduce((most, text) => Math.max(most, Number(text)), 0);
  const room = /tiny/i.test(type)
    ? 2 ** 7
    : /small/i.test(type)
      ? 2 ** 15
      : /big|^$/i.test(type)
        ? Infinity
        : 2 ** 31;
  return { role: "counter", start: 2 * next < room ? next : 1 };
}

export function decide(source: Source, index: number, choices: Choices): Decided {
  const { leastRows, isCopied, ties } = choices;
  const { columns, key, unique, links } = source.definition;
  const { name, type } = columns[index];
  const wish = choices.wishFor(name);
  const hidden = source.inherited.get(name);
  const through = hidden ?? links.find((link) => link.columns.includes(name));
  const link = through && !isCopied ? links.indexOf(through) : -1;
  if (link >= 0) {
    const column = hidden ? name : links[link].references[links[link].columns.indexOf(name)];
    return { role: { role: "inherited", link, column }, features: [] };
  }

  const texts = source.texts(name);
  const filled = filledOf(texts);
  const flags = filledFlags(FEATURE.filled(index), texts);
  const original = asModelled(source.table.column(name), wish === "keep");
  const detail = wish === "keep" ? undefined : detailOfColumn(source.table, name);
  const guessed = replacementFor(name, type, detail, filled);
  const isDeclared = [key, ...unique].some((names) => String(names) === name);
  const isDistinct = new Set(filled).size === filled.length;
  const modelled = (column: Column): Decided => ({
    role: { role: "modelled" },
    features: [{ ...column, name: FEATURE.value(index) }, ...flags],
  });
  const replaced = (kind: Replacement): Decided => ({
    role: {
      role: "replaced",
      recipe: recipeOf(
        source,
        name,
        kind,
        isDeclared || (isDistinct && kind === "code"),
        leastRows,
      ),
    },
    features: flags,
    // A city or a country is nobody's own.
    real:
      PRIVATE.includes(kind) || kind === "code" || kind === "company" ? new Set(filled) : undefined,
  });
  if (filled.length === 0) return { ...replaced("empty"), features: [] };
  if (wish !== undefined && wish !== "keep") return replaced(wish);

  const isWords = original.kind === "text" || original.kind === "category";
  const isPrivate =
    wish !== "keep" &&
    (detail !== undefined || (isWords && TELLING.test(wordsOf(name)) && new Set(filled).size > 2));
  if (isCopied) {
    const isKey = source.isLinked(name) || key.includes(name);
    if (isPrivate && !isKey) return replaced(guessed);
    const own = source.table.column(name);
    if (own.kind !== "text") return modelled(own);
    const cells = texts.map((text) =>
      text !== null && wish !== "keep" && !isKey && certainDetail(text) ? "" : text,
    );
    return { role: { role: "stored", cells, valueType: own.valueType }, features: [] };
  }

  const isKey =
    wish !== "keep" &&
    !detail &&
    original.kind !== "date" &&
    isDistinct &&
    (isDeclared || isIdName(name) || original.kind === "text");
  if (
    isKey &&
    filled.length === texts.length &&
    areWhole(filled) &&
    !/char|text/i.test(source.table.dialect ? "" : type)
  )
    return { role: counterAfter(filled, source.table.dialect ? "" : type), features: [] };
  const start =
    isDistinct ||
    !(key.includes(name) || /\b(line|position|seq\w*|no|number|num)\b/.test(wordsOf(name)))
      ? undefined
      : findPosition(texts, ties);
  if (start !== undefined) return { role: { role: "position", start }, features: [] };

  // The rows of one owner count once, or a customer's own label would pass for common.
  const owner = ties.find(
    ({ isOwner, parent }) => isOwner && parent.rows >= LEAST_OWNERS * leastRows,
  );
  const rarity = { leastRows, isPublic: choices.isPublic, owners: owner?.rows };
  const common =
    original.kind === "text"
      ? undefined
      : wish === "keep"
        ? original
        : suppressed(original, rarity);
  const isLink = wish !== "keep" && filled.some((text) => /^https?:/.test(text));
  const isModelled =
    common !== undefined &&
    !isPrivate &&
    !isLink &&
    !isKey &&
    !holdsBytes(columns[index]) &&
    filledCount(common) >= LEAST_COMMON * filled.length;
  const inherited = isDeclared
    ? undefined
    : findInherited(source, name, ties, LEAST_SHARED[isModelled ? "modelled" : "replaced"]);
  if (inherited) return { role: inherited, features: [] };
  if (isModelled) return modelled(common);
  return replaced(isKey && !isPrivate && (isIdName(name) || key.includes(name)) ? "code" : guessed);
}
