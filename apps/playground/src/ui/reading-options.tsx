import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Reading } from "../protocol.js";
import { Select } from "./controls.js";

const listOf = (text: string): string[] =>
  text
    .split(",")
    .map((item) => item.trim())
    .filter(Boolean)
    .map((item) => (item === '""' ? "" : item));

/** Settles what the reader cannot tell from the file. */
export function ReadingOptions(props: {
  reading: Reading;
  onApply(reading: Reading): void;
}): VNode {
  const { reading } = props;
  const [form, setForm] = useState({
    decimal: reading.decimal ?? "",
    dateOrder: reading.dateOrder ?? "",
    header: String(reading.header ?? ""),
    missing: reading.missing?.map((mark) => mark || '""').join(", ") ?? "",
    encoding: reading.encoding ?? "",
    delimiter: reading.delimiter ?? "",
    everyRow: reading.everyRow ? "true" : "",
    labelCase: reading.labelCase ?? "",
    sheet: String(reading.sheet ?? ""),
    labels: "",
  });
  type Name = keyof typeof form;

  const choice = (name: Name, label: string, options: Record<string, string>): VNode => (
    <Select
      {...{ label, value: form[name], options: { "": "Detect", ...options } }}
      onChange={(value) => setForm({ ...form, [name]: value })}
    />
  );
  const entry = (name: Name, label: string, placeholder: string): VNode => (
    <label class="field">
      <span>{label}</span>
      <input
        {...{ placeholder, value: form[name] }}
        onInput={({ currentTarget }) => setForm({ ...form, [name]: currentTarget.value })}
      />
    </label>
  );

  function apply(event: Event): void {
    event.preventDefault();
    const labelled = listOf(form.labels).map((name) => [name, "category"]);
    props.onApply({
      decimal: (form.decimal || undefined) as Reading["decimal"],
      dateOrder: (form.dateOrder || undefined) as Reading["dateOrder"],
      header: form.header ? form.header === "true" : undefined,
      missing: form.missing ? listOf(form.missing) : undefined,
      encoding: form.encoding || undefined,
      delimiter: form.delimiter || undefined,
      everyRow: form.everyRow === "true",
      labelCase: (form.labelCase || undefined) as Reading["labelCase"],
      sheet: form.sheet || undefined,
      types: { ...reading.types, ...Object.fromEntries(labelled) },
    });
  }

  return (
    <form class="reading" onSubmit={apply}>
      {choice("decimal", "Decimal mark", { point: "Point: 1.5", comma: "Comma: 1,5" })}
      {choice("dateOrder", "Date order", { dmy: "Day first", mdy: "Month first" })}
      {choice("header", "First row", { true: "Column names", false: "Data" })}
      {choice("delimiter", "Separator", {
        ",": "Comma",
        ";": "Semicolon",
        tab: "Tab",
        "|": "Bar",
        space: "Spaces",
      })}
      {choice("everyRow", "Totals and notes", { true: "Read as data" })}
      {choice("labelCase", "Upper and lower case", {
        merge: "One label",
        keep: "Different labels",
      })}
      {entry("missing", "Marks of a missing cell", "n/a, -999")}
      {entry("labels", "Columns to read as labels", "Names")}
      {entry("encoding", "Encoding", "utf-8")}
      {entry("sheet", "Excel sheet", "Name")}
      <button type="submit">Read again</button>
    </form>
  );
}
