/**
 * What the page and its workers say to each other. Every order names the files that it is about, so
 * a worker holds nothing that it could not make again, and cancelled work changes nothing.
 */
import type { ColumnSchema } from "@tracta/data";
import type { ForecastOptions } from "@tracta/gaussian-processes";
import type {
  CheckResult,
  Edge,
  FitOptions,
  Knowledge,
  Progress,
  Question,
  ReadOptions,
  WrongCell,
} from "tracta";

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
export type Interval = readonly [low: number, high: number];

/** A file, and a name for its bytes under which results are cached. */
export interface Source {
  readonly id: string;
  readonly file: File;
}
export interface TableSource extends Source {
  readonly reading: Reading;
}
export interface ModelSource extends Source {
  readonly backend: string;
}

/** A table as it was read. */
export interface Draft {
  readonly rows: number;
  readonly notices: readonly string[];
  readonly columns: readonly {
    readonly name: string;
    readonly kind: Kind;
    readonly empty: number;
    readonly examples: readonly string[];
  }[];
}

export interface FactView {
  /** The same in every fit that finds this fact, as its number is not. */
  readonly key: string;
  readonly text: string;
}

/** All that a fit depends on. */
export interface Recipe {
  readonly table: TableSource;
  readonly ignore: readonly string[];
  readonly effort: Effort;
  readonly withoutFacts: readonly FactView[];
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
  readonly schema: ColumnSchema;
  readonly starts: readonly number[];
  readonly tops: readonly number[];
}

export type Plot = LabelPlot | RangePlot;

/** What the file itself has in one column, among the selected rows in which it is filled. */
export interface Tally {
  readonly rows: number;
  /** By label or bin. */
  readonly counts: readonly number[];
  readonly mean?: number;
}

/** The probability of each label or bin of a column. */
export interface Shape {
  readonly masses: readonly number[];
  readonly mean?: number;
  readonly tally?: Tally;
}

export interface Answer {
  readonly probability: number;
  /** Of the file's rows, where it has the selection's columns. */
  readonly count?: { readonly selected: number; readonly all: number };
  /** By plot. */
  readonly shapes: readonly Shape[];
}

export interface ModelView {
  readonly source: ModelSource;
  /** The name of its file, without the extension. */
  readonly name: string;
  readonly rows: number;
  /** The one that was chosen for `source.backend`. */
  readonly backend: string;
  readonly notices: readonly string[];
  readonly facts: readonly FactView[];
  readonly plots: readonly Plot[];
  readonly prior: readonly Shape[];
  /** What it was made from, unless it was opened as a model. */
  readonly recipe?: Recipe;
  readonly network?: Source;
}

/** Dates are milliseconds since 1970. */
export interface Range {
  readonly atLeast?: number;
  readonly atMost?: number;
}
export type Choice = readonly string[] | Range;
/** By the name of a column, or of a part of a date such as `pickup.hour`. */
export type Selection = ReadonlyMap<string, Choice>;

export interface Cell {
  readonly text: string;
  readonly marked?: boolean;
  readonly wraps?: boolean;
}

/** The first rows of a result. */
export interface Listing {
  readonly summary: string;
  readonly notices?: readonly string[];
  readonly header: readonly string[];
  readonly rows: readonly (readonly Cell[])[];
  readonly total: number;
}

export interface Download {
  readonly contents: Blob;
  readonly extension: string;
  /** How many cells got an apostrophe, lest a spreadsheet run them. */
  readonly guarded?: number;
}

export interface GroupSetup {
  readonly by: string;
  readonly target: string;
  /** The one to give the probability of, if the target has labels. */
  readonly label?: string;
}

export interface GroupView {
  readonly name: string;
  readonly estimate: number;
  readonly interval?: Interval;
  readonly support?: number;
  readonly tally?: Tally;
}

export interface PredictionView {
  readonly predicted: string;
  /** Of the likeliest labels, or else the interval's ends as text. */
  readonly chances?: readonly (readonly [label: string, probability: number])[];
  readonly between?: readonly string[];
  readonly support?: number;
  readonly reasons: readonly { readonly column: string; readonly effect: number }[];
  readonly questions: readonly Question[];
}

export interface CheckView
  extends Pick<
    CheckResult,
    "passed" | "failures" | "rows" | "cells" | "wrongCells" | "columns" | "excerpts"
  > {
  readonly notices: readonly string[];
}
/** By {@link cellKey}, whether to repair a cell. Without an entry, a confident repair is made. */
export type Verdicts = ReadonlyMap<string, boolean>;
export const cellKey = ({ row, column }: { row: number; column: string }): string =>
  `${row} ${column}`;
export const isRepaired = (cell: WrongCell, verdicts: Verdicts): boolean =>
  cell.suggestion !== null && (verdicts.get(cellKey(cell)) ?? cell.confident);

export interface ForecastSetup {
  readonly time: string;
  readonly target: string;
  readonly every: NonNullable<ForecastOptions["every"]> | "auto" | "row";
  readonly combine: "sum" | "mean";
  readonly horizon: number;
}

