import {
  BaseModel,
  invalidOption,
  is,
  limitExceeded,
  loadKind,
  type ModelContents,
  type ModelKind,
  type ModelSource,
  type Outline,
  quote,
  startWork,
  storedArray,
  storedNames,
  type TaskOptions,
  type Work,
  type WorkOptions,
} from "@tracta/core";
import type { Rows, Table } from "@tracta/data";
import { toTable } from "@tracta/data";
import { checkDraws } from "../../call.js";
import { adjacencyOf, finderOf, Graph } from "../../graphs/graph.js";
import { Network } from "../../networks/model/network.js";
import { bitOf, bitsOf, type States, storedStates, tableOfCodes, ZERO_ONE } from "../bits.js";
import { cellsFor, graphOver } from "../columns.js";
import { clamp, distinctRows, expectGiven, type Field, factorsOf } from "./field.js";
import {
  BURN_IN,
  CHAINS,
  Chains,
  chooseMethod,
  exactSolver,
  expectBy,
  expectExactly,
  type MomentMethod,
} from "./moments.js";

export interface IsingEdge {
  readonly from: string;
  readonly to: string;
  /** What it adds to the log-weight when both ends are 1. For spins of -1 and +1 the coupling is a quarter of it. */
  readonly weight: number;
}

export interface IsingSummary {
  readonly rows: number;
  readonly method: string;
  readonly converged: boolean;
  readonly moments?: MomentMethod;
  /** The largest entry of the gradient: without a ridge, the largest gap between a moment of the data and the model's. */
  readonly mismatch?: number;
  /** The mean over the training rows, where the fit knew it. */
  readonly logLikelihood?: number;
  readonly penalty?: number;
}

export interface IsingQuery extends WorkOptions {
  /** The states of some nodes. */
  readonly given?: Readonly<Record<string, string | number | boolean>>;
}

export interface IsingMoments {
  readonly method: MomentMethod;
  readonly exact: boolean;
  /** The probability that each node is 1. */
  readonly nodes: Record<string, number>;
  /** The probability that both ends of each edge are 1. */
  readonly edges: { from: string; to: string; both: number }[];
  /** log Z, over the states that agree with `given`. Mean field gives a lower bound, and Gibbs sampling nothing. */
  readonly logPartition?: number;
}

/** Sweeps between two draws from one chain. */
const THINNING = 10;

/** A Markov network over nodes of 0 and 1: log p(x) = Σ bias x + Σ weight x x' - log Z. */
export class IsingModel extends BaseModel {
  readonly kind = "ising";
  /** The nodes that no row shows. They come last. */
  readonly hidden: readonly string[];
  readonly biases: Float64Array;
  readonly graph: Graph;
  readonly #field: Field;

  constructor(
    readonly nodes: readonly string[],
    /** What each node calls its 0 and its 1. */
    readonly states: readonly (readonly [string, string])[],
    hidden: number,
    field: Field,
    /** Of the fit, if the model came from one. */
    readonly summary?: IsingSummary,
  ) {
    super();
    this.#field = field;
    this.hidden = nodes.slice(nodes.length - hidden);
    this.biases = field.parameters.slice(0, field.size);
    this.graph = new Graph(nodes, adjacencyOf(field.size, field.ends));
  }

  /** From the strongest down. */
  edges(): IsingEdge[] {
    return this.#byEdge(this.#field.parameters)
      .map(([from, to, weight]) => ({ from, to, weight }))
      .sort((a, b) => Math.abs(b.weight) - Math.abs(a.weight));
  }

