import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { counted, percent } from "../format.js";
import type { Draft, Effort, Kind, Reading } from "../protocol.js";
import { Disclosure, Notices, Select } from "./controls.js";
import { ReadingOptions } from "./reading-options.js";

const KINDS: Record<Kind, string> = {
  category: "Labels",
  integer: "Whole numbers",
  real: "Numbers",
  date: "Dates",
  text: "Text, not modelled",
};
const EFFORTS: Record<Effort, string> = {
  quick: "Quick",
  default: "Thorough",
  best: "Best, and slow",
};

/** The columns as they were read, to be checked before fitting. */
export function Setup(props: {
  table: Draft;
  reading: Reading;
  busy: boolean;
  onReread(reading: Reading): void;
  onFit(ignore: readonly string[], effort: Effort): void;
}): VNode {
  const { table, reading, busy } = props;
  const [effort, setEffort] = useState<Effort>("quick");
  const [unticked, setUnticked] = useState<readonly string[]>([]);
  const ignore = unticked.filter((name) => table.columns.some((column) => column.name === name));
  const toggle = (name: string): void =>
    setUnticked(
      ignore.includes(name) ? ignore.filter((other) => other !== name) : [...ignore, name],
    );
  const retype = (name: string, kind: Kind): void =>
    props.onReread({ ...reading, types: { ...reading.types, [name]: kind } });

  return (
    <section class="setup">
      <div class="titlebar">
        <div>
          <h1>{table.name}</h1>
          <p>
            {counted(table.rows, "row")}, {counted(table.columns.length, "column")}. Check the
            types, then fit.
          </p>
        </div>
        <Select
          label="Effort"
          value={effort}
          options={EFFORTS}
          disabled={busy}
          onChange={setEffort}
        />
        <button
          type="button"
          class="primary"
          disabled={busy}
          onClick={() => props.onFit(ignore, effort)}
        >
          Fit model
        </button>
      </div>
      <Notices notices={table.notices} />
      <div class="sheet">
        <table>
          <thead>
            <tr>
              <th>Column</th>
              <th>Type</th>
              <th class="roomy">Empty</th>
              <th class="roomy">Examples</th>
            </tr>
          </thead>
          <tbody>
            {table.columns.map(({ name, kind, empty, examples }) => (
              <tr key={name}>
                <th scope="row">
                  <label class="tick">
                    <input
                      type="checkbox"
                      checked={kind !== "text" && !ignore.includes(name)}
                      disabled={kind === "text"}
                      onChange={() => toggle(name)}
                    />
                    {name}
                  </label>
                </th>
                <td>
                  <Select
                    bare
                    label={`Type of ${name}`}
                    value={kind}
                    options={KINDS}
                    onChange={(next) => retype(name, next)}
                  />
                </td>
                <td class="roomy muted">{empty > 0 ? percent(empty / table.rows) : "none"}</td>
                <td class="roomy muted examples">{examples.join("  ·  ")}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      <Disclosure title="Reading options">
        <ReadingOptions key={reading} reading={reading} onApply={props.onReread} />
      </Disclosure>
    </section>
  );
}
