/** What the tabs share. */
import type { VNode } from "preact";
import { call } from "../../client.js";
import type { Project, Settings } from "../../project.js";
import type { Listing, ModelView, TableSource } from "../../protocol.js";
import { choose, describeChoice } from "../../selection.js";
import { update } from "../../store.js";
import { Chip, FileButton, More, Notices, Sheet } from "../controls.js";
import type { Use } from "../use-opening.js";

export interface PanelProps {
  readonly project: Project;
  readonly model: ModelView;
  readonly table: TableSource | undefined;
  readonly settings: Settings;
  set(change: Partial<Settings>): void;
  onFile(file: File, use: Use): void;
}
export type TableProps = PanelProps & { readonly table: TableSource };
export type Panel = (props: PanelProps) => VNode;

export function TableButton({ project, model, onFile, table }: PanelProps): VNode {
  const use: Use = async (source, options) => {
    await call("match", { model: model.source, table: source }, options);
    update(project.id, () => ({ table: source }));
  };
  return (
    <FileButton primary={!table} onFile={(file) => onFile(file, use)}>
      {table ? "Use another table" : "Choose a table"}
    </FileButton>
  );
}

/** The panel, once the model has a table. */
export const needsTable =
  (Inner: (props: TableProps) => VNode): Panel =>
  (props) =>
    props.table ? (
      <Inner {...props} table={props.table} />
    ) : (
      <div class="dropzone">
        <strong>A saved model holds no rows</strong>
        <span>Choose a table that has its columns.</span>
        <TableButton {...props} />
      </div>
    );

/** The selection, each part of which a click removes. */
export function Conditions({
  model,
  settings: { selection },
  set,
  hint,
}: PanelProps & { hint: string }): VNode {
  return (
    <>
      {selection.size === 0 && <span class="muted">{hint}</span>}
      {Array.from(selection, ([name, choice]) => (
        <Chip key={name} onRemove={() => set({ selection: choose(selection, name) })}>
          <strong>{name}</strong> {describeChoice(name, choice, model.plots)}
        </Chip>
      ))}
      {selection.size > 1 && (
        <button type="button" class="quiet" onClick={() => set({ selection: new Map() })}>
          Clear all
        </button>
      )}
    </>
  );
}

export const Inherited = (props: PanelProps): VNode => (
  <div class="inherited">
    <Conditions {...props} hint="A selection under Explore applies here too." />
  </div>
);

export function Rows({ listing, onMore }: { listing: Listing; onMore?(): void }): VNode {
  const { summary, notices = [], header, rows, total } = listing;
  return (
    <>
      <p class="summary" role="status">
        {summary}
      </p>
      <Notices notices={notices} />
      {rows.length > 0 && (
        <Sheet class="listing" header={header}>
          {rows.map((cells) => (
            <tr key={cells[0].text}>
              {cells.map(({ text, marked, wraps }, at) => (
                <td key={at} class={wraps ? "wraps" : undefined}>
                  {marked ? <mark>{text}</mark> : text}
                </td>
              ))}
            </tr>
          ))}
        </Sheet>
      )}
      <More shown={rows.length} total={total} noun="row" onMore={onMore} />
    </>
  );
}
