import type { VNode } from "preact";
import { groupCode } from "../../code.js";
import { FEW_ROWS, percent, percentRange } from "../../format.js";
import type { GroupSetup, GroupView, Plot } from "../../protocol.js";
import { partsOf } from "../../selection.js";
import { spellNear } from "../../spelling.js";
import { Bar, Code, Name, NameSelect, offered, Sheet } from "../controls.js";
import { Pending, useAnswer } from "../job.js";
import { Inherited, type PanelProps } from "./panel.js";

function GroupRows({
  groups,
  plot,
  label,
}: {
  groups: readonly GroupView[];
  plot: Plot;
  label?: string;
}): VNode {
  const spell = (value: number): string =>
    plot.kind === "category" ? percent(value) : spellNear(plot, value);
  const estimates = groups.map(({ estimate }) => estimate);
  const zero = plot.kind === "date" ? plot.starts[0] : Math.min(0, ...estimates);
  const reach = Math.max(...estimates) - zero || 1;
  function inFile({ tally }: GroupView): string {
    if (!tally?.rows) return "";
    return spell(
      plot.kind === "category"
        ? tally.counts[plot.labels.indexOf(label ?? "")] / tally.rows
        : (tally.mean ?? 0),
    );
  }
  return (
    <Sheet
      class="groups"
      header={[
        "Group",
        label === undefined ? "Mean" : "Probability",
        "90% interval",
        "In the file",
        "Rows",
      ]}
    >
      {groups.map((group) => {
        const { name, estimate, interval, tally, support } = group;
        const rows = tally?.rows ?? support;
        return (
          <tr key={name}>
            <th scope="row">
              <Name text={name} />
            </th>
            <td class="estimate">
              {spell(estimate)}
              <Bar share={(estimate - zero) / reach} />
            </td>
            <td class="muted">
              {interval &&
                (plot.kind === "category"
                  ? percentRange(interval)
                  : interval.map(spell).join(" to "))}
            </td>
            <td>{inFile(group)}</td>
            <td>
              {rows !== undefined &&
                `${tally ? "" : "about "}${Math.round(rows).toLocaleString("en")} `}
              {rows !== undefined && rows < FEW_ROWS && <span class="caution">few</span>}
            </td>
          </tr>
        );
      })}
    </Sheet>
  );
}

export function Groups(props: PanelProps): VNode {
  const { model, table, settings, set } = props;
  const { groups: wish, selection } = settings;
  const { plots } = model;
  const parts = partsOf(plots);
  const names = [...plots, ...parts].map(({ name }) => name);
  const few = plots.find((plot) => plot.kind === "category" && plot.labels.length <= 12);
  const by = offered(names, wish.by ?? few?.name ?? parts[0]?.name);
  const others = plots.filter(({ name }) => name !== by);
  const plot =
    others.find(({ name }) => name === wish.target) ??
    others.find(({ kind }) => kind === "real" || kind === "integer") ??
    others[0];
  const label = plot.kind === "category" ? offered(plot.labels, wish.label) : undefined;
  const setup = { by, target: plot.name, label };
  const change = (part: Partial<GroupSetup>): void => set({ groups: { ...setup, ...part } });
  const asking = useAnswer(
    "group",
    { model: model.source, table, selection, ...setup },
    "Grouping",
  );
  return (
    <>
      <div class="toolbar">
        <NameSelect
          label="Show"
          value={plot.name}
          names={others.map(({ name }) => name)}
          onChange={(target) => change({ target })}
        />
        {plot.kind === "category" && (
          <NameSelect
            label="being"
            value={label ?? ""}
            names={plot.labels}
            onChange={(next) => change({ label: next })}
          />
        )}
        <NameSelect
          label="Group by"
          value={by}
          names={names}
          onChange={(next) => change({ by: next })}
        />
        <Inherited {...props} />
      </div>
      {settings.showCode && <Code text={groupCode(model, selection, setup)} />}
      <Pending asking={asking} />
      {asking.answer && <GroupRows groups={asking.answer} plot={plot} label={label} />}
    </>
  );
}
