import type { ComponentChildren, VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { counted, wordsOf } from "../format.js";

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
  // Each key counts, as a tap on a button need not end the typing first.
  const take = ({ currentTarget }: { currentTarget: HTMLInputElement }): void => {
    if (currentTarget.value === "") return;
    props.onChange(Math.min(most, Math.max(least, Math.round(currentTarget.valueAsNumber))));
  };
  const show = (input: HTMLInputElement | null): void => {
    if (input && input !== document.activeElement) input.valueAsNumber = value;
  };
  return (
    <label class="field">
      <span>{label}</span>
      <input
        ref={show}
        type="number"
        min={least}
        max={most}
        onInput={take}
        onBlur={({ currentTarget }) => (currentTarget.valueAsNumber = value)}
      />
    </label>
  );
}

/** A ref for a field. Writing only what has changed leaves a half-typed value alone when an answer arrives. */
export function useWritten(text: string): (input: HTMLInputElement | null) => void {
  const written = useRef("");
  return (input) => {
    if (input && written.current !== text) input.value = text;
    if (input) written.current = text;
  };
}

/** Text that wraps between its words, even where no space parts them. */
export const Name = ({ text }: { text: string }): VNode => (
  <>{wordsOf(text).flatMap((word, at) => [word, <wbr key={at} />])}</>
);

export function Chip(props: { children: ComponentChildren; onRemove(): void }): VNode {
  return (
    <button type="button" class="chip" title="Remove" onClick={props.onRemove}>
      <span>{props.children}</span>
      <span aria-hidden="true">×</span>
    </button>
  );
}

export function Sheet(props: {
  class?: string;
  header: readonly string[];
  children: ComponentChildren;
}): VNode {
  return (
    <div class={`sheet ${props.class ?? ""}`}>
      <table>
        <thead>
          <tr>
            {props.header.map((name, at) => (
              <th key={at}>{name}</th>
            ))}
          </tr>
        </thead>
        <tbody>{props.children}</tbody>
      </table>
    </div>
  );
}

/** Says where a list stops, and offers the rest if there is a way to it. */
export function More(props: {
  shown: number;
  total: number;
  noun: string;
  onMore?(): void;
}): VNode | null {
  if (props.shown >= props.total) return null;
  return (
    <p class="summary rest">
      The first {props.shown.toLocaleString("en")} of {counted(props.total, props.noun)} are shown.{" "}
      {props.onMore && (
        <button type="button" class="quiet" onClick={props.onMore}>
          Show more
        </button>
      )}
    </p>
  );
}

/** A share, as a bar. */
export const Bar = ({ share, tone = "posterior" }: { share: number; tone?: string }): VNode => (
  <span class="track">
    <span class={tone} style={{ width: `${100 * share}%` }} />
  </span>
);

/** Picks among names that may be any text, such as a number or `__proto__`. */
export function NameSelect(props: {
  label: string;
  value: string;
  names: readonly string[];
  onChange(name: string): void;
}): VNode {
  const { label, value, names } = props;
  return (
    <Select
      label={label}
      value={String(names.indexOf(value))}
      options={Object.fromEntries(names.entries())}
      onChange={(at) => props.onChange(names[Number(at)])}
    />
  );
}

/** The name that was wished for if it is still on offer, and else the first. */
export const offered = (names: readonly string[], wish: string | undefined): string =>
  names.find((name) => name === wish) ?? names[0];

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
