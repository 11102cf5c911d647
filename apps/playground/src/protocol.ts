/** What the page and its worker say to each other. Tables and models never leave the worker. */
import type { Edge, FitOptions, Knowledge, Progress, ReadOptions } from "tracta";

export interface Sample {
  readonly title: string;
  readonly about: string;
  readonly credit: string;
  readonly name: string;
  readonly text: string;
}

export type Reading = Pick<
  ReadOptions,
  | "dateOrder"
  | "decimal"
  | "delimiter"
  | "encoding"
  | "everyRow"
  | "header"
  | "labelCase"
  | "missing"
  | "sheet"
  | "types"
>;
export type Kind = NonNullable<Reading["types"]>[string];
export type Effort = NonNullable<FitOptions["effort"]>;
export type FillMethod = "mean" | "mode" | "sample";

/** A table that was read, and waits to be fitted. */
export interface Draft {
  readonly name: string;
  readonly rows: number;
  readonly notices: readonly string[];
  readonly columns: readonly {
    readonly name: string;
    readonly kind: Kind;
    readonly empty: number;
    readonly examples: readonly string[];
  }[];
}

export interface LabelPlot {
  readonly kind: "category";
  readonly name: string;
  readonly labels: readonly string[];
}

/** Bin i holds the values from `starts[i]` up to and including `tops[i]`; the outer two are open. */
export interface RangePlot {
  readonly kind: "integer" | "real" | "date";
  readonly name: string;
  readonly starts: readonly number[];
  readonly tops: readonly number[];
}

export type Plot = LabelPlot | RangePlot;

/** The probability of each label or bin of a column. */
export interface Shape {
  readonly masses: readonly number[];
  readonly mean?: number;
}

export interface Answer {
  readonly probability: number;
  /** By plot. */
  readonly shapes: readonly Shape[];
}

export interface ModelView {
  /** The name of its file, without the extension. */
  readonly name: string;
  readonly rows: number;
  readonly backend: string;
  readonly notices: readonly string[];
  /** A sentence each. */
  readonly facts: readonly string[];
  readonly plots: readonly Plot[];
  readonly prior: Answer;
  /** The file whose gaps and odd rows are asked about, if there is one. */
  readonly table: string | undefined;
  readonly encoding?: string;
}

/** Dates are milliseconds since 1970. */
export interface Range {
  readonly atLeast?: number;
  readonly atMost?: number;
}
export type Choice = readonly string[] | Range;
/** By the name of the column. */
export type Selection = ReadonlyMap<string, Choice>;

export interface Cell {
  readonly text: string;
  readonly marked?: boolean;
  readonly note?: string;
}

/** The first rows of a result, and all of it as a file. */
export interface Listing {
  readonly summary: string;
  readonly header: readonly string[];
  readonly rows: readonly (readonly Cell[])[];
  readonly csv: Blob;
}

export interface CausalSetup {
  readonly score: "bge" | "bdeu";
  readonly columns: readonly string[];
}
export type EdgeKnowledge = Required<Knowledge>;

export interface WeighedEdge extends Edge {
  readonly probability: number;
  readonly effect?: number;
}

export interface CausalView {
  readonly columns: readonly string[];
  readonly ignored: readonly string[];
  readonly notices: readonly string[];
  readonly edges: readonly WeighedEdge[];
}

export interface Calls {
  open(order: { file: File; reading: Reading; backend: string }): Draft | ModelView;
  fit(order: { ignore: readonly string[]; effort: Effort; backend: string }): ModelView;
  useBackend(order: { backend: string }): ModelView;
  useTable(order: { file: File; reading: Reading }): ModelView;
  ask(order: { selection: Selection }): Answer;
  fillGaps(order: { method: FillMethod }): Listing;
  findOddRows(order: { count: number }): Listing;
  drawRows(order: { count: number; seed: number; selection: Selection }): Listing;
  save(order: object): Blob;
  findCauses(order: CausalSetup): CausalView;
  weighEdges(order: EdgeKnowledge): WeighedEdge[];
  saveCauses(order: object): Blob;
}

export type Order<Name extends keyof Calls> = Parameters<Calls[Name]>[0];
export type Result<Name extends keyof Calls> = ReturnType<Calls[Name]>;

export interface Failure {
  readonly code: string;
  readonly message: string;
  /** The reading options that could get past it. */
  readonly options?: readonly string[];
}

export type Request = { id: number } & ({ name: keyof Calls; order: unknown } | { cancel: true });
export type Reply = { id: number } & (
  | { progress: Progress }
  | { result: unknown }
  | { failure: Failure }
);
