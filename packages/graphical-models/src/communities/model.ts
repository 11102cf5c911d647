import {
  BaseModel,
  loadKind,
  type ModelContents,
  type ModelKind,
  type ModelSource,
  type Outline,
  storedArray,
  storedNames,
} from "@tracta/core";
import { finderOf } from "../graphs/graph.js";
import { type Agreement, agreementOf, likeliest } from "./agreement.js";
import type { LinkRates } from "./beliefs.js";
import type { TypicalWeights } from "./strengths.js";

/** The state after one iteration. The agreement is there if the true labels were given. */
export interface CommunityStep extends LinkRates, Partial<Agreement> {
  /** The evidence lower bound. It need not rise at every step. */
  readonly elbo: number;
  /** The largest move of a probability. */
  readonly change: number;
}

export interface CommunitySummary extends LinkRates {
  readonly method: string;
  readonly edges: number;
  /** Whether each node has its own expected degree. `within` and `between` are then the shares of linked pairs. */
  readonly degreeCorrection?: boolean;
  /** Absent if all edges weigh the same. */
  readonly weights?: TypicalWeights;
  readonly elbo: number;
  readonly converged: boolean;
  /** Whether a community is empty, or the rates or the nodes' probabilities do not differ. */
  readonly collapsed: boolean;
  readonly trace: readonly CommunityStep[];
}

/** Each node's probability of belonging to each community. Communities are numbered from 0. */
export class Communities extends BaseModel {
  readonly kind = "communities";
  readonly count: number;
  /** Each node's likeliest community. */
  readonly labels: Int32Array;
  readonly #find: (name: string) => number;

  constructor(
    readonly nodes: readonly string[],
    /** A row for each node. */
    readonly probabilities: Float64Array,
    readonly summary: CommunitySummary,
  ) {
    super();
    this.count = probabilities.length / nodes.length;
    this.labels = likeliest(probabilities, this.count);
    this.#find = finderOf(nodes, "node");
  }

  probabilitiesOf(node: string): number[] {
    const start = this.#find(node) * this.count;
    return [...this.probabilities.subarray(start, start + this.count)];
  }

  /** The nodes whose likeliest community this is. */
  members(community: number): string[] {
    return this.nodes.filter((_, node) => this.labels[node] === community);
  }

  /** @param labels - Known communities, one for each of `nodes`. */
  compare(labels: ArrayLike<string | number>): Agreement {
    return agreementOf(this.probabilities, this.count, labels);
  }

  protected outline(): Outline {
    const details = { nodes: this.nodes.length, communities: this.count, ...this.summary };
    return { title: "The communities of a graph", details };
  }

  protected toFile(): ModelContents {
    const { nodes, count, summary, probabilities } = this;
    return {
      version: communitiesKind.version,
      meta: { nodes, count, summary },
      arrays: { probabilities },
    };
  }
}

export const communitiesKind: ModelKind<Communities> = {
  version: 2,
  open({ meta, arrays }) {
    const { nodes, count, summary } = meta as Communities;
    if (
      !(
        storedNames(nodes).length > 0 &&
        Number.isInteger(count) &&
        count > 0 &&
        Array.isArray(summary.trace)
      )
    )
      throw new Error("it has no communities");
    return new Communities(nodes, storedArray(arrays.probabilities, nodes.length * count), summary);
  },
};

export function loadCommunities(source: ModelSource): Promise<Communities> {
  return loadKind(source, "communities", communitiesKind);
}
