import type { VNode } from "preact";
import { call } from "../../client.js";
import { copyCode } from "../../code.js";
import { percent } from "../../format.js";
import type { CopyView } from "../../protocol.js";
import { Code, Count, Disclosure, Name, Notices, Sheet } from "../controls.js";
import { Pending, useAnswer } from "../job.js";
import { Downloads, tableOffers } from "../saving.js";
import { Rows, type TableProps } from "./panel.js";

/** An audit needs so many. */
const LEAST_ROWS = 20;

function AuditOf({ view: { audit, failures, treatments } }: { view: CopyView }): VNode {
  const figures = [
    [
      audit.told.toFixed(2),
      "AUC of telling it from the real rows: 0.5 is the best, and 1 the worst",
    ],
    [percent(audit.copies), "copies of a real row, beyond the real rows' own repeats"],
    [percent(audit.nearCopies), "near copies of a real row"],
    [percent(audit.brokenFacts), "rows that break a fact of the table"],
  ];
  const passed = failures.length === 0;
  return (
    <>
      <p class="verdict" role="status">
        <strong class={passed ? "" : "refusal"}>
          The copy {passed ? "passes" : "fails"} its audit.
        </strong>{" "}
        <span class="muted">An audit is a measurement, and no guarantee of privacy.</span>
      </p>
      <Notices notices={failures} />
      <div class="figures">
        {figures.map(([figure, meaning]) => (
          <div class="card chance" key={meaning}>
            <output>{figure}</output>
            <span>{meaning}</span>
          </div>
        ))}
      </div>
      <Disclosure title="What became of each column">
        <Sheet header={["Column", "Its cells", "Distance from the real ones, 0 to 1"]}>
          {treatments.map(({ name, text, distance }) => (
            <tr key={name}>
              <th scope="row">
                <Name text={name} />
              </th>
              <td>{text}</td>
              <td>{distance?.toFixed(3)}</td>
            </tr>
          ))}
        </Sheet>
      </Disclosure>
    </>
  );
}

export function SyntheticCopy({ model, table, settings, set }: TableProps): VNode {
  const { copyRows: count = Math.max(LEAST_ROWS, model.rows || 1000), seed } = settings;
  const order = { table, ignore: model.recipe?.ignore ?? [], count, seed };
  const asking = useAnswer("copy", order, "Making a copy", "No copy could be made");
  const view = asking.answer;
  return (
    <>
      <div class="toolbar">
        <Count
          label="Rows"
          value={count}
          least={LEAST_ROWS}
          most={1_000_000}
          onChange={(copyRows) => set({ copyRows })}
        />
        <Count
          label="Seed"
          value={seed}
          least={0}
          most={2 ** 31}
          onChange={(next) => set({ seed: next })}
        />
        <span class="muted">
          A stand-in for {table.file.name}, with new keys and made-up personal details. Unticked
          columns are left out.
        </span>
      </div>
      <Downloads
        offers={tableOffers(`${model.name}-synthetic`, (saving, options) =>
          call("saveCopy", { ...order, ...saving }, options),
        )}
      />
      {settings.showCode && <Code text={copyCode(order)} />}
      <Pending asking={asking} />
      {view && <AuditOf view={view} />}
      {view && <Rows listing={view.listing} />}
    </>
  );
}
