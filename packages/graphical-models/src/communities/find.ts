import { startWork, type Warn } from "@tracta/core";
import { several } from "../graphs/edge-list.js";
import { componentsOf, type Graph } from "../graphs/graph.js";
import { likeliest } from "./agreement.js";
import { bestRates, boundOf, type LinkRates, type Setting, tally } from "./beliefs.js";
import { chooseCount } from "./count.js";
import { Communities } from "./model.js";
import { type CommunityOptions, mostCommunities, RULES, settingOf } from "./options.js";
import { bySize, type Run, run } from "./run.js";

/** Why a run found fewer communities than were asked for, if it did. */
function collapseOf({
  setting: { classes },
  marginals,
  rates,
  strengths,
}: Run): string | undefined {
  const alike = ({ within, between }: LinkRates): boolean =>
    Math.abs(Math.log(within / between)) < 0.01;
  if (alike(rates) && (!strengths || alike(strengths.typical)))
    return "Edges are as likely between the communities as within them";
  if (marginals.every((share, cell) => Math.abs(share - marginals[cell % classes]) < 0.01))
    return "All nodes have the same probabilities";
  const used = new Set(likeliest(marginals, classes)).size;
  return used < classes
    ? `Only ${used} of ${classes} communities ${used === 1 ? "has" : "have"} members`
    : undefined;
}

function warnOfParts(graph: Graph, warn: Warn): void {
  const parts = componentsOf(graph);
  const lone = parts.filter(({ length }) => length === 1).length;
  if (parts.length === 1) return;
  warn(
    "disconnected",
    `The graph has ${parts.length} unconnected parts, the largest with ${parts[0].length} of ${graph.nodes.length} nodes${lone > 0 ? `, and ${several(lone, "node")} without an edge` : ""}. No edge says which parts belong together.`,
  );
}

/** The log-likelihood with one rate for all pairs. */
function withoutCommunities(setting: Setting): number {
  const one = { ...setting, classes: 1, logPriors: Float64Array.of(0) };
  const counts = tally(one, new Float64Array(setting.size).fill(1));
  return boundOf(counts, bestRates(counts));
}

/**
 * Fits a stochastic block model with one rate of edges within communities and one between them.
 * By default it allows for the nodes' degrees, and chooses the number of communities.
 *
 * @example
 * ```ts
 * const found = await findCommunities(await readGraph("karate.gml"));
 * ```
 */
export async function findCommunities(
  graph: Graph,
  options: CommunityOptions = {},
): Promise<Communities> {
  const { task, random, warn } = startWork("findCommunities", options, RULES, [
    "start",
    "rates",
    "priors",
    "truth",
  ]);
  let setting = settingOf(graph, options);
  const { method = "pairwise", start = "spectral", restarts = 1, tolerance = 1e-6 } = options;
  warnOfParts(graph, warn);
  const choosing =
    !(options.communities ?? options.priors ?? options.rates) && typeof start === "string";
  const searched = choosing ? 0.8 : 0;
  const chosen = choosing
    ? await chooseCount(setting, options, random, task.part(0, searched))
    : undefined;
  setting = chosen?.setting ?? setting;
  const first = start === "spectral" && method !== "spectral" ? chosen?.marginals : undefined;
  const runs = task.part(searched, 1);
  let best = await run(setting, options, random, runs.part(0, 1 / restarts), first);
  for (let restart = 1; restart < restarts; restart++) {
    const again = start === "spectral" ? { ...options, start: "dirichlet" as const } : options;
    const other = await run(
      setting,
      again,
      random,
      runs.part(restart / restarts, (restart + 1) / restarts),
    );
    if (other.last.elbo > best.last.elbo) best = other;
  }
  task.report("Finding communities", 1);
  const { within, between, elbo, change } = best.last;
  const collapse = collapseOf(best);
  const isWhole = collapse && choosing && setting.classes === 2;
  const marginals = options.priors ? best.marginals : bySize(setting, best.marginals);
  const found = new Communities(
    graph.nodes,
    // Labels that nothing tells apart would be noise.
    isWhole ? new Float64Array(setting.size).fill(1) : marginals,
    {
      method,
      edges: graph.edgeCount,
      within,
      between,
      elbo,
      degreeCorrection: setting.activities !== undefined,
      ...(best.strengths && { weights: best.strengths.typical }),
      converged: change <= tolerance,
      collapsed: collapse !== undefined,
      trace: best.trace,
    },
  );
  if (isWhole) warn("collapsed", `${collapse}, so all nodes form one community.`);
  else if (collapse)
    warn("collapsed", `${collapse}. Ask for fewer communities, or try restarts or another method.`);
  if (choosing && setting.classes > 8 && setting.classes === mostCommunities(setting.size))
    warn(
      "many",
      `No more than ${setting.classes} communities are told apart, so some of these may hold several. Run it again on the edges within one.`,
    );
  if (!collapse && method === "pairwise" && elbo < withoutCommunities(setting))
    warn(
      "weak",
      "The evidence bound is below the likelihood of one rate for all pairs, so these communities may be chance.",
    );
  if (!collapse && change > Math.max(tolerance, 0.05))
    warn(
      "not-converged",
      `Some probabilities still moved by ${change.toPrecision(2)} in the last of ${best.trace.length} iterations. Allow more.`,
    );
  return found;
}
