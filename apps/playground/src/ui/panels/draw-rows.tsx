import type { VNode } from "preact";
import { call } from "../../client.js";
import { drawCode } from "../../code.js";
import { Code, Count } from "../controls.js";
import { Pending, useAnswer } from "../job.js";
import { Downloads, tableOffers } from "../saving.js";
import { Inherited, type PanelProps, Rows } from "./panel.js";

export function DrawRows(props: PanelProps): VNode {
  const { model, settings, set } = props;
  const { count, seed, selection } = settings;
  const order = { model: model.source, count, seed, selection };
  const asking = useAnswer("drawRows", order, "Drawing rows");
  return (
    <>
      <div class="toolbar">
        <Count
          label="Rows"
          value={count}
          least={1}
          most={1_000_000}
          onChange={(next) => set({ count: next })}
        />
        <Count
          label="Seed"
          value={seed}
          least={0}
          most={2 ** 31}
          onChange={(next) => set({ seed: next })}
        />
        <Inherited {...props} />
      </div>
      <Downloads
        offers={tableOffers(`${model.name}-sample`, (saving, options) =>
          call("saveDrawn", { ...order, ...saving }, options),
        )}
      />
      {settings.showCode && <Code text={drawCode(model, order)} />}
      <Pending asking={asking} />
      {asking.answer && <Rows listing={asking.answer} />}
    </>
  );
}
