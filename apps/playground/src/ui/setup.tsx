import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import { counted, percent } from "../format.js";
import type { Draft, Effort, Kind, Reading, Recipe } from "../protocol.js";
import { toggled } from "../selection.js";
import { update } from "../store.js";
import { Disclosure, Name, Notices, Select } from "./controls.js";
import { Facts } from "./facts.js";
import { JobStatus, Pending, useAnswer } from "./job.js";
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
  id: string;
  recipe: Recipe;
  draft: Draft;
  /** Whether any fit is under way. */
  isFitting: boolean;
  onFit(recipe: Recipe): void;
}): VNode {
  const { id, recipe, isFitting } = props;
  const { reading, file } = recipe.table;
  const change = (changeOf: (now: Recipe) => Partial<Recipe>): void =>
    update(id, ({ recipe: now = recipe }) => ({ recipe: { ...now, ...changeOf(now) } }));
  const reread = (changeOf: (now: Reading) => Reading): void =>
    change(({ table }) => ({ table: { ...table, reading: changeOf(table.reading) } }));
  const retype = (name: string, kind: Kind): void =>
    reread((now) => ({ ...now, types: { ...now.types, [name]: kind } }));
  const toggle = (name: string): void =>
    change(({ ignore }) => ({ ignore: toggled(ignore, name) }));

  const read = useAnswer(
    "describe",
    { table: recipe.table },
    "Reading",
    "The table cannot be read like this",
  );
  useEffect(() => {
    if (read.answer) update(id, () => ({ draft: read.answer }));
  }, [read.answer]);
  const table = read.last ?? props.draft;
  const wished = new Map(Object.entries(reading.types ?? {}));
  const ignore = recipe.ignore.filter((name) =>
    table.columns.some((column) => column.name === name),
  );
  const facts = useAnswer(
    "findFacts",
    read.answer && !isFitting ? { table: recipe.table, ignore } : undefined,
    "Looking for facts",
    "No facts could be found",
  );
  const found = facts.answer ?? (isFitting ? facts.last : undefined);

  return (
    <fieldset class="setup" disabled={isFitting}>
      <div class="titlebar">
        <div>
          <h1>
            <Name text={file.name} />
          </h1>
          <p>
            {counted(table.rows, "row")}, {counted(table.columns.length, "column")}.{" "}
            {isFitting
              ? "The set-up is locked until the fit ends or is cancelled."
              : "Check the types, then fit."}
          </p>
        </div>
        <Select
          label="Effort"
          value={recipe.effort}
          options={EFFORTS}
          onChange={(effort) => change(() => ({ effort }))}
        />
        <button
          type="button"
          class="primary"
          disabled={!read.answer}
          onClick={() => props.onFit({ ...recipe, ignore })}
        >
          Fit model
        </button>
      </div>
      <div class="status">
        <Pending asking={read} />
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
                    <span>
                      <Name text={name} />
                    </span>
                  </label>
                </th>
                <td>
                  <Select
                    bare
                    label={`Type of ${name}`}
                    value={wished.get(name) ?? kind}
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
      {found && (
        <Facts
          facts={found}
          off={recipe.withoutFacts}
          onChange={(withoutFacts) => change(() => ({ withoutFacts }))}
        />
      )}
      {facts.job.progress && (
        <p class="summary rest">Looking for facts that hold throughout the table…</p>
      )}
      {facts.job.failure && <JobStatus job={facts.job} />}
      <Disclosure title="Reading options">
        <ReadingOptions key={reading} reading={reading} onApply={(next) => reread(() => next)} />
      </Disclosure>
    </fieldset>
  );
}