export interface ForecastView {
  readonly every: ForecastOptions["every"];
  readonly summary: string;
  readonly notices: readonly string[];
  readonly history: readonly { readonly time: number; readonly value: number }[];
  readonly rows: readonly Readonly<Record<"time" | "predicted" | "low" | "high", number>>[];
}

export interface CausalSetup {
  readonly score: "auto" | "bge" | "bdeu";
  readonly columns: readonly string[];
}
export type EdgeKnowledge = Required<Knowledge>;
/** A saved posterior, or what to learn one from. */
export type PosteriorSource = Source | (Rows & CausalSetup);

export interface WeighedEdge extends Edge {
  readonly probability: number;
  readonly effect?: number;
}

export interface CausalView {
  readonly columns: readonly string[];
  readonly ignored: readonly string[];
  readonly notices: readonly string[];
  /** What the posterior was saved with. */
  readonly knowledge: EdgeKnowledge;
}

export interface CopyView {
  readonly listing: Listing;
  readonly treatments: readonly {
    readonly name: string;
    readonly text: string;
    readonly distance?: number;
  }[];
  readonly audit: Readonly<Record<"told" | "copies" | "nearCopies" | "brokenFacts", number>>;
  readonly failures: readonly string[];
}

/** A model, and a table to read as the model's own was. */
export interface Rows {
  readonly model: ModelSource;
  readonly table: TableSource;
}
export interface Selected {
  readonly model: ModelSource;
  readonly table?: TableSource;
  readonly selection: Selection;
}
export interface Saving {
  readonly format: "csv" | "xlsx";
}
export type Filling = Rows & { readonly method: FillMethod };
export type Drawing = Selected & { readonly count: number; readonly seed: number };
/** Without a model, the table is judged by itself. */
export type Checking = Pick<Rows, "table"> & Partial<Rows>;
export type Copying = Pick<Recipe, "table" | "ignore"> & {
  readonly count: number;
  readonly seed: number;
};

export type Opened = { draft: Draft } | { model: ModelView } | { posterior: Source };

export interface ModelCalls {
  open(order: { source: TableSource; backend: string }): Opened;
  describe(order: { table: TableSource }): Draft;
  findFacts(order: Pick<Recipe, "table" | "ignore">): FactView[];
  fit(order: { recipe: Recipe; backend: string }): ModelView;
  /** @returns The backend that was chosen. */
  start(order: { model: ModelSource }): string;
  /** Refuses a table that the model cannot score. */
  match(order: Rows): void;
  ask(order: Selected): Answer;
  /** The 90% intervals of each label, or the one of a mean. */
  findIntervals(order: Selected & { column: string }): Interval[] | undefined;
  group(order: Selected & GroupSetup): GroupView[];
  drawNetwork(order: { network: Source; selection: Selection }): string;
  predict(order: {
    model: ModelSource;
    target: string;
    known: ReadonlyMap<string, string>;
  }): PredictionView;
  savePredictions(order: Rows & Saving & { target: string }): Download;
  fillGaps(order: Filling & { shown: number }): Listing;
  saveFilled(order: Filling & Saving): Download;
  saveFills(order: Filling & Saving): Download;
  check(order: Checking): CheckView;
  saveRepaired(order: Checking & Saving & { verdicts: Verdicts }): Download;
  saveFindings(order: Checking & Saving & { verdicts: Verdicts }): Download;
  drawRows(order: Drawing): Listing;
  saveDrawn(order: Drawing & Saving): Download;
  forecast(order: Rows & ForecastSetup): ForecastView;
  saveForecast(order: Rows & ForecastSetup & Saving): Download;
  findCauses(order: { posterior: PosteriorSource }): CausalView;
  weighEdges(order: { posterior: PosteriorSource; knowledge: EdgeKnowledge }): WeighedEdge[];
  saveCauses(order: Rows & CausalSetup & { knowledge: EdgeKnowledge }): Download;
}

/** Their worker is loaded when it is first needed. */
export interface CopyCalls {
  copy(order: Copying): CopyView;
  saveCopy(order: Copying & Saving): Download;
}

export type Calls = ModelCalls & CopyCalls;
export type Order<Name extends keyof Calls> = Parameters<Calls[Name]>[0];
export type Result<Name extends keyof Calls> = ReturnType<Calls[Name]>;

/** Equal for equal orders. Files are told apart by the `id` beside them. */
export const keyOf = (order: unknown): string =>
  JSON.stringify(order, (_, value) => (value instanceof Map ? [...value] : value));

export interface CallOptions {
  readonly onProgress?: (progress: Progress) => void;
  readonly signal?: AbortSignal;
}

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

/** `crypto.randomUUID` is absent from a page that is served without TLS. */
export const newId = (): string =>
  `${Date.now().toString(36)}-${crypto.getRandomValues(new Uint32Array(1))}`;
