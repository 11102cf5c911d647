import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call } from "../../client.js";
import { fillCode } from "../../code.js";
import type { FillMethod } from "../../protocol.js";
import { Code, Select } from "../controls.js";
import { Pending, useAnswer } from "../job.js";
import { Downloads, type Offer, tableOffers } from "../saving.js";
import { Rows, TableButton, type TableProps } from "./panel.js";

const ROWS_AT_ONCE = 100;
const METHODS: Record<FillMethod, string> = {
  mean: "Expected value",
  mode: "Most probable value",
  sample: "Random draw",
};

export function FillGaps(props: TableProps): VNode {
  const { model, table, settings, set } = props;
  const { method } = settings;
  const [shown, setShown] = useState(ROWS_AT_ONCE);
  const order = { model: model.source, table, method };
  const asking = useAnswer("fillGaps", { ...order, shown }, "Filling gaps");
  const listing =
    asking.answer ?? (asking.job.progress && shown > ROWS_AT_ONCE ? asking.last : undefined);
  const offers: Offer[] = [
    ...tableOffers(`${model.name}-filled`, (saving, options) =>
      call("saveFilled", { ...order, ...saving }, options),
    ),
    {
      label: "List of filled cells",
      name: `${model.name}-filled-cells`,
      make: (options) => call("saveFills", { ...order, format: "csv" }, options),
    },
  ];
  return (
    <>
      <div class="toolbar">
        <Select
          label="Fill with"
          value={method}
          options={METHODS}
          onChange={(next) => set({ method: next })}
        />
        <span class="muted">in {table.file.name}</span>
        <TableButton {...props} />
      </div>
      <Downloads offers={offers} />
      {settings.showCode && <Code text={fillCode(model, table, method)} />}
      <Pending asking={asking} />
      {listing && <Rows listing={listing} onMore={() => setShown(shown + ROWS_AT_ONCE)} />}
    </>
  );
}
