/** Joins a table of outcomes to the samples. */

import { invalidData, invalidOption, quote, quoteList } from "@tracta/core";
import { type Column, Table } from "@tracta/data";
import { range } from "@tracta/numerics";

const textsOf = (table: Table, name: string): string[] =>
  range(table.rowCount).map((row) => table.text(name, row).trim().normalize());

/**
 * The columns of the data and of the labels that name the samples: two of one name, or else the
 * data's leading identifiers and whichever column of the labels has most of them.
 */
function findKeys(
  data: Table,
  labels: Table,
  wanted: readonly string[] = [],
): { key: string; theirs: string } | undefined {
  if (labels.columns.length < 2) return undefined;
  const outcomes = wanted.map((name) => labels.column(name).name);
  const free = labels.columns.map(({ name }) => name).filter((name) => !outcomes.includes(name));
  const shared = free.find((name) => data.has(name));
  if (shared !== undefined) return { key: data.column(shared).name, theirs: shared };
  const [{ name: key, kind }] = data.columns;
  if (kind !== "text" || free.length === 0) return undefined;
  const names = new Set(textsOf(data, key));
  const hits = free.map(
    (name) => new Set(textsOf(labels, name).filter((text) => names.has(text))).size,
  );
  const theirs = free[hits.indexOf(Math.max(...hits))];
  if (names.has(theirs) && !textsOf(labels, theirs).includes(theirs))
    throw invalidData(
      `The labels begin with the sample ${quote(theirs)}. Add a first line that names their columns.`,
    );
  return { key, theirs };
}

export function joinLabels(data: Table, labels: Table, wanted?: readonly string[]): Table {
  const keys = findKeys(data, labels, wanted);
  const all = labels.columns.map(({ name }) => name);
  const rest = keys
    ? all.filter((name) => name !== keys.theirs)
    : all.slice(Number(all.length > 1));
  if (!wanted && rest.length > 1)
    throw invalidOption(`The labels have the columns ${quoteList(rest)}. Name the one to predict.`);
  const outcomes = wanted ?? rest;
  const clash = outcomes.find((name) => data.has(labels.column(name).name));
  if (clash !== undefined)
    throw invalidData(`Both the data and the labels have a column ${quote(clash)}. Rename one.`);
  if (!keys) {
    if (labels.rowCount !== data.rowCount)
      throw invalidData(
        `There are ${data.rowCount} samples but ${labels.rowCount} labels. Give one for each in order, or name the samples in a column of both files.`,
      );
    const notices = [...data.notices, "The labels are matched to the samples by position."];
    return new Table([...data.columns, ...outcomes.map((name) => labels.column(name))], {
      notices,
    });
  }
  const { key, theirs } = keys;
  const places = new Map<string, number>();
  for (const [row, name] of textsOf(labels, theirs).entries()) {
    if (places.has(name))
      throw invalidData(`The labels have ${quote(name)} twice in ${quote(theirs)}. Keep one.`);
    places.set(name, row);
  }
  const names = textsOf(data, key);
  if (!names.some((name) => places.has(name)))
    throw invalidData(
      `No sample is among the labels: the samples are ${quoteList(names, 3)}, and ${quote(theirs)} has ${quoteList([...places.keys()], 3)}. Name them alike.`,
    );
  const found = labels.take(names.map((name) => places.get(name) ?? 0));
  const joined = outcomes.map((name): Column => {
    const column = found.column(name);
    const known = (row: number): boolean => places.has(names[row]);
    if (column.kind === "text")
      return {
        ...column,
        cells: names.map((_, row) => (known(row) ? column.cells.at(row) : null)),
      };
    return column.kind === "category"
      ? { ...column, codes: column.codes.map((code, row) => (known(row) ? code : -1)) }
      : { ...column, values: column.values.map((value, row) => (known(row) ? value : NaN)) };
  });
  const absent = names.filter((name) => !places.has(name));
  // As numbers, the samples' names would pass for a feature.
  const columns = data.columns.map(
    (column): Column => (column.name === key ? { name: key, kind: "text", cells: names } : column),
  );
  return new Table([...columns, ...joined], {
    notices: [
      ...data.notices,
      ...(absent.length > 0 ? [`The labels do not list ${quoteList(absent, 5)}.`] : []),
    ],
  });
}
