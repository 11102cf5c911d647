import type { Table } from "tracta";
import { counted } from "../format.js";
import type { CallOptions, Filling } from "../protocol.js";
import { Cache } from "./cache.js";
import { downloadOf, tableOfItems } from "./downloads.js";
import { excerpt, isEmpty } from "./listings.js";
import type { Handler } from "./serve.js";
import { rowsFrom } from "./sources.js";

interface Filled {
  readonly before: Table;
  readonly after: Table;
  readonly cells: readonly { readonly row: number; readonly name: string }[];
  readonly notices: readonly string[];
}

const WHY_UNFILLED = {
  text: "it holds identifiers, people's details or free text. To model it, give it another type under Columns",
  empty: "it has no filled cell to learn from",
  ignored: "it was left out of the fit. To model it, tick it under Columns",
  unknown: "the model has no such column",
};

const results = new Cache<Filled>(1);

const filledFor = (order: Filling, task: CallOptions): Promise<Filled> =>
  results.get([order.model.id, order.table, order.method], async () => {
    const { model, table: before } = await rowsFrom(order, task);
    const notices: string[] = [];
    const after = await model.impute(before, {
      method: order.method,
      ...task,
      onWarning: ({ message }) => notices.push(message),
    });
    const cells: Filled["cells"][number][] = [];
    for (const column of before.columns) {
      const { name } = column;
      const filled = after.column(name);
      let gaps = 0;
      for (let row = 0; row < before.rowCount; row++) {
        if (!isEmpty(column, row)) continue;
        if (isEmpty(filled, row)) gaps++;
        else cells.push({ row, name });
      }
      if (gaps === 0 || model.columns.some((own) => own.name === name)) continue;
      const reason = model.summary.leftOut.find((own) => own.name === name)?.reason ?? "unknown";
      notices.push(`Column "${name}" keeps ${counted(gaps, "gap")}, as ${WHY_UNFILLED[reason]}.`);
    }
    return { before, after, notices, cells: cells.sort((a, b) => a.row - b.row) };
  });

export const fillGaps: Handler<"fillGaps"> = async (order, task) => {
  const { before, after, cells, notices } = await filledFor(order, task);
  const rows = [...new Set(cells.map(({ row }) => row))];
  const shown = excerpt(
    after,
    rows.slice(0, order.shown),
    (name, row) => isEmpty(before.column(name), row) && !isEmpty(after.column(name), row),
  );
  const none = notices.length > 0 ? "No cell was filled." : "This table has no gaps to fill.";
  const some = `Filled ${counted(cells.length, "cell")} in ${counted(rows.length, "row")}. The download holds the whole table, in its own order of columns.`;
  return {
    ...shown,
    summary: cells.length > 0 ? some : none,
    notices: [...notices, ...(shown.notices ?? [])],
    total: rows.length,
  };
};

export const saveFilled: Handler<"saveFilled"> = async (order, task) =>
  downloadOf((await filledFor(order, task)).after, order.format, task);

export const saveFills: Handler<"saveFills"> = async (order, task) => {
  const { after, cells } = await filledFor(order, task);
  const list = tableOfItems(cells, {
    row: ({ row }) => row + 1,
    column: ({ name }) => name,
    value: ({ row, name }) => after.text(name, row),
  });
  return downloadOf(list, order.format, task);
};
