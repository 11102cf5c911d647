import { check as checkAlone, readTable } from "tracta";
import { type CallOptions, type Checking, type CheckView, isRepaired } from "../protocol.js";
import { Cache } from "./cache.js";
import { downloadOf, tableOfItems } from "./downloads.js";
import type { Handler } from "./serve.js";
import { modelFrom } from "./sources.js";
import { inControls } from "./wording.js";

const results = new Cache<CheckView>(2);

export const check = ({ table, model }: Checking, task: CallOptions): Promise<CheckView> =>
  results.get([table, model?.id], async () => {
    const notices: string[] = [];
    const options = {
      reading: table.reading,
      ...task,
      onWarning: ({ message }: { message: string }) => notices.push(inControls(message)),
    };
    const result = await (model
      ? (await modelFrom(model)).model.check(table.file, options)
      : checkAlone(table.file, options));
    return { ...result, notices };
  });

export const saveRepaired: Handler<"saveRepaired"> = async (order, task) => {
  const { cells } = await check(order, task);
  const { file, reading } = order.table;
  // As text, like the check itself, so that rows have the same numbers and no cell stops the reading.
  const known = order.model ? (await modelFrom(order.model)).model.schema : [];
  const schema = known.map(({ name }) => ({ name, kind: "text" as const }));
  const table = await readTable(file, { ...reading, types: undefined, schema, ...task });
  const changed = new Map<string, string[]>();
  for (const { row, column, suggestion } of cells.filter((cell) =>
    isRepaired(cell, order.verdicts),
  )) {
    const texts =
      changed.get(column) ??
      Array.from({ length: table.rowCount }, (_, at) => table.text(column, at));
    texts[row - 1] = suggestion ?? "";
    changed.set(column, texts);
  }
  const repaired = table.withColumns(
    Array.from(changed, ([name, texts]) => ({ name, kind: "text", cells: texts })),
  );
  const text = await downloadOf(repaired, "csv", task);
  if (order.format === "csv") return text;
  // A workbook has numbers and dates as such, unless an unreadable cell was left among them.
  const { types, decimal, dateOrder } = reading;
  const typed = await readTable(text.contents, {
    types,
    decimal,
    dateOrder,
    everyRow: true,
    missing: [""],
  }).catch(() => repaired);
  return downloadOf(typed, order.format, task);
};

export const saveFindings: Handler<"saveFindings"> = async (order, task) => {
  const list = tableOfItems((await check(order, task)).cells, {
    row: ({ row }) => row,
    column: ({ column }) => column,
    value: ({ value }) => value,
    reason: ({ reason }) => reason,
    probability: ({ probability }) => probability,
    suggestion: ({ suggestion }) => suggestion ?? "",
    repaired: (cell) => (isRepaired(cell, order.verdicts) ? "yes" : "no"),
  });
  return downloadOf(list, order.format, task);
};
