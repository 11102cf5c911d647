/** A posterior in the model file. It holds its scores, so it opens without the plugin that made them. */
import { type ModelFile, type Settings, type StoredArray, TractaError } from "@tracta/core";
import type { CausalSummary } from "./api.js";
import { type Coding, MOST_COLUMNS } from "./columns.js";
import { both, parentRules } from "./knowledge.js";
import { isLeaf, type OrderCircuit } from "./orders/circuit-values.js";
import { MOST_EXACT_VARIABLES } from "./orders/prefixes.js";
import { MOST_CANDIDATES } from "./parents/candidates.js";
import { ParentSets } from "./parents/parent-sets.js";

export const FORMAT_VERSION = 1;

export interface Contents {
  readonly summary: CausalSummary;
  readonly settings: Settings;
  readonly codings: readonly Coding[];
  readonly families: readonly ParentSets[];
  readonly scatter?: Float64Array;
  /** Absent if the method is exact. */
  readonly circuit?: OrderCircuit;
}

interface Meta extends Pick<Contents, "summary" | "settings"> {
  readonly columns: readonly (Coding & { readonly candidates: readonly number[] })[];
}

export function encodeContents({
  summary,
  settings,
  codings,
  families,
  scatter,
  circuit,
}: Contents): ModelFile {
  const columns = codings.map((coding, at) => ({ ...coding, candidates: families[at].candidates }));
  const arrays = Object.fromEntries([
    ...families.map(({ logScores }, at) => [`scores.${at}`, logScores]),
    ...Object.entries(circuit ?? {}).map(([name, array]) => [`orders.${name}`, array]),
    ...(scatter ? [["scatter", scatter]] : []),
  ]);
  return {
    kind: "causal",
    version: FORMAT_VERSION,
    meta: { summary, settings, columns } satisfies Meta,
    arrays,
  };
}

function demand(holds: unknown, part: string): asserts holds {
  if (holds) return;
  throw new TractaError(
    "invalid-model",
    `The posterior's ${part} are not valid. Run the discovery again.`,
  );
}

const within = (value: number, end: number): boolean =>
  Number.isInteger(value) && value >= 0 && value < end;

/** Every split must divide its node's variables, as evenly as they can be, and the root hold all. */
function checkCircuit(circuit: OrderCircuit, families: readonly ParentSets[]): void {
  const { starts, variables, masks, firsts, seconds, logWeights } = circuit;
  const nodes = variables.length;
  demand(masks.length === nodes && starts.length === nodes + 1 && starts[0] === 0, "orders");
  demand(
    [firsts, seconds, logWeights].every(({ length }) => length === starts[nodes]),
    "orders",
  );
  const [scopes, sizes] = [new Array<bigint>(nodes), new Int32Array(nodes)];
  for (let node = 0; node < nodes; node++) {
    demand(starts[node] <= starts[node + 1] && starts[node + 1] <= starts[nodes], "orders");
    if (isLeaf(circuit, node)) {
      demand(families[variables[node]]?.logSums[masks[node]] > -Infinity, "orders");
      [scopes[node], sizes[node]] = [1n << BigInt(variables[node]), 1];
      continue;
    }
    let total = 0;
    for (let split = starts[node]; split < starts[node + 1]; split++) {
      const [first, second] = [firsts[split], seconds[split]];
      demand(
        within(first, node) && within(second, node) && (scopes[first] & scopes[second]) === 0n,
        "orders",
      );
      scopes[node] ??= scopes[first] | scopes[second];
      sizes[node] = sizes[first] + sizes[second];
      demand(
        scopes[node] === (scopes[first] | scopes[second]) && sizes[first] === sizes[node] >> 1,
        "orders",
      );
      total += Math.exp(logWeights[split]);
    }
    demand(Math.abs(total - 1) < 1e-6, "weights");
  }
  demand(sizes[nodes - 1] === families.length, "orders");
}

export function decodeContents({ meta, arrays }: ModelFile): Contents {
  const { summary, settings, columns } = meta as Meta;
  const take = <Type extends StoredArray>(
    name: string,
    type: new (length: number) => Type,
  ): Type => {
    demand(arrays[name] instanceof type, "arrays");
    return arrays[name];
  };
  const size = columns.length;
  const names = columns.map(({ name }) => name);
  demand(size >= 2 && size <= MOST_COLUMNS && new Set(names).size === size, "columns");
  const families = columns.map(
    ({ name, candidates, center, scale, labels = [], cuts = [] }, child) => {
      demand(typeof name === "string" && Number.isFinite(center + scale) && scale > 0, "columns");
      demand(
        labels.every((label) => typeof label === "string") && cuts.every(Number.isFinite),
        "columns",
      );
      demand(
        candidates.length <= MOST_CANDIDATES && candidates.every((at) => within(at, size)),
        "candidates",
      );
      demand(new Set([child, ...candidates]).size === candidates.length + 1, "candidates");
      const scores = take(`scores.${child}`, Float64Array);
      demand(
        scores.length === 2 ** candidates.length && scores.every((score) => score < Infinity),
        "scores",
      );
      return new ParentSets(candidates, scores);
    },
  );
  const { method, candidates, maxParents, rows } = summary;
  demand(
    ["exact", "trust", "mcmc"].includes(method) &&
      (method !== "exact" || size <= MOST_EXACT_VARIABLES),
    "settings",
  );
  demand(
    [candidates, maxParents].every((limit) => within(limit, MOST_CANDIDATES + 1)) &&
      within(rows, Infinity),
    "settings",
  );
  demand(typeof summary.score === "string", "settings");
  const knowledge = both(summary.knowledge, {});
  parentRules(knowledge, names);
  const scatter = summary.hasEffects ? take("scatter", Float64Array) : undefined;
  demand(!scatter || (scatter.length === size * size && scatter.every(Number.isFinite)), "arrays");
  const integers = (name: string): Int32Array => take(`orders.${name}`, Int32Array);
  const circuit =
    method === "exact"
      ? undefined
      : {
          ...{
            starts: integers("starts"),
            variables: integers("variables"),
            masks: integers("masks"),
          },
          ...{ firsts: integers("firsts"), seconds: integers("seconds") },
          logWeights: take("orders.logWeights", Float64Array),
        };
  if (circuit) checkCircuit(circuit, families);
  const codings = columns.map(({ candidates, ...coding }) => coding);
  return { summary: { ...summary, knowledge }, settings, codings, families, scatter, circuit };
}
