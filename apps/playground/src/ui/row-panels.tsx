import type { ComponentChildren, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { type CallOptions, call } from "../client.js";
import { drawCode, fillCode, oddRowsCode } from "../code.js";
import { describeChoice } from "../format.js";
import type { FillMethod, Listing, ModelView, Selection } from "../protocol.js";
import { Code, Count, download, FileButton, Select } from "./controls.js";
import { JobStatus, useJob } from "./job.js";

interface PanelProps {
  readonly model: ModelView;
  readonly showCode: boolean;
}
type TableProps = PanelProps & { onTable(file: File): void };

const METHODS: Record<FillMethod, string> = {
  mean: "Expected value",
  mode: "Most probable value",
  sample: "Random draw",
};

function Rows({ header, rows }: Listing): VNode {
  return (
    <div class="sheet listing">
      <table>
        <thead>
          <tr>
            {header.map((name, at) => (
              <th key={at}>{name}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((cells) => (
            <tr key={cells[0].text}>
              {cells.map(({ text, marked, note }, at) => (
                <td key={at}>
                  {marked ? <mark>{text}</mark> : text}
                  {note && <small>{note}</small>}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** Shows the rows that `list` gives. It asks again whenever the model or the code changes. */
function Panel(
  props: PanelProps & {
    code: string;
    suffix: string;
    children: ComponentChildren;
    list(options: CallOptions): Promise<Listing>;
  },
): VNode {
  const { model, code } = props;
  const job = useJob();
  const [listing, setListing] = useState<Listing | undefined>(undefined);
  useEffect(() => {
    setListing(undefined);
    job.run("Working", "There is no answer", async (options) => {
      const found = await props.list(options);
      if (!options.signal?.aborted) setListing(found);
    });
  }, [model, code]);
  const save = (): void => listing && download(`${model.name}-${props.suffix}.csv`, listing.csv);
  return (
    <>
      <div class="toolbar">
        {props.children}
        <button type="button" class="primary" disabled={!listing} onClick={save}>
          Download CSV
        </button>
      </div>
      {props.showCode && <Code text={code} />}
      <JobStatus job={job} />
      <p class="summary" role="status">
        {listing?.summary}
      </p>
      {listing && listing.rows.length > 0 && <Rows {...listing} />}
    </>
  );
}

export function NoTable({ onTable }: Pick<TableProps, "onTable">): VNode {
  return (
    <div class="dropzone">
      <strong>A saved model holds no rows</strong>
      <span>Choose a table that has its columns.</span>
      <FileButton primary onFile={onTable}>
        Choose a table
      </FileButton>
    </div>
  );
}

function TablePanel(props: TableProps & Parameters<typeof Panel>[0]): VNode {
  const { model, onTable } = props;
  if (model.table === undefined) return <NoTable onTable={onTable} />;
  return (
    <Panel {...props}>
      {props.children}
      <span class="muted">in {model.table}</span>
      <FileButton onFile={onTable}>Use another table</FileButton>
    </Panel>
  );
}

export function FillGaps(props: TableProps): VNode {
  const [method, setMethod] = useState<FillMethod>("mean");
  return (
    <TablePanel
      {...props}
      suffix="filled"
      code={fillCode(props.model, method)}
      list={(options) => call("fillGaps", { method }, options)}
    >
      <Select label="Fill with" value={method} options={METHODS} onChange={setMethod} />
    </TablePanel>
  );
}

export function OddRows(props: TableProps): VNode {
  const [count, setCount] = useState(20);
  return (
    <TablePanel
      {...props}
      suffix="odd-rows"
      code={oddRowsCode(props.model, count)}
      list={(options) => call("findOddRows", { count }, options)}
    >
      <Count label="Rows" value={count} least={1} most={100} onChange={setCount} />
    </TablePanel>
  );
}

export function DrawRows({ selection, ...props }: PanelProps & { selection: Selection }): VNode {
  const [count, setCount] = useState(100);
  const [seed, setSeed] = useState(0);
  const order = { count, seed, selection };
  const conditions = props.model.plots.flatMap((plot) => {
    const choice = selection.get(plot.name);
    return choice ? `${plot.name} ${describeChoice(plot, choice)}` : [];
  });
  return (
    <Panel
      {...props}
      suffix="sample"
      code={drawCode(props.model, order)}
      list={(options) => call("drawRows", order, options)}
    >
      <Count label="Rows" value={count} least={1} most={1_000_000} onChange={setCount} />
      <Count label="Seed" value={seed} least={0} most={2 ** 31} onChange={setSeed} />
      <span class="muted">
        {conditions.length > 0
          ? `where ${conditions.join(", and ")}`
          : "A selection under Explore applies here too."}
      </span>
    </Panel>
  );
}
