import type { VNode } from "preact";
import { counted } from "../format.js";
import type { FactView } from "../protocol.js";

/** What holds throughout a table. Without `onChange`, there is no table to fit again. */
export function Facts(props: {
  facts: readonly FactView[];
  off: readonly FactView[];
  hint?: string;
  disabled?: boolean;
  onChange?(off: readonly FactView[]): void;
}): VNode | null {
  const {
    facts,
    off,
    onChange,
    hint = "A wrong fact does more harm than none, so switch off any that is an accident.",
  } = props;
  const has = (list: readonly FactView[], fact: FactView): boolean =>
    list.some(({ key }) => key === fact.key);
  const all = [...facts, ...off.filter((fact) => !has(facts, fact))];
  if (all.length === 0) return null;
  const toggle = (fact: FactView): void =>
    onChange?.(has(off, fact) ? off.filter(({ key }) => key !== fact.key) : [...off, fact]);
  return (
    <details class="facts" open={props.hint === undefined}>
      <summary>
        {counted(all.length - off.length, "fact")} that every answer keeps
        {off.length > 0 && `, and ${off.length} switched off`}
      </summary>
      <p class="summary">{hint}</p>
      {all.map((fact) => (
        <label class="tick" key={fact.key}>
          <input
            type="checkbox"
            role="switch"
            aria-checked={!has(off, fact)}
            checked={!has(off, fact)}
            disabled={props.disabled || !onChange}
            onChange={() => toggle(fact)}
          />
          {fact.text}
        </label>
      ))}
    </details>
  );
}
