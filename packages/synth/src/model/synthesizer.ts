import {
  BaseModel,
  checkStored,
  createRandom,
  createTask,
  is,
  loadModel,
  type Model,
  type ModelContents,
  type ModelKind,
  type Outline,
  readOptions,
  type TaskOptions,
} from "@tracta/core";
import type { Table } from "@tracta/data";
import type { Catalog, NamedRows } from "@tracta/data/related";
import type { TabularModel } from "@tracta/tabular";
import { collect } from "../related-data.js";
import { generate } from "./generate.js";
import type { Learned } from "./learn.js";
import type { TablePlan } from "./plan.js";
import { summarize, type TableSummary } from "./summary.js";

export interface CopyOptions extends TaskOptions {
  /** How many times as many rows as the real tables have. Copied tables keep theirs. The default is 1. */
  readonly scale?: number;
  readonly seed?: number;
}

/** A model of one table or of several related ones, from which whole copies are drawn. */
export interface Synthesizer extends Model {
  readonly kind: "synthesizer";
  /** The tables with their keys and links, both declared and found. */
  readonly catalog: Catalog;
  /** What becomes of each table and column. */
  readonly tables: readonly TableSummary[];
  /** A copy, table by table and in chunks. Parents come first. */
  stream(options?: CopyOptions): AsyncIterable<NamedRows>;
  /** A copy in memory, by the names of its tables. */
  copy(options?: CopyOptions): Promise<Record<string, Table>>;
  /** Frees the threads of its tables' models. */
  dispose(): Promise<void>;
}

const FORMAT_VERSION = 1;
export const COPY_RULES = {
  scale: is.real(1e-6, 1e4, "Of the real rows."),
  seed: is.whole(),
} as const;

export class FittedSynthesizer extends BaseModel implements Synthesizer {
  readonly kind = "synthesizer";
  readonly tables: readonly TableSummary[];
  readonly #learned: readonly Learned[];

  constructor(
    readonly catalog: Catalog,
    learned: readonly Learned[],
  ) {
    super();
    this.#learned = learned;
    this.tables = summarize(learned.map(({ plan }) => plan));
  }

  stream(options: CopyOptions = {}): AsyncIterable<NamedRows> {
    const { scale = 1, seed = 0 } = readOptions("stream", options, COPY_RULES);
    return generate(this.#learned, scale, createRandom(seed), createTask(options));
  }

  async copy(options?: CopyOptions): Promise<Record<string, Table>> {
    return Object.fromEntries(await collect(this.stream(options)));
  }

  async dispose(): Promise<void> {
    await Promise.all(this.#learned.map(({ model }) => model?.dispose()));
  }

  protected outline(): Outline {
    return {
      title: "A model for synthetic copies",
      columns: this.tables.flatMap((table) =>
        table.columns.map(({ name }) => `${table.name}.${name}`),
      ),
      details: {
        tables: this.tables.length,
        rows: this.tables.reduce((total, { rows }) => total + rows, 0),
      },
    };
  }

  protected toFile(): ModelContents {
    const models = this.#learned.flatMap(({ model }, at) =>
      model ? [[`model.${at}`, model.toBytes()]] : [],
    );
    const meta = { catalog: this.catalog, plans: this.#learned.map(({ plan }) => plan) };
    return { version: FORMAT_VERSION, meta, arrays: Object.fromEntries(models) };
  }
}

export const synthesizerKind: ModelKind<FittedSynthesizer> = {
  version: FORMAT_VERSION,
  async open({ meta, arrays }, options) {
    const { catalog, plans } = meta as { catalog: Catalog; plans: TablePlan[] };
    const names = new Set(plans.map(({ name }) => name));
    const isSound = ({ rows, links }: TablePlan): boolean =>
      Number.isSafeInteger(rows) && rows >= 0 && links.every(({ table }) => names.has(table));
    checkStored(
      plans.every(isSound) && catalog.tables.every(({ name }) => names.has(name)),
      "its tables are damaged",
    );
    const learned: Learned[] = [];
    for (const [at, plan] of plans.entries()) {
      const bytes = arrays[`model.${at}`] as Uint8Array | undefined;
      learned.push({ plan, model: bytes && ((await loadModel(bytes, options)) as TabularModel) });
    }
    return new FittedSynthesizer(catalog, learned);
  },
};