  /** By default by the cheaper exact method, or by 50,000 Gibbs `samples` if both are too dear. */
  async moments(
    options: IsingQuery & { readonly method?: MomentMethod; readonly samples?: number } = {},
  ): Promise<IsingMoments> {
    const call = startWork(
      "moments",
      options,
      {
        samples: is.whole(1),
        method: is.oneOf(["enumeration", "junction-tree", "gibbs", "mean-field"]),
      },
      ["given"],
    );
    const row = this.#rowOf(options);
    const method = options.method ?? (await chooseMethod(clamp(this.#field, row).field, call));
    const { moments, ...rest } = await expectGiven(
      this.#field,
      row,
      expectBy(method, call, options.samples),
    );
    return {
      ...rest,
      method,
      exact: method === "enumeration" || method === "junction-tree",
      nodes: Object.fromEntries(this.nodes.map((name, at) => [name, moments[at]])),
      edges: this.#byEdge(moments).map(([from, to, both]) => ({ from, to, both })),
    };
  }

  /** Exact, for each row, with hidden nodes, empty cells and absent columns summed out. */
  async logLikelihood(data: Rows, options: TaskOptions = {}): Promise<Float64Array> {
    const call = startWork("logLikelihood", options);
    const seen = this.nodes.slice(0, this.nodes.length - this.hidden.length);
    const cells = cellsFor(toTable(data), seen, (column, at) => bitsOf(column, this.states[at]));
    const { logPartition = NaN } = await expectBy(
      await this.#exactMethod(this.#field, call, "Use a sparser graph."),
      call,
    )(this.#field);
    const scores = new Float64Array(cells.rows);
    const distinct = distinctRows(cells, this.nodes.length);
    for (const [done, { row, members }] of distinct.entries()) {
      const { logPartition: logWeight = NaN } = await expectGiven(
        this.#field,
        row,
        expectExactly(call),
      );
      for (const member of members) scores[member] = logWeight - logPartition;
      call.task.report("Scoring", (done + 1) / distinct.length);
      await call.task.pause();
    }
    return scores;
  }

  /** Independent exact draws. With `method: "gibbs"` they are approximate, and the graph may be dense. */
  async sample(
    count: number,
    options: IsingQuery & { readonly method?: "exact" | "gibbs" } = {},
  ): Promise<Table> {
    const call = startWork("sample", options, { method: is.oneOf(["exact", "gibbs"]) }, ["given"]);
    checkDraws(count, this.nodes.length);
    const row = this.#rowOf(options);
    const { field, free } = clamp(this.#field, row);
    const columns: Int32Array[] = Array.from(row, (bit) => new Int32Array(count).fill(bit));
    if (options.method === "gibbs") {
      const chains = new Chains(field.size, CHAINS, call);
      for (let at = 0; at < count; at++) {
        if (at % CHAINS === 0) await chains.run(field, at === 0 ? BURN_IN : THINNING);
        for (const [place, node] of free.entries())
          columns[node][at] = chains.states[at % CHAINS][place];
      }
    } else if (free.length > 0) {
      await this.#exactMethod(field, call, 'Use the method "gibbs".');
      const [solver, query] = await exactSolver(field, call);
      for (const [place, drawn] of (await solver.sample(query, count)).entries())
        columns[free[place]] = drawn;
    }
    return tableOfCodes(this.nodes, this.states, columns);
  }

  /** The same distribution and the same Z as discrete factors, for `compileNetwork` and `writeNetwork`. */
  toNetwork(): Network {
    return new Network({
      type: "markov",
      variables: this.nodes.map((name, at) => ({ name, states: this.states[at] })),
      factors: factorsOf(this.#field),
    });
  }

  protected outline(): Outline {
    const details = { ...this.summary, edges: this.edges().length, hidden: this.hidden.length };
    return {
      title: "An Ising model",
      columns: this.nodes,
      verbs: ["logLikelihood", "sample"],
      details,
    };
  }

  protected toFile(): ModelContents {
    const { nodes, states, summary } = this;
    const { ends, parameters } = this.#field;
    return {
      version: isingKind.version,
      meta: { nodes, states, hidden: this.hidden.length, summary },
      arrays: { ends, parameters },
    };
  }

  async #exactMethod(field: Field, call: Work, remedy: string): Promise<MomentMethod> {
    const method = await chooseMethod(field, call);
    if (method !== "gibbs") return method;
    throw limitExceeded(`The graph is too dense for an exact answer. ${remedy}`);
  }

  #byEdge(values: Float64Array): [string, string, number][] {
    const { size, ends } = this.#field;
    return Array.from(values.subarray(size), (value, edge) => [
      this.nodes[ends[2 * edge]],
      this.nodes[ends[2 * edge + 1]],
      value,
    ]);
  }

  #rowOf({ given = {} }: IsingQuery): Float64Array {
    const row = this.biases.map(() => NaN);
    const find = finderOf(this.nodes, "column");
    for (const [name, value] of Object.entries(given))
      row[find(name)] = bitOf(name, this.states[find(name)], value);
    return row;
  }
}

/** Beyond this, the factor of a parameter is not a finite number. */
const LARGEST_PARAMETER = 700;

/** A model with the given parameters, over nodes with the states 0 and 1. */
export function createIsing(
  biases: Readonly<Record<string, number>>,
  edges: readonly IsingEdge[] = [],
): IsingModel {
  const nodes = Object.keys(biases);
  const pairs = edges.map(({ from, to }): States => [from, to]);
  const values = [...Object.values(biases), ...edges.map(({ weight }) => weight)];
  const stray = values.findIndex(
    (value) => typeof value !== "number" || !(Math.abs(value) <= LARGEST_PARAMETER),
  );
  if (stray >= 0)
    throw invalidOption(
      `The parameter of ${(pairs[stray - nodes.length] ?? [nodes[stray]]).map(quote).join(" and ")} must be a number from -700 to 700.`,
    );
  if (nodes.length === 0 || graphOver(nodes, pairs).edgeCount < pairs.length)
    throw invalidOption("An Ising model needs a node, and takes each edge once.");
  const field = {
    size: nodes.length,
    ends: Int32Array.from(pairs.flat(), finderOf(nodes, "column")),
    parameters: Float64Array.from(values),
  };
  return new IsingModel(
    nodes,
    nodes.map(() => ZERO_ONE),
    0,
    field,
  );
}

export const isingKind: ModelKind<IsingModel> = {
  version: 1,
  open({ meta, arrays: { ends, parameters } }) {
    const { nodes, states, hidden, summary } = meta as Omit<IsingModel, "hidden"> & {
      hidden: number;
    };
    const size = storedNames(nodes).length;
    const fits =
      ends instanceof Int32Array &&
      ends.every((node) => node >= 0 && node < size) &&
      adjacencyOf(size, ends).targets.length === ends.length;
    if (!(fits && Number.isInteger(hidden) && hidden >= 0 && hidden < size))
      throw new Error("its edges do not fit its nodes");
    return new IsingModel(
      nodes,
      storedStates(states, size),
      hidden,
      { size, ends, parameters: storedArray(parameters, size + ends.length / 2) },
      summary,
    );
  },
};

export function loadIsing(source: ModelSource): Promise<IsingModel> {
  return loadKind(source, "ising", isingKind);
}
