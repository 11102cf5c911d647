import type { ComponentChildren, VNode } from "preact";
import { useRef, useState } from "preact/hooks";

export function download(name: string, contents: Blob): void {
  const link = Object.assign(document.createElement("a"), { download: name });
  link.href = URL.createObjectURL(contents);
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function FileButton(props: {
  children: string;
  primary?: boolean;
  onFile(file: File): void;
}): VNode {
  const input = useRef<HTMLInputElement | null>(null);
  const take = ({ currentTarget }: { currentTarget: HTMLInputElement }): void => {
    const file = currentTarget.files?.[0];
    // Choosing the same file again, perhaps mended, must count as a change.
    currentTarget.value = "";
    if (file) props.onFile(file);
  };
  return (
    <>
      <button
        type="button"
        class={props.primary ? "primary" : ""}
        onClick={() => input.current?.click()}
      >
        {props.children}
      </button>
      <input ref={input} type="file" hidden onChange={take} />
    </>
  );
}

export function Select<Value extends string>(props: {
  label: string;
  /** Whether the label is only for screen readers. */
  bare?: boolean;
  value: Value;
  options: Readonly<Record<Value, string>>;
  disabled?: boolean;
  onChange(value: NoInfer<Value>): void;
}): VNode {
  return (
    <label class="field">
      <span class={props.bare ? "unseen" : ""}>{props.label}</span>
      <select
        aria-label={props.label}
        value={props.value}
        disabled={props.disabled}
        onChange={({ currentTarget }) => props.onChange(currentTarget.value as Value)}
      >
        {Object.entries<string>(props.options).map(([value, text]) => (
          <option key={value} value={value}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}

/** A whole number, held to its limits. */
export function Count(props: {
  label: string;
  value: number;
  least: number;
  most: number;
  onChange(value: number): void;
}): VNode {
  const { label, value, least, most } = props;
  const take = ({ currentTarget }: { currentTarget: HTMLInputElement }): void => {
    const held = Math.min(most, Math.max(least, Math.round(currentTarget.valueAsNumber) || 0));
    currentTarget.valueAsNumber = held;
    props.onChange(held);
  };
  return (
    <label class="field">
      <span>{label}</span>
      <input type="number" min={least} max={most} defaultValue={String(value)} onChange={take} />
    </label>
  );
}

export function Notices({ notices }: { notices: readonly string[] }): VNode | null {
  if (notices.length === 0) return null;
  return (
    <ul class="notices">
      {notices.map((notice) => (
        <li key={notice}>{notice}</li>
      ))}
    </ul>
  );
}

export function Disclosure(props: { title: string; children: ComponentChildren }): VNode {
  return (
    <details class="disclosure">
      <summary>{props.title}</summary>
      {props.children}
    </details>
  );
}

export function Code({ text }: { text: string }): VNode {
  const [copied, setCopied] = useState("");
  const copy = (): void => void navigator.clipboard.writeText(text).then(() => setCopied(text));
  return (
    <section class="code" aria-label="Code">
      <pre>
        <code>{text}</code>
      </pre>
      {navigator.clipboard && (
        <button type="button" onClick={copy}>
          {copied === text ? "Copied" : "Copy"}
        </button>
      )}
    </section>
  );
}
