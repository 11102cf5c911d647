import type { VNode } from "preact";
import type { Selection } from "../../protocol.js";
import { choose, type DatePart, toggled } from "../../selection.js";

/** Conditions on the weekday, the hour and the month of one column. */
export function DateParts(props: {
  parts: readonly DatePart[];
  selection: Selection;
  onSelect(selection: Selection): void;
}): VNode {
  const { parts, selection } = props;
  const chosen = (name: string): readonly string[] =>
    (selection.get(name) ?? []) as readonly string[];
  return (
    <details class="parts">
      <summary>Choose by {parts.map(({ title }) => title).join(", ")}</summary>
      {parts.map(({ name, title, labels }) => (
        <fieldset key={name} class={title} aria-label={name}>
          {labels.map((label) => (
            <button
              type="button"
              key={label}
              aria-pressed={chosen(name).includes(label)}
              onClick={() => props.onSelect(choose(selection, name, toggled(chosen(name), label)))}
            >
              {label}
            </button>
          ))}
        </fieldset>
      ))}
    </details>
  );
}
