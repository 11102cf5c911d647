/** A posterior in the model file. It holds its scores, so it opens without the plugin that made them. */
import { checkStored, type ModelFile, type Settings, type StoredArray } from "@tracta/core";
import type { CausalSummary } from "./api.js";
import { type Coding, MOST_COLUMNS } from "./columns.js";
import { both, parentRules } from "./knowledge.js";
import { isLeaf, type OrderCircuit } from "./orders/circuit-values.js";
import { MOST_EXACT_VARIABLES } from "./orders/prefixes.js";
import { MOST_CANDIDATES } from "./parents/candidates.js";
import { ParentSets } from "./parents/parent-sets.js";

export const FORMAT_VERSION = 2;

export interface Contents {
  readonly summary: CausalSummary;
  readonly settings: Settings;
  readonly codings: readonly Coding[];
  readonly families: readonly ParentSets[];
  readonly scatter?: Float64Array;
  /** By column, that of the rows in which it was not set, if it ever was. */
  readonly scatters: readonly (Float64Array | undefined)[];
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
  scatters,
  circuit,
}: Contents): ModelFile {
  const columns = codings.map((coding, at) => ({ ...coding, candidates: families[at].candidates }));
  const arrays = Object.fromEntries([
    ...families.map(({ logScores }, at) => [`scores.${at}`, logScores]),
    ...Object.entries(circuit ?? {}).map(([name, array]) => [`orders.${name}`, array]),
    ...(scatter ? [["scatter", scatter]] : []),
    ...scatters.flatMap((own, at) => (own ? [[`scatter.${at}`, own]] : [])),
  ]);
  return {
    kind: "causal",
    version: FORMAT_VERSION,
    meta: { summary, settings, columns } satisfies Meta,
    arrays,
  };
}

const within = (value: number, end: number): boolean =>
  Number.isInteger(value) && value >= 0 && value < end;

/** Every split must divide its node's variables, as evenly as they can be, and the root hold all. */
function checkCircuit(circuit: OrderCircuit, families: readonly ParentSets[]): void {
  const { starts, variables, masks, firsts, seconds, logWeights } = circuit;
  const nodes = variables.length;
  checkStored(
    masks.length === nodes && starts.length === nodes + 1 && starts[0] === 0,
    "its orders are damaged",
  );
  checkStored(
    [firsts, seconds, logWeights].every(({ length }) => length === starts[nodes]),
    "its orders are damaged",
  );
  const scopes = new Array<bigint>(nodes);
  const sizes = new Int32Array(nodes);
  for (let node = 0; node < nodes; node++) {
    checkStored(
      starts[node] <= starts[node + 1] && starts[node + 1] <= starts[nodes],
      "its orders are damaged",
    );
    if (isLeaf(circuit, node)) {
      checkStored(
        families[variables[node]]?.logSums[masks[node]] > -Infinity,
        "its orders are damaged",
      );
      [scopes[node], sizes[node]] = [1n << BigInt(variables[node]), 1];
      continue;
    }
    let total = 0;
    for (let split = starts[node]; split < starts[node + 1]; split++) {
      const first = firsts[split];
      const second = seconds[split];
      checkStored(
        within(first, node) && within(second, node) && (scopes[first] & scopes[second]) === 0n,
        "its orders are damaged",
      );
      scopes[node] ??= scopes[first] | scopes[second];
      sizes[node] = sizes[first] + sizes[second];
      checkStored(
        scopes[node] === (scopes[first] | scopes[second]) && sizes[first] === sizes[node] >> 1,
        "its orders are damaged",
      );
      total += Math.exp(logWeights[split]);
    }
    checkStored(Math.abs(total - 1) < 1e-6, "its weights are damaged");
  }
  checkStored(sizes[nodes - 1] === families.length, "its orders are damaged");
}

export function decodeContents({ meta, arrays }: ModelFile): Contents {
  const { summary, settings, columns } = meta as Meta;
  const take = <Type extends StoredArray>(
    name: string,
    type: new (length: number) => Type,
  ): Type => {
    checkStored(arrays[name] instanceof type, "its arrays are damaged");
    return arrays[name];
  };
  const size = columns.length;
  const names = columns.map(({ name }) => name);
  checkStored(
    size >= 2 && size <= MOST_COLUMNS && new Set(names).size === size,
    "its columns are damaged",
  );
  const families = columns.map(
    ({ name, candidates, center, scale, labels = [], cuts = [] }, child) => {
      checkStored(
        typeof name === "string" && Number.isFinite(center + scale) && scale > 0,
        "its columns are damaged",
      );
      checkStored(
        labels.every((label) => typeof label === "string") && cuts.every(Number.isFinite),
        "its columns are damaged",
      );
      checkStored(
        candidates.length <= MOST_CANDIDATES && candidates.every((at) => within(at, size)),
        "its candidates are damaged",
      );
      checkStored(
        new Set([child, ...candidates]).size === candidates.length + 1,
        "its candidates are damaged",
      );
      const scores = take(`scores.${child}`, Float64Array);
      checkStored(
        scores.length === 2 ** candidates.length && scores.every((score) => score < Infinity),
        "its scores are damaged",
      );
      return new ParentSets(candidates, scores);
    },
  );
  const { method, candidates, maxParents, rows } = summary;
  checkStored(
    ["exact", "trust", "mcmc"].includes(method) &&
      (method !== "exact" || size <= MOST_EXACT_VARIABLES),
    "its settings are damaged",
  );
  checkStored(
    [candidates, maxParents].every((limit) => within(limit, MOST_CANDIDATES + 1)) &&
      within(rows, Infinity),
    "its settings are damaged",
  );
  checkStored(typeof summary.score === "string", "its settings are damaged");
  const knowledge = both(summary.knowledge, {});
  parentRules(knowledge, names);
  const scatter = summary.hasEffects ? take("scatter", Float64Array) : undefined;
  const scatters = names.map(
    (_, at) => arrays[`scatter.${at}`] && take(`scatter.${at}`, Float64Array),
  );
  checkStored(
    [scatter, ...scatters].every(
      (own) => !own || (own.length === size * size && own.every(Number.isFinite)),
    ),
    "its arrays are damaged",
  );
  const integers = (name: string): Int32Array => take(`orders.${name}`, Int32Array);
  const circuit =
    method === "exact"
      ? undefined
      : {
          starts: integers("starts"),
          variables: integers("variables"),
          masks: integers("masks"),
          firsts: integers("firsts"),
          seconds: integers("seconds"),
          logWeights: take("orders.logWeights", Float64Array),
        };
  if (circuit) checkCircuit(circuit, families);
  const codings = columns.map(({ candidates, ...coding }) => coding);
  return {
    summary: { ...summary, knowledge },
    settings,
    codings,
    families,
    scatter,
    scatters,
    circuit,
  };
}
