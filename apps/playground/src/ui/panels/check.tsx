import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call } from "../../client.js";
import { checkCode } from "../../code.js";
import { counted, percent } from "../../format.js";
import {
  type Checking,
  type CheckView,
  cellKey,
  isRepaired,
  keyOf,
  type Verdicts,
} from "../../protocol.js";
import { update } from "../../store.js";
import { Bar, Code, FileButton, More, Name, NameSelect, Notices, Sheet } from "../controls.js";
import { Pending, useAnswer } from "../job.js";
import { Downloads, type Offer, tableOffers } from "../saving.js";
import type { Use } from "../use-opening.js";
import type { PanelProps } from "./panel.js";

const CELLS_AT_ONCE = 100;

function Drift({ columns }: Pick<CheckView, "columns">): VNode {
  return (
    <div class="cards">
      {columns
        .filter(({ drifted }) => drifted)
        .map(({ name, reason, shares = [] }) => (
          <section class="card" key={name} aria-label={`Drift of ${name}`}>
            <h2>
              <Name text={name} /> has drifted
            </h2>
            <p class="summary">
              {reason}
              {shares.length > 0 && " The model's rows are grey, and this file's green."}
            </p>
            {shares.map(({ label, expected, found }) => (
              <div class="line" key={label}>
                <span>{label}</span>
                <span>
                  <Bar share={expected} tone="prior" />
                  <Bar share={found} />
                </span>
                <span class="share">
                  {percent(expected)} → {percent(found)}
                </span>
              </div>
            ))}
          </section>
        ))}
    </div>
  );
}

function Findings(props: {
  view: CheckView;
  verdicts: Verdicts;
  onChange(verdicts: Verdicts): void;
}): VNode {
  const { view, verdicts, onChange } = props;
  const { cells, columns } = view;
  const [shown, setShown] = useState(CELLS_AT_ONCE);
  const decideAll = (verdict: boolean): void =>
    onChange(new Map(cells.map((cell) => [cellKey(cell), verdict])));
  const rows = new Map(
    view.excerpts.map(({ row, texts }) => [
      row,
      texts.map((text, at) => `${columns[at].name}: ${text}`).join(" · "),
    ]),
  );
  return (
    <>
      <div class="toolbar">
        <span class="muted">
          The download has{" "}
          {counted(cells.filter((cell) => isRepaired(cell, verdicts)).length, "repair")}. Only the
          surest are accepted for you, as a true rarity can look like a slip.
        </span>
        <button type="button" onClick={() => decideAll(true)}>
          Accept all
        </button>
        <button type="button" onClick={() => decideAll(false)}>
          Refuse all
        </button>
      </div>
      <Sheet class="findings" header={["Row", "Cell", "Why", "Repair"]}>
        {cells.slice(0, shown).map((cell) => (
          <tr key={cellKey(cell)}>
            <td class="muted">{cell.row}</td>
            <td>
              <small>
                <Name text={cell.column} />
              </small>
              <mark>{cell.value || "empty"}</mark>
            </td>
            <td>
              {cell.reason}{" "}
              <span class="muted">Wrong with a chance of {percent(cell.probability)}.</span>
              {rows.has(cell.row) && (
                <details>
                  <summary>Its row</summary>
                  <small>{rows.get(cell.row)}</small>
                </details>
              )}
            </td>
            <td>
              {cell.suggestion === null ? (
                <span class="muted">No repair is known</span>
              ) : (
                <label class="tick">
                  <input
                    type="checkbox"
                    aria-label={`Repair ${cell.column} in row ${cell.row} to ${cell.suggestion || "empty"}`}
                    checked={isRepaired(cell, verdicts)}
                    onChange={({ currentTarget }) =>
                      onChange(new Map(verdicts).set(cellKey(cell), currentTarget.checked))
                    }
                  />
                  {cell.suggestion || "empty"}
                </label>
              )}
            </td>
          </tr>
        ))}
      </Sheet>
      <More
        shown={Math.min(shown, cells.length)}
        total={view.wrongCells}
        noun="cell"
        onMore={shown < cells.length ? () => setShown(shown + CELLS_AT_ONCE) : undefined}
      />
    </>
  );
}

function Report({ model, settings, set, order }: PanelProps & { order: Checking }): VNode {
  const asking = useAnswer("check", order, "Checking", "The table could not be checked");
  const view = asking.answer;
  const key = keyOf(order.table);
  const verdicts = settings.verdicts.get(key) ?? new Map();
  const name = order.table.file.name.replace(/\.\w+(\.gz)?$/, "");
  const offers: Offer[] = [
    ...tableOffers(`${name}-repaired`, (saving, options) =>
      call("saveRepaired", { ...order, verdicts, ...saving }, options),
    ),
    {
      label: "List of wrong cells",
      name: `${name}-wrong-cells`,
      make: (options) => call("saveFindings", { ...order, verdicts, format: "csv" }, options),
    },
  ];
  return (
    <>
      <Downloads offers={offers} disabled={!view} />
      {settings.showCode && <Code text={checkCode(model, order)} />}
      <Pending asking={asking} />
      {view && (
        <>
          <p class="verdict" role="status">
            <strong class={view.passed ? "" : "refusal"}>
              {view.passed ? "The table passes." : "The table fails."}
            </strong>{" "}
            In {counted(view.rows, "row")}, {counted(view.wrongCells, "cell")} may be wrong.
            {order.model &&
              !view.columns.some(({ drifted }) => drifted) &&
              " No column has drifted."}
          </p>
          <Notices notices={[...view.failures, ...view.notices]} />
          <Drift columns={view.columns} />
          {view.cells.length > 0 && (
            <Findings
              view={view}
              verdicts={verdicts}
              onChange={(next) => set({ verdicts: new Map(settings.verdicts).set(key, next) })}
            />
          )}
        </>
      )}
    </>
  );
}

/** The fitted table is judged by itself, as a model has learned its wrong cells too. Others are judged by the model. */
export function Check(props: PanelProps): VNode {
  const { project, model, settings, set } = props;
  const own = model.recipe?.table;
  const second = project.second ?? project.table;
  const order =
    own && !(second && settings.checksSecond)
      ? { table: own }
      : second && { table: second, model: model.source };
  const use: Use = async (table, options) => {
    await call("check", { table, model: model.source }, options);
    update(project.id, () => ({ second: table }));
    set({ checksSecond: true });
  };
  const names = [`${own?.file.name}, by itself`, `${second?.file.name}, against the model`];
  return (
    <>
      <div class="toolbar">
        {own && second ? (
          <NameSelect
            label="Table"
            value={names[Number(settings.checksSecond)]}
            names={names}
            onChange={(name) => set({ checksSecond: name === names[1] })}
          />
        ) : (
          <span class="muted">
            {order
              ? `Wrong cells in ${names[own ? 0 : 1]}.`
              : "A saved model holds no rows. Choose a table that has its columns."}
          </span>
        )}
        <FileButton onFile={(file) => props.onFile(file, use)}>
          Check a later file for drift
        </FileButton>
      </div>
      {order && <Report {...props} order={order} />}
    </>
  );
}
